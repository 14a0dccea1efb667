import { BlufiClient } from "stepwire/blufi";
import { SimulatedEsp32 } from "stepwire/testing";
import { onTestFinished, vi } from "vitest";
import { FROM_DEVICE, TO_DEVICE } from "../../dist/devices/blufi/internal.js";
import { fromHex } from "../support/bytes.js";
import { VirtualClock } from "../support/virtual-clock.js";

export const HOME = { ssid: "HomeNet", password: "correct horse" };
export const BLUFI_GATT = new SimulatedEsp32().connect().services;
export const utf8 = (text) => new TextEncoder().encode(text);

/** Makes the random source give these private keys, in hex, and then short ones, which keep 3072-bit arithmetic quick. */
export function privateKeys(...keys) {
  let count = 0;
  const spy = vi.spyOn(crypto, "getRandomValues").mockImplementation((bytes) => {
    const key = keys.length > 0 ? fromHex(keys.shift()) : Uint8Array.of(0x7f, ++count >> 8, count);
    bytes.set(key, bytes.length - key.length);
    return bytes;
  });
  onTestFinished(() => spy.mockRestore());
}

export function virtualTime() {
  const clock = new VirtualClock("2026-01-01T00:00:00Z");
  onTestFinished(() => clock.restore());
  return clock;
}

/**
 * A link that records every frame, and lets a test alter them. `toDevice` and `toClient` are given each frame, and may
 * return the frames to pass on in its place. `confirm` is awaited before a write resolves.
 */
export function tapped(link, hooks = {}) {
  let deliver;
  const tap = {
    hooks,
    written: [],
    received: [],
    maxWriteBytes: link.maxWriteBytes,
    closed: link.closed,
    close: () => link.close(),
    drop: () => link.drop(),
    inject: (frame) => deliver(frame),
    async write(channel, frame, options) {
      tap.written.push(frame.slice());
      for (const each of hooks.toDevice?.(frame.slice()) ?? [frame]) await link.write(channel, each, options);
      await hooks.confirm?.(frame);
    },
    subscribe(channel, onData, options) {
      deliver = onData;
      const receive = (frame) => {
        tap.received.push(frame);
        for (const each of hooks.toClient?.(frame.slice()) ?? [frame]) onData(each);
      };
      return link.subscribe(channel, receive, options);
    },
  };
  return tap;
}

/** A client of a simulated board, on the virtual clock. `until` lets time pass for a promise. */
export async function rig({ board = {}, client = {}, hooks, device = new SimulatedEsp32(board) } = {}) {
  const clock = virtualTime();
  privateKeys();
  const link = tapped(device.connect(), hooks);
  const problems = [];
  const esp = await clock.until(BlufiClient.connect(link, { onProblem: (each) => problems.push(each), ...client }));
  return { clock, device, link, esp, problems, until: (promise) => clock.until(promise) };
}

/** Writes raw frames to a link, and returns the replies to each. */
export async function rawClient(link) {
  const received = [];
  await link.subscribe(FROM_DEVICE, (frame) => received.push(frame));
  const drain = async () => {
    await null;
    return received.splice(0);
  };
  return {
    drain,
    async write(frame) {
      await link.write(TO_DEVICE, frame);
      return drain();
    },
  };
}

import { BlufiClient } from "stepwire/blufi";
import { SimulatedEsp32 } from "stepwire/testing";
import { onTestFinished, vi } from "vitest";
import { FROM_DEVICE, TO_DEVICE } from "../../dist/devices/blufi/internal.js";
import { fromHex } from "../support/bytes.js";
import { VirtualClock } from "../support/virtual-clock.js";

export const HOME = { ssid: "HomeNet", password: "correct horse" };
export const utf8 = (text) => new TextEncoder().encode(text);

/** The platform gives these private keys, in hex, and then short ones, which keep 3072-bit arithmetic quick. */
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
 * A link that keeps what passes, and lets a test meddle. `toDevice` and `toClient` are given each frame, and may
 * return the frames to pass on in its place. `confirm` is awaited before a write resolves.
 */
export function tapped(link, meddle = {}) {
  let deliver;
  const tap = {
    meddle,
    written: [],
    heard: [],
    maxWriteBytes: link.maxWriteBytes,
    closed: link.closed,
    close: () => link.close(),
    drop: () => link.drop(),
    inject: (frame) => deliver(frame),
    async write(channel, frame, options) {
      tap.written.push(frame.slice());
      for (const each of meddle.toDevice?.(frame.slice()) ?? [frame]) await link.write(channel, each, options);
      await meddle.confirm?.(frame);
    },
    subscribe(channel, onData, options) {
      deliver = onData;
      const hear = (frame) => {
        tap.heard.push(frame);
        for (const each of meddle.toClient?.(frame.slice()) ?? [frame]) onData(each);
      };
      return link.subscribe(channel, hear, options);
    },
  };
  return tap;
}

/** A client of a simulated board, on the virtual clock. `until` lets time pass for a promise. */
export async function rig({ board = {}, client = {}, meddle, device = new SimulatedEsp32(board) } = {}) {
  const clock = virtualTime();
  privateKeys();
  const link = tapped(device.connect(), meddle);
  const problems = [];
  const esp = await clock.until(BlufiClient.connect(link, { onProblem: (each) => problems.push(each), ...client }));
  return { clock, device, link, esp, problems, until: (promise) => clock.until(promise) };
}

/** Writes raw frames to a link, and returns what each drew. */
export async function rawClient(link) {
  const heard = [];
  await link.subscribe(FROM_DEVICE, (frame) => heard.push(frame));
  const drain = async () => {
    await null;
    return heard.splice(0);
  };
  return {
    drain,
    async write(frame) {
      await link.write(TO_DEVICE, frame);
      return drain();
    },
  };
}

// A simulated board on the virtual clock, with a view of the packets that pass and a way to cut them off.

import { onTestFinished } from "vitest";
import { MetaWear } from "../../../dist/devices/metawear/index.js";
import { Module } from "../../../dist/devices/metawear/internal.js";
import { SimulatedMetaMotion } from "../../../dist/simulators/devices/index.js";
import { fromHex, toHex } from "../../support/bytes.js";
import { VirtualClock } from "../../support/virtual-clock.js";

export const START = "2026-03-01T10:00:00Z";

export function virtualClock() {
  const clock = new VirtualClock(START);
  onTestFinished(() => clock.restore());
  return clock;
}

/**
 * `rig.onWrite(hex)` and `rig.onPacket(hex)` may return "cut" to lose that packet and the link. `onPacket` may also
 * return the packets that arrive in its place.
 */
export function boardRig(clock, { pageEntries, ...options } = {}) {
  const sim = new SimulatedMetaMotion({ packetsPerEvent: 16, ...options });
  const module = (name) => sim.firmware.modules.get(Module[name]);
  const rig = { sim, module, writes: [], onWrite() {}, onPacket() {} };
  if (pageEntries) module("Logging").pageEntries = pageEntries;
  rig.open = () => {
    const link = sim.connect();
    const [write, subscribe] = [link.write.bind(link), link.subscribe.bind(link)];
    link.write = (channel, bytes, call) => {
      if (rig.onWrite(toHex(bytes)) === "cut") link.drop();
      else rig.writes.push(toHex(bytes));
      return write(channel, bytes, call);
    };
    link.subscribe = (channel, onData, call) => {
      const receive = (bytes, info) => {
        const intercept = rig.onPacket(toHex(bytes)) ?? [toHex(bytes)];
        if (intercept === "cut") link.drop();
        else for (const hex of intercept) onData(fromHex(hex), info);
      };
      return subscribe(channel, receive, call);
    };
    return link;
  };
  /** With `reconnect`, the board is given a way to open links. */
  rig.connect = async ({ reconnect, ...more } = {}) => {
    const board = await clock.until(MetaWear.connect(reconnect ? async () => rig.open() : rig.open(), more));
    rig.writes.length = 0;
    return board;
  };
  /** How many processors, events, timers and loggers the board holds. */
  rig.slots = () => ["Processors", "Events", "Timers", "Logging"].map((name) => module(name).slots.size);
  return rig;
}

/** Gathers a stream's samples in the background. The function stops it, and gives them. */
export async function gather(stream) {
  const samples = [];
  const loop = (async () => {
    for await (const sample of stream) samples.push(sample);
  })();
  await stream.ready;
  return async () => {
    await stream.stop();
    await loop;
    return samples;
  };
}

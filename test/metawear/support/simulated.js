// The driver on a simulated board, on a virtual clock.

import { onTestFinished } from "vitest";
import { StepwireError } from "../../../dist/devices/index.js";
import { MetaWear } from "../../../dist/devices/metawear/index.js";
import { SimulatedMetaMotion } from "../../../dist/simulators/devices/index.js";
import { toHex } from "../../support/bytes.js";
import { VirtualClock } from "../../support/virtual-clock.js";

const WARNINGS = ["LINK_OVERLOADED", "RATE_CHANGED", "SENSOR_UNUSED"];

/** Reads a stream into `samples` until it ends. `error` is what it ended with. */
export function collect(stream) {
  const collected = { stream, samples: [], error: undefined };
  collected.ended = (async () => {
    for await (const sample of stream) collected.samples.push(sample);
  })().catch((error) => {
    collected.error = error;
  });
  return collected;
}

/** `writes` is what has been written since connecting. `ignores(hex)` makes the board ignore a packet. */
export async function simulated(simulation = {}, options = {}) {
  const clock = new VirtualClock("2026-03-02T10:00:00Z");
  onTestFinished(() => clock.restore());
  const world = {
    clock,
    device: new SimulatedMetaMotion(simulation),
    writes: [],
    warnings: [],
    problems: [],
    inRange: true,
    ignores: () => false,
    async open() {
      if (!world.inRange) throw new StepwireError("DEVICE_NOT_FOUND", "It is out of range.");
      const link = world.device.connect();
      const write = link.write.bind(link);
      link.write = async (channel, bytes, how) => {
        world.writes.push(toHex(bytes));
        if (!world.ignores(toHex(bytes))) await write(channel, bytes, how);
      };
      return link;
    },
    async connect(more) {
      const onProblem = ({ code }) =>
        WARNINGS.includes(code)
          ? world.warnings.push({ code, writesBefore: world.writes.length })
          : world.problems.push(code);
      world.board = await clock.until(MetaWear.connect(world.open, { onProblem, ...options, ...more }));
      world.connectWrites = world.writes.splice(0);
      return world.board;
    },
    /** Streams for `ms` milliseconds, stops, and resolves to the samples. */
    async streamFor(ms, name, settings) {
      const collected = collect(world.board.stream(name, settings));
      await clock.advance(ms);
      await clock.until(collected.stream.stop());
      await collected.ended;
      if (collected.error) throw collected.error;
      return collected.samples;
    },
    /** The ids of the board's processors, read back from the board itself. */
    processors() {
      const { firmware } = world.device;
      const { outlet } = firmware;
      const ids = [];
      for (let id = 0; id < 28; id++) {
        firmware.outlet = { send: (answer) => answer.length > 2 && ids.push(id) };
        firmware.run([0x09, 0x82, id]);
      }
      firmware.outlet = outlet;
      return ids;
    },
  };
  await world.connect();
  return world;
}

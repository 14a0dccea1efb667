// Compares random pipelines on a simulated board with the same pipelines on the host. The driver turns a description
// into config bytes, and the board builds its processors from those bytes alone.

import { expect } from "vitest";
import { Pipeline } from "../../../dist/processors/index.js";
import { Luck } from "../../support/luck.js";
import { boardRig, gather, virtualClock } from "./board-rig.js";
import { randomPipeline } from "./random-pipeline.js";

const TICK_MS = 1.46484375;
const PROCESSORS_MAX = 12;
const SAMPLES = 40;
const COUNTS_PER_G = 4096;

/** Whether both the host and the board can run a description. */
async function isAccepted(board, rig, description) {
  try {
    Pipeline.parse(description);
    const pipeline = await board.install(description);
    const [processors] = rig.slots();
    await pipeline.remove();
    return processors <= PROCESSORS_MAX;
  } catch (error) {
    if (!["INVALID_PIPELINE", "UNSUPPORTED"].includes(error.code)) throw error;
    return false;
  }
}

/** The host's rows as the samples of a stream, of which a pack makes several. */
function asSamples({ count, columns }, { rows }) {
  const cell = (key, value) => (/(^|_)tick\d*$/.test(key) ? Math.floor(value / TICK_MS) : value);
  return Array.from({ length: count }, (_, at) =>
    rows.map((row) =>
      Object.fromEntries(Object.entries(row).map(([key, index]) => [key, cell(key, columns[index][at])])),
    ),
  ).flat();
}

/** Also checks that a logged stage is read back with the same format. Returns what the pipelines covered. */
export async function compareWithHost(seeds) {
  const clock = virtualClock();
  let luck;
  const fed = [];
  const rig = boardRig(clock, {
    minIntervalMs: 7.5,
    motion() {
      const raw = [0, 1, 2].map(() => luck.pick([0, 1, luck.between(-100, 100), luck.between(-9000, 9000)]));
      fed.push({ raw, timeMs: rig.sim.firmware.nowMs });
      return { acc: raw.map((counts) => counts / COUNTS_PER_G) };
    },
  });
  // Firmware from 1.7 is not trusted with most of a pulse's outputs.
  rig.sim.firmware.variant = { ...rig.sim.firmware.variant, firmware: "1.5.0" };
  const board = await rig.connect({ packetsPerSecond: 10_000 });
  await board.setConnection();
  const seen = { types: new Set(), feedback: 0, samples: 0 };
  for (let seed = 1; seed <= seeds; seed++) {
    luck = new Luck(seed);
    const description = await randomPipeline(luck, (grown) => isAccepted(board, rig, grown));
    const where = `seed ${seed}: ${JSON.stringify(description)}`;
    const pipeline = await board.install(description);
    const stops = await Promise.all(description.outputs.map((name) => gather(pipeline.stream(name))));
    fed.length = 0;
    await clock.advance(10 * SAMPLES + 9);
    // Any answer comes after the samples that the radio still holds.
    await board.read("battery");
    const streams = await Promise.all(stops.map((stop) => stop()));

    const columns = [0, 1, 2].map((axis) => fed.map(({ raw }) => raw[axis]));
    const { outputs } = Pipeline.parse(description).push(columns, { timesMs: fed.map(({ timeMs }) => timeMs) });
    for (const [place, { name, type }] of description.stages.entries()) {
      const samples = streams[place].map(({ timeMs, arrivalMs, gap, ...values }) => values);
      expect(samples, `${name} of ${where}`).toEqual(asSamples(outputs[name], pipeline.planned(name).design.output));
      if (samples.length > 0) seen.types.add(type);
      seen.samples += samples.length;
    }
    seen.feedback += description.feedback.length;

    const stage = luck.pick(description.outputs);
    const { cells, rows } = pipeline.planned(stage).design.output;
    if (!cells.some(({ prefix }) => prefix)) {
      const [{ shape }] = (await board.log.start({ pipeline, stage })).signals;
      const layout = (all) => all.map(({ bytes, kind }) => `${kind} ${bytes}`);
      expect([layout(shape.cells), shape.rows.length], `${stage} of ${where}`).toEqual([layout(cells), rows.length]);
      await board.log.erase();
    }
    await pipeline.remove();
    expect(rig.slots(), where).toEqual([0, 0, 0, 0]);
  }
  expect(seen.feedback).toBeGreaterThan(seeds / 2);
  expect(seen.samples).toBeGreaterThan(seeds * SAMPLES);
  return seen;
}

import { SimulatedHuami } from "../../dist/simulators/devices/index.js";
import { wearing } from "../agent/harness.js";
import { MINUTE } from "../support/virtual-clock.js";
import { Band, bandReader } from "./cursor-band.js";

/** The real agent and Worker with a `Band`. `band` has its options. */
export function wearingBand({ band, ...setup } = {}) {
  return withDevice(() => new Band(band), { protocol: bandReader, ...setup });
}

/** The same with a simulated Mi Band, and the built-in reader. */
export function wearingMiBand(options, setup) {
  const key = "0123456789abcdef0123456789abcdef";
  const makeBand = () => new SimulatedHuami({ key, utcOffsetMinutes: 120, ...options });
  return withDevice(makeBand, { protocol: "huami", key, ...setup });
}

async function withDevice(makeDevice, setup) {
  const world = await wearing("band", makeDevice, { at: "2026-04-14T15:00:20Z", ...setup });
  return Object.assign(world, {
    /** The ledger's intervals, each as its start, its length and its steps. */
    async spans() {
      const spans = [];
      for await (const { start, end, steps } of world.client.intervals({ from: "1970-01-01", to: "2099-12-31" })) {
        spans.push([Date.parse(start), Date.parse(end) - Date.parse(start), steps]);
      }
      return spans;
    },
    /** What `spans` gives if every record is at its own time. */
    ownSpans: () => world.device.records.map(([ms, steps]) => [ms, world.device.bucketMs, steps]),
    /** The wearer walks in each of so many minutes. Resolves to the true spans of those. */
    async walk(minutes, stepsIn = (minute) => 50 + (minute % 7)) {
      const spans = [];
      for (let minute = 0; minute < minutes; minute++) {
        world.device.walk(stepsIn(minute));
        spans.push([Date.now() - (Date.now() % MINUTE), MINUTE, stepsIn(minute)]);
        await world.clock.advance(MINUTE);
      }
      return spans;
    },
  });
}

export async function withHistory(days, everyMs, setup) {
  const world = await wearingBand(setup);
  world.device.fill(days, everyMs);
  return world;
}

/** The network fails after so many uploads. */
export function failUploads(world, after = 0) {
  let left = after;
  world.fetch = (url, init) =>
    init.body && left-- <= 0 ? Promise.reject(new Error("No network.")) : world.worker.fetch(url, init);
}

/** Resolves to the most rows, and the most text, that one query of the agent returned, and to the sum of rows. */
export async function measureQueries(world, work) {
  const { run } = world.sql;
  const seen = { mostRows: 0, mostText: 0, rows: 0 };
  world.sql.run = (...query) => {
    const rows = run(...query);
    seen.rows += rows.length;
    seen.mostRows = Math.max(seen.mostRows, rows.length);
    seen.mostText = Math.max(
      seen.mostText,
      rows.reduce((sum, { reading = "" }) => sum + reading.length, 0),
    );
    return rows;
  };
  await work();
  world.sql.run = run;
  return seen;
}

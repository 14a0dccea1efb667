// Imports of overlapping intervals, for the short and the long tests.

import fc from "fast-check";
import { expect } from "vitest";
import { InProcessWorker } from "../support/in-process-worker.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { importInto, ledgerDays } from "./support.js";

export const text = (ms) => new Date(ms).toISOString();
const START = Date.UTC(2025, 2, 28);
export const newClient = async (zone) => (await new InProcessWorker().addUser(zone)).client;
export const spans = (rows) => ({
  "steps.csv": `start,end,steps,device\n${rows.map(([start, length, steps, device = "a"]) => [text(START + start), text(START + start + length), steps, device]).join("\n")}`,
});

/** Checks that the days in an import's summary are those that the ledger then shows. */
export async function checkRandomOverlaps(numRuns) {
  const length = fc.oneof(fc.constantFrom(0, MINUTE, HOUR, DAY), fc.integer({ min: 1, max: 3 * HOUR }));
  const anyRow = fc.tuple(
    fc.nat(1000).map((index) => index * 4 * MINUTE),
    length,
    fc.integer({ min: 1, max: 5000 }),
    fc.constantFrom("a", "b", "c"),
  );
  // An import refuses a file of counts that no one can walk, and then there is nothing to compare.
  const row = anyRow.map(([startMs, lengthMs, steps, source]) => {
    const possibleSteps = Math.floor(600 * Math.max(1, lengthMs / MINUTE));
    return [startMs, lengthMs, Math.min(steps, possibleSteps), source];
  });
  const zones = fc.constantFrom("Europe/Berlin", "Asia/Kathmandu", "America/Havana");
  const property = fc.asyncProperty(
    fc.array(row, { minLength: 1, maxLength: 60, size: "max" }),
    zones,
    async (rows, zone) => {
      const client = await newClient(zone);
      expect((await importInto(client, spans(rows), { zone, repeats: "largest" })).days).toEqual(
        await ledgerDays(client),
      );
    },
  );
  await fc.assert(property, { seed: 9, numRuns });
}

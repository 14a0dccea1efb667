// Checks that run at a small size in "npm test", and at their full size in ledger.long.test.js.

import fc from "fast-check";
import { expect } from "vitest";
import { plainTotal } from "../support/plain-ledger.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { interval, virtualWorker, withDestinations } from "../support/virtual-worker.js";

/** Compares the ledger with the plain model, for seeded random uploads. */
export async function checkRandomUploads(numRuns) {
  const { worker } = await virtualWorker({ at: "2026-11-20T00:00:00Z" });
  const origin = Date.parse("2026-10-24T00:00:00Z");
  const text = (ms) => new Date(ms).toISOString();
  const minutes = (max) => fc.integer({ min: 1, max }).map((count) => count * MINUTE);
  const report = fc
    .record({
      source: fc.constantFrom("a", "b", "c"),
      offset: fc.oneof(minutes(90), minutes(3 * 1440)),
      length: fc.oneof(minutes(5), minutes(70), minutes(2000)),
      steps: fc.nat(3000),
      version: fc.nat(2),
      key: fc.constantFrom(undefined, undefined, "x", "y"),
    })
    .map(({ offset, length, version, ...rest }) => ({
      ...rest,
      start: text(origin + offset),
      end: text(origin + offset + length),
      observedAt: text(origin + 9 * DAY + version),
    }));
  const uploads = fc
    .array(report, { minLength: 1, maxLength: 25, size: "max" })
    .chain((all) => fc.tuple(fc.constant(all), fc.shuffledSubarray([...all, ...all], { minLength: 2 * all.length })));
  const zones = fc.constantFrom("Europe/Berlin", "Asia/Kathmandu", "America/St_Johns", "UTC");
  const property = fc.asyncProperty(uploads, zones, async ([reports, shuffled], zone) => {
    const { client } = await worker.addUser(zone);
    for (const { source, ...one } of shuffled) await client.upload({ source, intervals: [one] });
    for (const by of ["hour", "day", "week", "month"]) {
      const { total, buckets } = await client.steps({ from: "2026-10-23", to: "2026-10-29", by });
      expect(total).toBe(plainTotal(reports));
      if (by !== "hour") {
        for (const { start, end, steps } of buckets) {
          expect(steps).toBe(plainTotal(reports, Date.parse(start), Date.parse(end)));
        }
      }
    }
    const [from, to] = [origin + 40 * MINUTE, origin + 55 * MINUTE];
    expect((await client.steps({ from: text(from), to: text(to) })).total).toBe(plainTotal(reports, from, to));
  });
  await fc.assert(property, { seed: 5, numRuns });
}

/** Two sources overlap each other for so many days. A new interval at the end must not queue the whole chain. */
export async function checkLongChain(days) {
  const { webhook, send, clock } = await withDestinations(["addWebhook"]);
  for (const [source, offsetMs] of [
    ["ring", 0],
    ["phone", HOUR],
  ]) {
    const time = (daysAgo) => new Date(Date.parse("2026-03-14T00:00:00Z") + offsetMs - daysAgo * DAY).toISOString();
    await send(
      Array.from({ length: days }, (_, day) => interval(time(day + 1), time(day), 5000)),
      { source },
    );
  }
  await clock.advance(HOUR);
  webhook.messages.length = 0;
  await send([interval("00:30", "00:40", 5)], { source: "watch" });
  await clock.advance(HOUR);
  expect(webhook.messages).toHaveLength(2);
}

// The numbers that the dashboard shows.

import fc from "fast-check";
import { expect, test } from "vitest";
import { MINUTE_MS, utcText } from "../../dist/sync/internal.js";
import { dateIn } from "../../web/dashboard/dates.ts";
import { barsOf } from "../../web/dashboard/steps/bars.ts";
import { periodAt, periodOf } from "../../web/dashboard/steps/period.ts";
import { dailyAverage, isSpread, streak } from "../../web/dashboard/steps/statistics.ts";
import { InProcessWorker } from "../support/in-process-worker.js";
import { interval } from "../support/virtual-worker.js";

const THE_DAY = { from: "2026-03-14", to: "2026-03-14" };
const GOALS = { goal: 100, pastGoals: [] };
const sum = (counts) => counts.reduce((total, count) => total + count, 0);
const daysOf = (...counts) => counts.map((steps, index) => ({ date: `2026-03-0${index + 1}`, steps }));

test("a breakdown credits each step once, and says what was overlap and what was excluded", async () => {
  const { client } = await new InProcessWorker().addUser();
  await client.upload({ source: "ring", intervals: [interval("08:00", "09:00", 1000)] });
  await client.upload({ source: "phone", intervals: [interval("08:00", "10:00", 1200)] });
  await client.upload({ source: "toy", intervals: [interval("08:00", "09:00", 5000)] });
  await client.call("updateSource", { source: "toy", excluded: true });
  expect(await client.call("breakdown", THE_DAY)).toMatchObject({
    total: 1200,
    sources: [
      { name: "phone", steps: 200, overlap: 1000, excluded: 0, buckets: [200] },
      { name: "ring", steps: 1000, overlap: 0, excluded: 0, buckets: [1000] },
      { name: "toy", steps: 0, overlap: 0, excluded: 5000, buckets: [0] },
    ],
  });
});

test("a breakdown has the ledger's totals, accounts for every reported step, and adds up when the range is split", async () => {
  const firstMs = Date.parse("2026-02-20T00:00:00Z");
  const at = (quarter) => utcText(firstMs + quarter * 15 * MINUTE_MS);
  // Around the end of the first 31 days, where the ledger is read in two windows, and never short enough to be pooled.
  const reports = fc.uniqueArray(
    fc.record({
      source: fc.constantFrom("a", "b", "c"),
      from: fc.integer({ min: 2900, max: 3050 }),
      length: fc.integer({ min: 2, max: 120 }),
      steps: fc.nat(9000),
    }),
    { selector: ({ source, from, length }) => `${source} ${from} ${length}`, maxLength: 12 },
  );
  const property = fc.asyncProperty(reports, fc.integer({ min: 2900, max: 3100 }), async (given, cut) => {
    const { client } = await new InProcessWorker().addUser("Asia/Kathmandu");
    for (const { source, from, length, steps } of given) {
      await client.upload({ source, intervals: [interval(at(from), at(from + length), steps)] });
    }
    const over = (from, to) => client.call("breakdown", { from: at(from), to: at(to) });
    const { sources, ...totals } = await over(0, 3300);
    expect(totals).toEqual(await client.steps({ from: at(0), to: at(3300) }));
    const halves = [...(await over(0, cut)).sources, ...(await over(cut, 3300)).sources];
    for (const name of ["a", "b", "c"]) {
      const of = (parts, key) =>
        sum(parts.filter((part) => (part.name ?? part.source) === name).map((part) => part[key]));
      expect(of(sources, "steps") + of(sources, "overlap")).toBe(of(given, "steps"));
      expect([of(halves, "steps"), of(halves, "overlap")]).toEqual([of(sources, "steps"), of(sources, "overlap")]);
    }
  });
  await fc.assert(property, { seed: 9, numRuns: 25 });
});

test("a day on which the clocks change has a bar for each of its hours", async () => {
  const { client } = await new InProcessWorker().addUser("Europe/Berlin");
  const labels = async (date) =>
    barsOf(
      await client.call("breakdown", { from: date, to: date, by: "hour" }),
      periodOf("day", date),
      date,
      GOALS,
      false,
    ).map(({ label }) => label);
  expect([(await labels("2025-03-30")).length, (await labels("2025-10-26")).length]).toEqual([23, 25]);
  expect((await labels("2025-03-30"))[1]).toBe("01:00 to 03:00");
});

test.each([
  ["Europe/London", "2025-10-26", 1, ["01:00 to 02:00, first time", "01:00 to 02:00, second time", "02:00 to 03:00"]],
  [
    "America/Santiago",
    "2025-04-05",
    22,
    ["22:00 to 23:00", "23:00 to 00:00, first time", "23:00 to 00:00, second time"],
  ],
  ["America/Havana", "2025-11-02", 0, ["00:00 to 01:00, first time", "00:00 to 01:00, second time", "01:00 to 02:00"]],
  ["Australia/Lord_Howe", "2025-04-06", 0, ["00:00 to 01:00", "01:00 to 02:00", "02:00 to 03:00"]],
  [
    "Antarctica/Troll",
    "2025-10-26",
    2,
    ["02:00 to 03:00, first time", "01:00 to 02:00, second time", "02:00 to 03:00, second time"],
  ],
])("when the clocks go back in %s, each hour has a name of its own", async (zone, date, first, expected) => {
  const { client } = await new InProcessWorker().addUser(zone);
  const bars = barsOf(
    await client.call("breakdown", { from: date, to: date, by: "hour" }),
    periodOf("day", date),
    date,
    GOALS,
    false,
  );
  expect(bars.slice(first, first + 3).map(({ label }) => label)).toEqual(expected);
  expect(bars.map(({ tick }) => tick).filter(Boolean)).toEqual(["00", "06", "12", "18"]);
});

test.each([
  ["week/2026-01-01", "2025-12-29", "2026-01-04"],
  ["month/2024-02-10", "2024-02-01", "2024-02-29"],
  ["year/2025-06-01", "2025-01-01", "2025-12-31"],
  ["day/2999-01-01", "2026-03-14", "2026-03-14"],
  ["day/0001-01-01", "2026-03-14", "2026-03-14"],
  ["constructor/2026-13-01", "2026-03-14", "2026-03-14"],
])("the route %s shows %s to %s", (path, from, to) => {
  expect(periodAt(path.split("/"), "2026-03-14", 1)).toMatchObject({ from, to });
});

test("an unfinished today lowers no average and breaks no streak, and a day with no steps is left out of an average", () => {
  expect(dailyAverage(daysOf(9000, 0, 7000, 50), "2026-03-04")).toBe(8000);
  expect([dailyAverage(daysOf(0, 50), "2026-03-02"), dailyAverage(daysOf(0), "2026-03-02")]).toEqual([50, 0]);
  const run = (days, date) => streak(days, date, "2026-03-04", GOALS);
  expect(run(daysOf(5, 100, 200, 5), "2026-03-04")).toEqual({ length: 2, isOpen: false });
  expect(run(daysOf(100, 100, 200, 100), "2026-03-04")).toEqual({ length: 4, isOpen: true });
  expect(run(daysOf(100, 100, 5, 100), "2026-03-03")).toEqual({ length: 0, isOpen: false });
});

const WHOLE_DAY = interval("00:00", "2026-03-15T00:00:00Z", 10_000);
const equalHours = [10, 11, 12, 13].map((hour) => interval(`${hour}:00`, `${hour + 1}:00`, 500));

test.each([
  ["no steps", [], false],
  ["two hours in one interval", [interval("08:00", "10:00", 1001)], false],
  ["four real hours of equal counts", equalHours, false],
  ["a total and a long walk", [WHOLE_DAY, interval("08:00", "09:00", 3000)], false],
  ["a total that its hours explain", [{ ...WHOLE_DAY, steps: 2000 }, ...equalHours], false],
  ["only a total", [WHOLE_DAY], true],
  ["a total and a few steps in detail", [WHOLE_DAY, interval("08:00", "08:05", 50)], true],
  ["the end of a total from the day before", [interval("2026-03-13T03:00:00Z", "03:00", 9000)], true],
])("whether a day with %s is shown as a spread total, with no busiest hour", async (_, intervals, expected) => {
  const { client } = await new InProcessWorker().addUser();
  await client.upload({ source: "ring", intervals });
  expect(isSpread(await client.call("breakdown", { ...THE_DAY, by: "hour" }))).toBe(expected);
});

test("an instant's day is the zone's, for a zone that is only an offset too", () => {
  const days = ["Asia/Tokyo", "+05:30", "UTC", "-03:30"].map((zone) => dateIn("2026-03-14T19:00:00Z", zone));
  expect(days).toEqual(["2026-03-15", "2026-03-15", "2026-03-14", "2026-03-14"]);
});

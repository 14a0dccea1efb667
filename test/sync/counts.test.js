import { describe, expect, test } from "vitest";
import { convertCounter, convertTotal, isPossiblePace, stepsOfTotals } from "../../dist/sync/internal.js";
import { seededRandom } from "../support/gait.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";

const NINE = Date.parse("2026-03-14T09:00:00Z");

const recorded = (readings) => [
  ...stepsOfTotals(readings, ([atMs, steps]) => ({ steps, atMs, dayStartMs: atMs - (atMs % DAY) })),
];
const totalOfRecorded = (readings) => sumOf(recorded(readings));

/** Converts the readings one at a time, through JSON as the agent does. Returns the latest version of each interval. */
function converted(convert, readings, baseline) {
  const versions = new Map();
  for (const [atMs, steps, gap = true, unsureClock] of readings) {
    const date = Math.floor(atMs / DAY);
    const day = { date, start: date * DAY, end: (date + 1) * DAY };
    const result = convert(baseline, { steps, atMs, gap, unsureClock, wrapsAt: 65_536 }, day);
    baseline = JSON.parse(JSON.stringify(result.baseline));
    for (const each of result.intervals) versions.set(each.key ?? `${each.start} ${each.end}`, each);
  }
  return [...versions.values()];
}
const sumOf = (intervals) => intervals.reduce((sum, { steps }) => sum + steps, 0);
const every = (ms, counts) => counts.map((steps, index) => [NINE + index * ms, steps]);

test.each([
  [300, MINUTE, true],
  [300, 0, true],
  [601, MINUTE, false],
  [19_380, MINUTE, false],
  [12_000, HOUR, true],
  [40_000, HOUR, false],
  [250_000, DAY, true],
  [500_000, DAY, false],
  [500_000, 30 * DAY, true],
])("%i steps in %i ms are possible: %s", (steps, lengthMs, isPossible) => {
  expect(isPossiblePace(steps, lengthMs)).toBe(isPossible);
});

describe.each([
  ["recorded totals", totalOfRecorded],
  ["totals read one at a time", (readings) => sumOf(converted(convertTotal, readings))],
])("%s", (_, totalOf) => {
  test.each([
    [[4000, 5000, 4990, 5100], 5100],
    [[4000, 5000, 4990], 5000],
    [[5000, 4990, 4995, 4980, 5100], 5100],
    [[5000, 4000, 7000], 7000],
    [[5000, 0, 5100], 5100],
    [[5000, 0, 0, 5000], 5000],
    [[5000, 200, 5100], 5100],
    [[5000, 200, 0, 5100, 0, 5200], 5200],
    [[5000, 200], 5200],
    [[5000, 0, 100, 300], 5300],
    [[5000, 0, 100, 0, 150], 5150],
    [[500, 0, 200, 400, 600], 1100],
    [[5000, 200, 0, 250], 5250],
    [[5000, 300, 100, 0, 310], 5310],
    [[5000, 300, 200, 100, 50, 20, 0, 5100], 5100],
  ])("of %j make %i, whether they are minutes or hours apart", (counts, total) => {
    const totals = [MINUTE, 10 * MINUTE, HOUR, 2 * HOUR].map((ms) => totalOf(every(ms, counts)));
    expect(totals).toEqual([total, total, total, total]);
  });

  test.each([
    [[75, 0, 185], MINUTE, 185],
    [[5000, 3000], MINUTE, 5000],
    [[5000, 3000], HOUR, 8000],
    [[5000, 100, 150, 200, 5300], MINUTE, 5300],
    [[5000, 0, 3000, 0, 5100], MINUTE, 5100],
    [[5000, 0, 4990, 5100], MINUTE, 5100],
    [[1000, 40, 90, 0, 150, 1300], MINUTE, 1300],
    [[1000, 40, 90, 0, 50, 1300], MINUTE, 1300],
    [[5000, 100, 0, 50, 400, 5300], MINUTE, 5300],
    [[5000, 200, 6200], 5 * HOUR, 11_200],
    [[5000, 24_380, 5100], MINUTE, 5100],
    [[5000, 4990, 5100], DAY, 15_090],
  ])("of %j, %i ms apart, make %i", (counts, ms, total) => {
    expect(totalOf(every(ms, counts))).toBe(total);
  });

  test.each([
    ["a reset at 07:30", { 18: 6000, 31: 9000, 31.5: 0, 32: 200 }, 9200],
    ["a late reset that is seen in the evening", { 18: 6000, 31: 9000, 44: 3000 }, 12_000],
    ["a late reset, and a like total that day", { 18: 6000, 31: 9000, 31.5: 0, 44: 9100 }, 18_100],
    ["a dip after the day's first total", { 18: 6000, 31: 9000, 31.1: 0, 31.2: 9050 }, 15_050],
    ["a reboot after the total has risen", { 18: 6000, 31: 9000, 32: 9100, 33: 200 }, 15_300],
    ["a reboot in the afternoon", { 18: 6000, 39: 9000, 40: 200 }, 15_200],
    ["a reboot between a morning and an afternoon reading", { 18: 3000, 35: 5000, 39: 500 }, 8500],
    ["a reboot between a morning and an evening reading", { 18: 6000, 33: 7000, 44: 200 }, 13_200],
    ["a reboot, and a longer walk within the hour", { 14: 2000, 15: 0, 16: 4000 }, 6000],
    ["a reboot between readings that are hours apart", { 8: 4000, 11: 2500, 17: 5500 }, 9500],
    ["a late reset, and a like total an hour later", { 18: 1000, 31: 3000, 31.5: 0, 32.5: 3200 }, 6200],
    ["a late reset that is hidden by a like total", { 18: 6000, 31: 9000, 42: 8700 }, 17_700],
    ["a slight dip after the day's first total", { 18: 3000, 33: 5000, 34: 4990, 35: 5100 }, 8100],
    ["a moment's 0 after the day's first total", { 18: 100, 33: 300, 33.01: 0, 33.02: 305 }, 405],
    ["a dip just after midnight", { 23: 5000, 24.1: 4990, 24.2: 5010 }, 5010],
    ["a 0 just after midnight", { 23.9: 5000, 24.1: 0, 24.2: 5010 }, 5010],
    ["the same total on the next day", { 23: 5000, 24.1: 0, 40: 5010 }, 10_010],
  ])("with %s", (_, byHour, total) => {
    const readings = Object.entries(byHour).map(([hour, steps]) => [NINE + Math.round((hour - 9) * HOUR), steps]);
    expect(totalOf(readings.sort(([a], [b]) => a - b))).toBe(total);
  });
});

describe("over random walks, resets and dips in one day,", () => {
  const SEEDS = Array.from({ length: 150 }, (_, index) => index + 1);

  /** With `isClear`, each dip only falls and then goes straight back, so it cannot be mistaken for a reset and a walk. */
  function randomDay(seed, isClear) {
    const random = seededRandom(seed);
    const below = (limit) => Math.floor(random() * limit);
    let [atMs, shown] = [NINE, 1 + below(9000)];
    let walked = shown;
    const readings = [[atMs, shown]];
    const read = (steps, afterMs = [MINUTE, MINUTE, 5 * MINUTE, 15 * MINUTE][below(4)]) => {
      atMs += afterMs;
      readings.push([atMs, steps]);
    };
    const walk = (steps) => {
      [shown, walked] = [shown + steps, walked + steps];
      read(shown);
    };
    for (let event = 0; event < 10; event++) {
      const kind = ["walk", "reset", "dip"][below(3)];
      if (kind === "reset") shown = 0;
      if (kind !== "dip") walk(below(4) && below(400));
      else {
        for (let left = 1 + below(3), low = shown; left > 0; left--) {
          low = below(3) && below(isClear ? low : shown);
          read(low);
        }
        walk(below(2) && below(shown / 10));
      }
    }
    return { readings, walked };
  }

  test("the agent and an import agree, and count no more than if every drop were a reset", () => {
    for (const seed of SEEDS) {
      const { readings } = randomDay(seed, false);
      const counts = readings.map(([, steps]) => steps);
      const most = counts.reduce((sum, steps, i) => sum + (steps >= counts[i - 1] ? steps - counts[i - 1] : steps), 0);
      const total = totalOfRecorded(readings);
      const facts = [sumOf(converted(convertTotal, readings)), total <= most, total >= Math.max(...counts)];
      expect(facts, `seed ${seed}: ${counts}`).toEqual([total, true, true]);
    }
  });

  test("no more is counted than was walked, if the dips are clear", () => {
    for (const seed of SEEDS) {
      const { readings, walked } = randomDay(seed, true);
      const counted = sumOf(converted(convertCounter, readings)) + readings[0][1];
      const most = Math.max(totalOfRecorded(readings), sumOf(converted(convertTotal, readings)), counted);
      expect(most, `seed ${seed}: ${readings.map(([, steps]) => steps)}`).toBeLessThanOrEqual(walked);
    }
  });
});

test.each([
  [[512_000, 513_000, 514_000], HOUR, 2000],
  [[512_000, 512_000, 520_000, 529_000], DAY, 17_000],
  [[512_000, 513_000, 0, 514_000], 10 * HOUR, 2000],
  [[512_000, 513_000, 200, 300], HOUR, 1300],
  [[999_999, 5000, 5100], MINUTE, 5100],
  [[5000, 512_000, 513_000, 5100], HOUR, 5100],
])("recorded totals of %j, %i ms apart, make %i", (counts, ms, total) => {
  expect(totalOfRecorded(every(ms, counts))).toBe(total);
});

test("every recorded row comes back in order, and an impossible one is marked", () => {
  const readings = every(MINUTE, [5000, 0, 5100, 90_000, 5200]);
  expect(recorded(readings).map(({ row, steps, kind }) => [row[1], steps, kind])).toEqual([
    [5000, 5000, "first"],
    [0, 0, undefined],
    [5100, 100, undefined],
    [90_000, 0, "impossible"],
    [5200, 100, undefined],
  ]);
});

test.each([
  [[4000, 5000, 4990, 5100], 1100],
  [[5000, 4990, 4995, 5100], 100],
  [[5000, 0, 5100], 100],
  [[5000, 200, 5100], 100],
  [[5000, 200, 300], 300],
  [[5000, 200, 0, 250], 250],
  [[65_300, 0, 65_310], 10],
  [[65_300, 100, 200], 436],
  [[50_000, 30_000, 30_020, 50_100], 100],
  [[50_000, 30_000, 30_020, 30_050], 50],
])("a counter that shows %j has counted %i, whether they are minutes or an hour apart", (counts, total) => {
  const totals = [MINUTE, 10 * MINUTE, HOUR].map((ms) => sumOf(converted(convertCounter, every(ms, counts))));
  expect(totals).toEqual([total, total, total]);
});

test("with no gap, a lower count must have been walked in the last minute to be a reset", () => {
  const after = (gap) =>
    sumOf(
      converted(convertTotal, [
        [NINE, 5000],
        [NINE + 3 * HOUR, 3000, gap],
      ]),
    );
  expect([after(false), after(true)]).toEqual([5000, 8000]);
});

test("a baseline that the first release stored is continued, with its correction", () => {
  const [date, midnight] = [Math.floor(NINE / DAY), NINE - 9 * HOUR];
  const doubt = { key: "k", start: midnight - HOUR, end: midnight, steps: 3000, untilMs: NINE + 2 * MINUTE };
  const next = (convert, counts, more) =>
    converted(convert, every(HOUR, counts), { steps: 9000, atMs: NINE - MINUTE, date, ...more });
  expect(sumOf(next(convertTotal, [8990, 0, 9100]))).toBe(100);
  expect(sumOf(next(convertCounter, [8990, 9100]))).toBe(100);
  expect(next(convertTotal, [0, 200], { doubt })).toMatchObject([doubt, { steps: 200 }]);
});

test("a drop may be the midnight reset if the time since the previous count is unknown", () => {
  const byClocks = (first, second) =>
    sumOf(
      converted(convertTotal, [
        [NINE, 5000, true, first],
        [NINE + MINUTE, 4990, true, second],
      ]),
    );
  expect([byClocks(1, 1), byClocks(1, 2), byClocks(1, undefined)]).toEqual([5000, 9990, 9990]);
});

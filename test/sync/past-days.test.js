import assert from "node:assert/strict";
import { describe, expect, test } from "vitest";
import { convertTotal, convertTotalWithPastDays, credit, share } from "../../dist/sync/internal.js";
import { Luck } from "../support/luck.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";

const FIRST = Date.parse("2026-03-02T00:00:00Z");
const at = (day, hour) => FIRST + day * DAY + Math.round(hour * HOUR);

function dayAt(atMs, aheadMs = 0) {
  const date = Math.floor((atMs + aheadMs) / DAY);
  return { date, start: date * DAY - aheadMs, end: (date + 1) * DAY - aheadMs };
}

/**
 * Each reading is [day, hour, today's total, yesterday's, the day before's, more]. The state goes through JSON, as in the
 * agent. Returns the ledger's steps on each day, and how often steps were said to be left out.
 */
function convert(readings, { swapped = false, dayCount = 1 + readings.at(-1)[0] } = {}) {
  const versions = new Map();
  let [state, notices] = [{}, 0];
  for (const [day, hour, steps, yesterday, dayBefore, { aheadMs, ...more } = {}] of readings) {
    const pastTotals = yesterday === undefined ? undefined : swapped ? [dayBefore, yesterday] : [yesterday, dayBefore];
    const count = { steps, atMs: at(day, hour), gap: true, pastTotals, ...more };
    const result = convertTotalWithPastDays(state.baseline, state.pastDays, count, (ms) => dayAt(ms, aheadMs));
    state = JSON.parse(JSON.stringify(result));
    notices += Number(result.leftOut !== undefined);
    for (const each of result.intervals) {
      assert.ok(each.start < each.end && each.end <= count.atMs && each.steps >= 0, "The Worker would refuse this.");
      versions.set(each.key ?? `${each.start} ${each.end}`, { ...each, source: "watch" });
    }
  }
  const spans = Array.from({ length: dayCount }, (_, day) => dayAt(at(day, 0)));
  return { days: share(credit([...versions.values()]), spans), notices };
}

const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
const EVENING = [0, 20, 5000, 8000, 7000];
/** After these two readings the order is proved, and 5,000 steps have been read on day 1. */
const PROVED = [
  [0, 20, 1000, 8000, 7000],
  [1, 20, 5000, 1000, 8000],
];

describe.each([false, true])("with yesterday in the second place: %s", (swapped) => {
  // biome-ignore format: one case on each line
  test.each([
    ["nothing is known of the days before the first reading", [EVENING], [5000], 1],
    ["even if their totals are equal", [[0, 20, 5000, 800, 800]], [5000], 1],
    ["the rest of an evening", [EVENING, [1, 8, 300, 6000, 8000]], [6000, 300], 1],
    ["the same, on a new watch", [[0, 20, 5000, 0, 0], [1, 8, 300, 6000, 0]], [6000, 300], 0],
    ["both totals are equal", [EVENING, [1, 8, 300, 8000, 8000]], [8000, 300], 1],
    ["a day with the same total as last read", [EVENING, [1, 20, 5000, 6000, 8000]], [6000, 5000], 1],
    ["a day that was first read with no steps", [[0, 6, 0, 8000, 7000], [1, 6, 0, 9000, 8000]], [9000, 0], 1],
    ["the same, if the next day's first count lacks its pair", [[0, 6, 0, 8000, 7000], [1, 6, 0], [1, 7, 0, 600, 8000]], [600, 0], 1],
    ["a day away, if the last total rules out one order", [EVENING, [2, 9, 300, 2000, 6000]], [6000, 2000, 300], 1],
    ["a day away, if the totals are equal", [EVENING, [2, 9, 300, 6000, 6000]], [6000, 6000, 300], 1],
    ["a day away, if both orders fit", [EVENING, [2, 9, 300, 9000, 6000]], [5000, 0, 300], 1],
    ["a day away, with a proved order", [...PROVED, [3, 9, 300, 9000, 6000]], [1000, 6000, 9000, 300], 1],
    ["two days away, with no proof", [EVENING, [3, 9, 300, 9000, 2000]], [5000, 0, 0, 300], 1],
    ["two days away", [...PROVED, [4, 9, 300, 9000, 2000]], [1000, 5000, 2000, 9000, 300], 1],
    ["the older total may be the last day that was read", [...PROVED, [4, 9, 300, 9000, 6000]], [1000, 5000, 0, 9000, 300], 2],
    ["a watch that was off for a day", [...PROVED, [3, 9, 300, 6000, 1000]], [1000, 5000, 0, 300], 2],
    ["a return near midnight", [...PROVED, [3, 0.5, 300, 9000, 6000]], [1000, 5000, 0, 300], 2],
    ["a host that is not sure of the time", [...PROVED, [3, 9, 300, 9000, 6000, { unsureClock: 1 }]], [1000, 5000, 0, 300], 2],
    ["another zone", [...PROVED, [3, 9, 300, 9000, 6000, { aheadMs: -3 * HOUR }]], [1000, 5000, 0, 300], 2],
    ["a factory reset", [...PROVED, [2, 9, 300, 0, 0], [3, 9, 50, 700, 0]], [1000, 5000, 700, 50], 1],
    ["a reboot out of range", [...PROVED, [2, 9, 300, 400, 1000]], [1000, 5000, 300], 2],
    ["a reboot that was seen", [...PROVED, [1, 22, 200, 1000, 8000], [2, 9, 100, 5300, 1000]], [1000, 5200, 100], 2],
    ["past totals that come later than the reset", [...PROVED, [2, 0.1, 0, 1000, 8000], [2, 9, 300, 5000, 1000]], [1000, 5000, 300], 1],
    ["a reset that comes later than the past totals", [...PROVED, [2, 7, 6000, 6000, 1000], [2, 8, 6000, 6000, 1000], [2, 9, 300, 6000, 1000]], [1000, 6000, 300], 1],
    ["a day that really equals yesterday is counted later", [...PROVED, [2, 20, 6000, 6000, 1000], [3, 9, 0, 6000, 6000]], [1000, 6000, 6000, 0], 1],
    ["past totals that are read only at the second try", [...PROVED, [2, 8, 300], [2, 9, 400, 6000, 1000]], [1000, 6000, 400], 1],
    ["the same, with a total above the last one", [...PROVED, [2, 18, 5500], [2, 19, 5600, 6000, 1000]], [1000, 5000, 5600], 2],
    ["past totals that never change", [EVENING, [1, 20, 6000, 8000, 7000], [2, 20, 7000, 8000, 7000]], [5000, 6000, 7000], 1],
    ["past totals that never fit are reported once", [EVENING, [1, 9, 1, 11, 12], [2, 9, 2, 13, 14]], [5000, 1, 2], 1],
    ["a past total that no one can walk", [...PROVED, [2, 9, 300, 9_000_000, 1000]], [1000, 5000, 300], 2],
    ["a total that no one can walk", [...PROVED, [2, 8, 9_000_000, 6000, 1000], [2, 9, 300, 6000, 1000]], [1000, 6000, 300], 1],
  ])("%s", (_, readings, days, notices) => {
    expect(convert(readings, { swapped })).toEqual({ days, notices });
  });

  test("whole days are left out if the watch's midnight has been seen in the afternoon", () => {
    const readings = [EVENING, [1, 16, 5500, 8000, 7000], [1, 18, 100, 5600, 8000], [3, 9, 300, 9000, 6000]];
    expect(sum(convert(readings, { swapped }).days)).toBe(5600 + 100 + 300);
  });
});

test("a total that comes without its pair stays in the time since the last count, if midnight was early", () => {
  const readings = [...PROVED, [1, 23, 0, 5000, 1000], [2, 11, 1200], [2, 11.01, 1200, 5000, 1000]];
  expect(convert(readings).days).toEqual([1000, 5100, 1100]);
});

test("another watch under the same name proves its own order", () => {
  const readings = [...PROVED, [2, 20, 400, 70, 80], [3, 9, 10, 80, 900], [5, 9, 1, 2000, 3000]];
  expect(convert(readings).days).toEqual([1000, 5000, 900, 2000, 3000, 1]);
});

test("without past totals, the result is that of the plain rule", () => {
  const luck = new Luck(1);
  let baseline;
  for (let atMs = FIRST; atMs < FIRST + 60 * DAY; atMs += luck.between(MINUTE, 10 * HOUR)) {
    const count = { steps: luck.pick([0, luck.between(0, 9000), 900_000]), atMs, gap: luck.chance(0.5) };
    const plain = convertTotal(baseline, count, dayAt(atMs));
    expect(convertTotalWithPastDays(baseline, undefined, count, dayAt)).toEqual(plain);
    ({ baseline } = plain);
  }
});

describe("random weeks", () => {
  /** Someone walks in some hours, and the watch is read at random times. Its midnight is `errorHours` after the true one. */
  function week(luck, { mostHoursBetween, errorHours = 0, walks = () => true }) {
    const hours = Array.from({ length: 14 * 24 }, (_, hour) =>
      walks(hour) && luck.chance(0.3) ? luck.between(1, 900) : 0,
    );
    const between = (from, to) => sum(hours.slice(Math.max(0, from), Math.max(0, to)));
    const midnightBefore = (hour) => 24 * Math.floor((hour - errorHours) / 24) + errorHours;
    const readings = [];
    for (let hour = 3 * 24 + 12; hour < hours.length; hour += luck.between(1, mostHoursBetween)) {
      const start = midnightBefore(hour);
      const totals = [between(start, hour), between(start - 24, start), between(start - 48, start - 24)];
      readings.push([Math.floor(hour / 24), (hour % 24) + 0.01, ...totals]);
    }
    const [day, hour] = readings.at(-1);
    const [first, last] = [midnightBefore(3 * 24 + 12), 24 * day + Math.floor(hour)];
    const walked = Array.from({ length: 14 }, (_, each) =>
      between(Math.max(first, 24 * each), Math.min(last, 24 * each + 24)),
    );
    return { walked, ...convert(readings, { swapped: luck.chance(0.5), dayCount: 14 }) };
  }

  test("a watch that is read every day is exact on every day", () => {
    for (let seed = 1; seed <= 100; seed++) {
      const { days, walked } = week(new Luck(seed), { mostHoursBetween: 24 });
      expect([seed, days]).toEqual([seed, walked]);
    }
  });

  test("with days away and days unworn, no day gets steps that are not its own", () => {
    for (let seed = 1; seed <= 300; seed++) {
      const luck = new Luck(seed);
      const isWorn = Array.from({ length: 14 }, () => luck.chance(0.7));
      const { days, walked } = week(luck, { mostHoursBetween: 100, walks: (hour) => isWorn[Math.floor(hour / 24)] });
      expect([seed, days.filter((steps, day) => steps > walked[day])]).toEqual([seed, []]);
    }
  });

  test("a clock that is hours wrong does not change the total", () => {
    for (let seed = 1; seed <= 100; seed++) {
      const luck = new Luck(seed);
      const { days, walked } = week(luck, { mostHoursBetween: 6, errorHours: luck.between(-11, 11) });
      expect([seed, sum(days)]).toEqual([seed, sum(walked)]);
    }
  });
});

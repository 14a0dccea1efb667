// Records, streaks, weeks and comparisons, each against a plainer way to compute it.

import fc from "fast-check";
import { Temporal } from "temporal-polyfill";
import { afterEach, expect, test, vi } from "vitest";
import { addDays, DAY_MS, dateAt, HOUR_MS, LIMITS, utcText, withGoalEnded } from "../../dist/sync/internal.js";
import { dateIn } from "../../web/dashboard/dates.ts";
import { barsOf, goalLines, yearBars } from "../../web/dashboard/steps/bars.ts";
import { forgetHistory, loadHistory } from "../../web/dashboard/steps/history.ts";
import { periodOf, rangeBefore } from "../../web/dashboard/steps/period.ts";
import { bestPeriod, longestStreak } from "../../web/dashboard/steps/records.ts";
import { averageGoal, daysOf, streak, sum } from "../../web/dashboard/steps/statistics.ts";
import { InProcessWorker } from "../support/in-process-worker.js";

const SEEDED = { seed: 18, numRuns: 150 };
const dates = fc.nat(25_000).map((day) => addDays("1971-01-01", day));
const weekdays = fc.integer({ min: 1, max: 7 });
const counts = fc.constantFrom(0, 50, 100, 150, 200, 200, 300);
const histories = fc
  .tuple(dates, fc.array(counts, { minLength: 1, maxLength: 80, size: "max" }))
  .map(([first, steps]) => steps.map((count, index) => ({ date: addDays(first, index), steps: count })));

afterEach(() => vi.useRealTimers());

test("a week has seven days, holds its date, and starts on the locale's first weekday", () => {
  const property = fc.property(dates, weekdays, (date, firstWeekday) => {
    const { from, to } = periodOf("week", date, firstWeekday);
    const start = Temporal.PlainDate.from(from);
    expect([start.dayOfWeek, start.add({ days: 6 }).toString()]).toEqual([firstWeekday, to]);
    expect(from <= date && date <= to).toBe(true);
  });
  fc.assert(property, SEEDED);
});

test("the best day, week and month have the most steps, and are the earliest that do", () => {
  const property = fc.property(histories, weekdays, (days, firstWeekday) => {
    const startOf = {
      day: (date) => date,
      week: (date) => addDays(date, -((Temporal.PlainDate.from(date).dayOfWeek - firstWeekday + 7) % 7)),
      month: (date) => `${date.slice(0, 8)}01`,
    };
    for (const [kind, keyOf] of Object.entries(startOf)) {
      const totals = new Map();
      for (const { date, steps } of days) totals.set(keyOf(date), (totals.get(keyOf(date)) ?? 0) + steps);
      const most = Math.max(...totals.values());
      const found = bestPeriod(kind, days, firstWeekday);
      expect(found && [found.from, found.steps]).toEqual([...totals].find(([, steps]) => steps === most && most > 0));
    }
  });
  fc.assert(property, { ...SEEDED, numRuns: 50 });
});

test("streaks judge each day by the goal that it ended with, however often the goal changes later", () => {
  const changes = fc.array(fc.tuple(fc.nat(90), fc.constantFrom(50, 100, 200, 300)), { maxLength: 6 });
  const property = fc.property(histories, changes, (days, given) => {
    let goals = { goal: 100, pastGoals: [] };
    let marks = "";
    for (let index = 0; index <= 90; index++) {
      const today = addDays(days[0].date, index);
      for (const [at, goal] of given) if (at === index) goals = { goal, pastGoals: withGoalEnded(goals, today) };
      if (days[index]) marks += days[index].steps >= goals.goal ? "y" : "n";
    }
    const length = Math.max(...marks.split("n").map((run) => run.length));
    const start = marks.indexOf("y".repeat(length));
    const expected = length > 0 ? { from: days[start].date, to: days[start + length - 1].date, length } : undefined;
    expect(longestStreak(days, goals)).toEqual(expected);
    for (const [index, { date }] of days.entries()) {
      const upToDate = marks.slice(0, index + 1);
      expect(streak(days, date, "2100-01-01", goals).length).toBe(upToDate.split("n").at(-1).length);
    }
  });
  fc.assert(property, SEEDED);
});

test("the goal line steps where the goal changed, and an average is measured against its own days' goals", () => {
  const goals = { goal: 9000, pastGoals: [{ until: "2026-03-10", goal: 6000 }] };
  const week = periodOf("week", "2026-03-09", 1);
  const buckets = [7000, 7000, 7000, 0, 10, 0, 0].map((steps, day) => ({ start: addDays(week.from, day), steps }));
  expect(goalLines(barsOf({ buckets, sources: [] }, week, "2026-03-13", goals))).toEqual([
    { start: 0, end: 2, goal: 6000 },
    { start: 2, end: 7, goal: 9000 },
  ]);
  expect(averageGoal(daysOf({ buckets }), "2026-03-13", goals)).toBe(7000);
  expect(averageGoal([{ date: "2026-03-01", steps: 0 }], "2026-03-13", goals)).toBe(6000);
});

test.each([
  ["day", "2026-03-14", "2026-03-14T09:30Z", "UTC", "2026-03-13", "2026-03-13T09:30:00.000Z"],
  ["day", "2026-03-13", "2026-03-14T09:30Z", "UTC", "2026-03-12", "2026-03-12"],
  ["week", "2026-03-30", "2026-03-31T08:00Z", "Europe/Berlin", "2026-03-23", "2026-03-24T09:00:00.000Z"],
  ["month", "2026-03-02", "2026-03-14T20:00Z", "+05:30", "2026-02-01", "2026-02-14T20:00:00.000Z"],
  ["month", "2026-03-02", "2026-03-30T12:00Z", "UTC", "2026-02-01", "2026-02-28"],
  ["month", "2026-02-02", "2026-03-30T12:00Z", "UTC", "2026-01-01", "2026-01-31"],
  ["year", "2028-01-05", "2028-02-29T12:00Z", "UTC", "2027-01-01", "2027-02-28"],
  ["year", "2028-01-05", "2028-03-01T12:00Z", "UTC", "2027-01-01", "2027-03-01T12:00:00.000Z"],
])("the %s of %s, at %s in %s, is compared with %s to %s", (kind, date, now, zone, from, to) => {
  expect(rangeBefore(periodOf(kind, date, 1), Date.parse(now), zone)).toEqual({ from, to });
});

test("a running week is compared up to the same time on the clock, in any zone", () => {
  const zones = fc.constantFrom("America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu", "Europe/London", "-03:30");
  const times = fc.nat(366 * 24 * 60).map((minute) => Date.UTC(2025, 0) + minute * 60_000);
  const property = fc.property(times, zones, (nowMs, zone) => {
    const now = Temporal.Instant.fromEpochMilliseconds(nowMs).toZonedDateTimeISO(zone);
    expect(dateIn(nowMs, zone)).toBe(now.toPlainDate().toString());
    const { to } = rangeBefore(periodOf("week", dateIn(nowMs, zone), 7), nowMs, zone);
    // A time that the clocks skipped or repeated has two meanings.
    const then = now.toPlainDateTime().subtract({ weeks: 1 });
    const meanings = ["earlier", "later"].map((disambiguation) => then.toZonedDateTime(zone, { disambiguation }));
    expect(meanings.map(({ epochMilliseconds }) => epochMilliseconds)).toContain(Date.parse(to));
  });
  fc.assert(property, SEEDED);
});

test("a history of more days than a query may have is loaded whole, and only its changed years are read again", async () => {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.parse("2026-03-14T12:00:00Z") });
  const { client } = await new InProcessWorker().addUser("Pacific/Auckland");
  const walk = (source, ...walks) => {
    const intervals = walks.map(([start, steps]) => {
      const end = utcText(Date.parse(start) + HOUR_MS);
      return { start: utcText(Date.parse(start)), end, steps, observedAt: end };
    });
    return client.upload({ source, intervals });
  };
  // The first two are on 31 December and 1 January in Auckland, so the best week and streak cross two queries.
  await walk("old", ["2014-12-31T01:00Z", 11_000], ["2014-12-31T22:00Z", 12_000], ["2020-06-01T01:00Z", 15_000]);
  await walk("ring", ["2020-06-01T01:00Z", 4000], ["2026-01-31T01:00Z", 7], ["2026-02-01T01:00Z", 30]);
  const load = async () => {
    const [account, today, { sources }] = await Promise.all(
      ["account", "today", "sources"].map((name) => client.call(name)),
    );
    const years = [];
    const read = (range) => years.push(range.from.slice(0, 4)) && client.call("breakdown", range);
    return { history: await loadHistory({ account, today, sources }, read), years, account };
  };

  const { history, account } = await load();
  const [days, today] = [daysOf(history), dateAt(Date.now(), account.zone)];
  expect(days.length).toBeGreaterThan(LIMITS.bucketsPerQuery);
  expect(days.map(({ date }) => date)).toEqual(days.map((_, index) => addDays("2014-12-31", index)));
  expect([days.at(-1).date, history.total]).toEqual([today, 38_037]);
  expect(history.sources.map(({ name, steps, overlap, buckets }) => [name, steps, overlap, sum(buckets)])).toEqual([
    ["old", 38_000, 0, 38_000],
    ["ring", 37, 4000, 37],
  ]);
  expect(bestPeriod("week", days, 1)).toMatchObject({ from: "2014-12-29", steps: 23_000 });
  expect(longestStreak(days, account)).toEqual({ from: "2014-12-31", to: "2015-01-01", length: 2 });
  const bars = yearBars(history, today, account);
  expect([bars.length, bars[6].label, bars[6].parts, bars[12].parts]).toEqual([13, "2020", [15_000, 0], [0, 37]]);

  await walk("ring", ["2026-03-14T01:00Z", 100]);
  expect(await load()).toMatchObject({ history: { total: 38_137 }, years: ["2026"] });
  await walk("import", ["2017-05-05T01:00Z", 1]);
  expect(await load()).toMatchObject({ history: { total: 38_138 }, years: ["2017", "2026"] });
  await walk("old", ["2016-05-05T01:00Z", 2]);
  vi.setSystemTime(Date.now() + DAY_MS / 12);
  expect((await load()).history.total).toBe(38_140);
  await client.call("deleteSteps", { from: "2016-05-05", to: "2016-05-05" });
  forgetHistory();
  expect((await load()).history.total).toBe(38_138);
});

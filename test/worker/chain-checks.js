// Checks of long chains of overlaps. They run at a small size in "npm test", and at their full size in ledger.long.test.js.

import { expect } from "vitest";
import { Luck } from "../support/luck.js";
import { plainTotal } from "../support/plain-ledger.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { virtualWorker } from "../support/virtual-worker.js";

export const END_MS = Date.parse("2026-03-14T00:00:00Z");

const text = (ms) => new Date(ms).toISOString();

/** `count` intervals, `everyMs` apart. */
export function series({ startMs, count, lengthMs = DAY, everyMs = lengthMs, stepsOf = () => 8000 }) {
  return Array.from({ length: count }, (_, index) => {
    const start = startMs + index * everyMs;
    return { start: text(start), end: text(start + lengthMs), steps: stepsOf(index), observedAt: text(END_MS) };
  });
}

/** A Worker that counts the rows that its queries return, the length of their intervals' text, and the rows that change. */
export async function meteredWorker(options) {
  const meter = { read: 0, written: 0, textLength: 0 };
  const wrap = (platform) => {
    const changes = () => platform.sql.run("SELECT total_changes() AS count")[0].count;
    const run = (...query) => {
      const before = changes();
      const rows = platform.sql.run(...query);
      meter.read += rows.length;
      for (const { intervals = "" } of rows) meter.textLength += intervals.length;
      meter.written += changes() - before;
      return rows;
    };
    return { ...platform, sql: { ...platform.sql, run } };
  };
  const costOf = async (work) => {
    Object.assign(meter, { read: 0, written: 0, textLength: 0 });
    await work();
    return { ...meter };
  };
  return { ...(await virtualWorker({ ...options, wrap })), costOf };
}

/** The series of each source. */
const SHAPES = {
  "daily totals from two zones": { a: {}, b: { offsetMs: 9 * HOUR } },
  "one source's daily totals from two zones": { a: { everyMs: DAY / 2 } },
  "hours half an hour apart": { a: { lengthMs: HOUR }, b: { lengthMs: HOUR, offsetMs: 30 * MINUTE } },
  "weeks and 30 days": { a: { lengthMs: 7 * DAY }, b: { lengthMs: 30 * DAY, offsetMs: HOUR } },
};

export const SHAPE_NAMES = Object.keys(SHAPES);

/** The first queries after an import cost about the same rows, whether the chain is short or long. */
export async function checkCost(shape, shortDays, longDays) {
  const { worker, costOf } = await meteredWorker();
  const costs = [];
  for (const days of [shortDays, longDays]) {
    const { client } = await worker.addUser();
    for (const [source, { offsetMs = 0, lengthMs = DAY, everyMs = lengthMs }] of Object.entries(SHAPES[shape])) {
      const count = Math.floor((days * DAY) / everyMs);
      const all = series({ startMs: END_MS - offsetMs - lengthMs - (count - 1) * everyMs, count, lengthMs, everyMs });
      for (let at = 0; at < count; at += 2000) await client.upload({ source, intervals: all.slice(at, at + 2000) });
    }
    const [day, week] = [
      { from: "2026-03-01", to: "2026-03-01" },
      { from: "2026-03-07", to: "2026-03-13" },
    ];
    const { read, written } = await costOf(async () => {
      await client.steps(day);
      await client.call("breakdown", week);
      await client.today();
      for await (const _ of client.export({ ...week, by: "hour" }));
    });
    costs.push(read + written);
  }
  expect(costs[1]).toBeLessThanOrEqual(costs[0] * 1.1);
}

function randomSeries(luck, days) {
  const lengthMs = luck.pick([DAY, DAY, DAY, 6 * HOUR, 10 * MINUTE, 3 * DAY, 9 * DAY, 30 * DAY]);
  const everyMs = Math.max(6 * HOUR, lengthMs * luck.pick([1, 1, 1, 0.5]));
  const startMs = END_MS - luck.between(1, days) * DAY - lengthMs + luck.pick([0, 0, 9 * HOUR, 7 * MINUTE, 1]);
  const fitting = Math.floor((END_MS - startMs - lengthMs) / everyMs) + 1;
  const usual = Math.ceil((8000 * lengthMs) / DAY);
  // With equal counts, a small change at the start of a chain is carried all the way to its end.
  const stepsOf = luck.pick([() => usual, () => usual, () => usual + luck.between(0, 9), () => luck.between(0, usual)]);
  return series({
    startMs,
    count: luck.pick([1, luck.between(1, fitting), fitting, fitting]),
    lengthMs,
    everyMs,
    stepsOf,
  });
}

/** Changes a chained history at random. The queries and a webhook must agree with the plain model after each change. */
export async function checkRandomChanges(seed, { days, changes }) {
  const luck = new Luck(seed);
  const { worker, client, clock } = await virtualWorker();
  await worker.addWebhook(client, { history: true });
  const known = new Set();
  const excluded = new Set();
  const all = { from: text(END_MS - (days + 40) * DAY), to: text(END_MS + DAY) };
  const someDays = (most) => {
    const start = END_MS - luck.between(0, days) * DAY;
    return { from: text(start), to: text(start + luck.between(1, most) * DAY) };
  };
  for (let change = 0; change < changes; change++) {
    const source = luck.pick(["a", "b", "c"]);
    const act = known.has(source)
      ? luck.pick(["upload", "upload", "upload", "move", "move", "delete", "toggle"])
      : "upload";
    const observedAt = text(END_MS + change);
    if (act === "delete") await client.call("deleteSteps", { ...someDays(2), source });
    else if (act === "toggle") {
      if (!excluded.delete(source)) excluded.add(source);
      await client.call("updateSource", { source, excluded: excluded.has(source) });
    } else {
      // Two versions of one key, so that an upload also replaces what it has just added.
      const versions = () => [0, 1].map(() => ({ ...randomSeries(luck, days)[0], key: "moving" }));
      const intervals = (act === "move" ? versions() : randomSeries(luck, days)).map((each) => ({
        ...each,
        observedAt,
      }));
      // The webhook is not sent the steps that came from it, so it sees another set of sources than the queries.
      await client.upload({ source, intervals, ...(source === "c" && { origin: "webhook" }) });
      known.add(source);
    }
    // Several changes may pile up before anything is read.
    if (luck.chance(0.3)) continue;
    const stored = [];
    for await (const interval of client.intervals(all)) stored.push(interval);
    const counted = stored.filter((each) => !excluded.has(each.source));
    const range = someDays(40);
    const plain = (intervals, { from, to }) => plainTotal(intervals, Date.parse(from), Date.parse(to));
    const where = `seed ${seed}, change ${change}`;
    expect((await client.steps(range)).total, where).toBe(plain(counted, range));
    expect((await client.call("breakdown", range)).total, where).toBe(plain(counted, range));
    const own = stored.filter((each) => each.source === source);
    expect((await client.steps({ ...range, source })).total, where).toBe(plain(own, range));
    await clock.advance(10 * MINUTE);
    const sent = Object.entries(worker.webhook.days());
    const forWebhook = counted.filter((each) => each.source !== "c");
    for (const { from, to } of [all, range, someDays(1)]) {
      const inRange = sent.filter(([date]) => date >= from.slice(0, 10) && date < to.slice(0, 10));
      const total = inRange.reduce((sum, [, steps]) => sum + steps, 0);
      expect(total, where).toBe(plain(forWebhook, { from, to }));
    }
  }
}

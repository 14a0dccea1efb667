import { expect, onTestFinished, test, vi } from "vitest";
import { plainTotal } from "../support/plain-ledger.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { interval } from "../support/virtual-worker.js";
import { checkCost, checkRandomChanges, END_MS, meteredWorker, series } from "./chain-checks.js";

const DAYS = 100;
const TWO_ZONES = {
  berlin: series({ startMs: END_MS - DAYS * DAY - HOUR, count: DAYS }),
  tokyo: series({ startMs: END_MS - DAYS * DAY - 9 * HOUR, count: DAYS }),
};

async function chainedLedger() {
  const world = await meteredWorker();
  for (const [source, intervals] of Object.entries(TWO_ZONES)) await world.client.upload({ source, intervals });
  return world;
}

test("a query's rows follow its range, and not the length of the chain", () =>
  checkCost("daily totals from two zones", 40, 400));

test("random changes to a chained history give the plain model's totals", () =>
  checkRandomChanges(1, { days: 24, changes: 8 }));

test("the first day of a chain can change its last, also when the snapshots have to be made from nothing", async () => {
  const { worker, id, client } = await chainedLedger();
  const last = { from: "2026-03-12T18:00:00Z", to: "2026-03-12T20:00:00Z" };
  const before = (await client.steps(last)).total;
  const raised = { ...TWO_ZONES.berlin[0], steps: 12_000 };
  await client.upload({ source: "berlin", intervals: [raised] });
  const all = [raised, ...TWO_ZONES.berlin, ...TWO_ZONES.tokyo];
  const expected = plainTotal(all, Date.parse(last.from), Date.parse(last.to));
  expect(expected).not.toBe(before);
  expect((await client.steps(last)).total).toBe(expected);
  worker.objects.get(id).sql.run("DELETE FROM snapshots");
  expect((await client.steps(last)).total).toBe(expected);
});

test("an old change costs, and sends, only the days that it alters", async () => {
  const { worker, client, clock, costOf } = await chainedLedger();
  await worker.addWebhook(client, { history: true });
  await clock.advance(HOUR);
  worker.webhook.messages.length = 0;
  const { read } = await costOf(async () => {
    await client.upload({ source: "ring", intervals: [interval("2025-12-10T10:00:00Z", "2025-12-10T11:00:00Z", 500)] });
    await client.call("deleteSource", { source: "ring" });
    await client.today();
  });
  await clock.advance(HOUR);
  expect(worker.webhook.messages).toHaveLength(2);
  expect(read).toBeLessThan(2 * DAYS);
});

test("daily totals from one zone need no snapshots", async () => {
  const { worker, id, client } = await meteredWorker();
  await client.upload({ source: "tokyo", intervals: TWO_ZONES.tokyo });
  for (const day of [1, 2, 3, 4]) await client.steps({ from: `2026-02-0${day}`, to: "2026-03-14" });
  expect(worker.objects.get(id).sql.run("SELECT * FROM snapshots")).toEqual([]);
});

test("an export that is open during an upload leaves no wrong snapshot", async () => {
  const { worker, id, token, client } = await chainedLedger();
  const response = await worker.fetch("/v1/export?by=day", { headers: { authorization: `Bearer ${token}` } });
  const long = interval("2026-02-10T02:00:00Z", "2026-03-07T02:00:00Z", 300_000);
  await client.upload({ source: "tokyo", intervals: [long] });
  // A deletion leaves snapshots stale like this, and then the export is the first to need them.
  worker.objects.get(id).sql.run("UPDATE snapshots SET stale = 1");
  await response.text();
  const range = { from: "2026-03-05T00:00:00Z", to: "2026-03-09T00:00:00Z" };
  const all = [long, ...TWO_ZONES.berlin, ...TWO_ZONES.tokyo];
  expect((await client.steps(range)).total).toBe(plainTotal(all, Date.parse(range.from), Date.parse(range.to)));
});

test("a query without snapshots, and a preview, read each day of minutes once and parse none", async () => {
  const { worker, id, client, costOf } = await chainedLedger();
  const { sql } = worker.objects.get(id);
  const minutes = series({
    startMs: END_MS - 40 * DAY,
    count: 36 * 48,
    lengthMs: MINUTE,
    everyMs: 30 * MINUTE,
    stepsOf: () => 90,
  });
  await client.upload({ source: "watch", intervals: minutes });
  const [{ stored }] = sql.run("SELECT SUM(LENGTH(intervals)) AS stored FROM days");
  const range = { from: "2026-03-11T00:00:00Z", to: "2026-03-12T00:00:00Z" };
  const expected = await client.steps(range);
  sql.run("DELETE FROM snapshots");
  const parse = vi.spyOn(JSON, "parse");
  onTestFinished(() => parse.mockRestore());
  const query = await costOf(async () => expect(await client.steps(range)).toEqual(expected));
  const preview = await costOf(async () => {
    expect((await client.call("previewDeletion", {})).intervals).toBe(2 * DAYS + minutes.length);
  });
  // The short rows of the daily totals are also read on the way back to the start of the chain.
  expect(query.textLength).toBeLessThan(1.25 * stored);
  expect(preview.textLength).toBe(stored);
  expect(parse.mock.calls.filter(([text]) => text.includes(`,${MINUTE},90,`))).toEqual([]);
});

test("keys that look like the stored form change no total and no count", async () => {
  const { client } = await meteredWorker();
  const keys = ["],[1,2,3,4]", '"', "\\", '\\"]]', "null]", "😀]", "]]"];
  const intervals = keys.map((key, index) => interval(`08:0${index}`, `08:0${index + 1}`, 10 ** (index % 3), { key }));
  await client.upload({ source: "ring", intervals });
  expect(await client.call("previewDeletion", {})).toMatchObject({ intervals: keys.length, steps: 223 });
});

test("a preview counts what the deletion then removes, also intervals that reach into the span or have no steps", async () => {
  const { client } = await chainedLedger();
  const others = [
    interval("2026-02-01T08:00:00Z", "2026-02-21T08:00:00Z", 0),
    interval("2026-02-20T08:00:00Z", "2026-02-20T08:01:00Z", 0),
  ];
  await client.upload({ source: "ring", intervals: others });
  const range = { from: "2026-02-20", to: "2026-02-27" };
  expect((await client.call("previewDeletion", range)).intervals).toBe(20);
  expect(await client.call("deleteSteps", range)).toEqual({ intervals: 20 });
});

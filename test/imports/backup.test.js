// Backing up an account, and restoring it into another.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { backUp, restore } from "../../dist/host/imports/index.js";
import { scratchFolder } from "../support/cli.js";
import { InProcessWorker } from "../support/in-process-worker.js";
import { interval } from "../support/virtual-worker.js";
import { exported, folderOf, importInto } from "./support.js";

const HEARD_AT = "2026-03-14T19:00:00Z";
const DELETED = interval("12:00", "13:00", 700, { key: "noon" });
const walks = (count) =>
  Array.from({ length: count }, (_, hour) => interval(`1${hour}:00`, `1${hour}:30`, 100, { key: `${hour}` }));

/** An account with something of every kind, its backup, and an empty account. */
async function setUp() {
  const worker = new InProcessWorker();
  const [old, empty] = [await worker.addUser("Asia/Kathmandu"), await worker.addUser("UTC")];
  const { client } = old;
  await client.call("updateAccount", { goal: 7500 });
  const intervals = [
    interval("08:00", "09:00", 1000, { key: "\ufeffeight" }),
    DELETED,
    interval("14:00", "14:01", 19_380),
  ];
  await client.upload({ source: "\ufeffring", intervals, heardAt: HEARD_AT, battery: 76, device: "3fa2-91c0" });
  await client.upload({ source: "idle watch", intervals: [], heardAt: HEARD_AT });
  await client.upload({ source: "fit", intervals: walks(2), origin: "google-fit", zone: "Asia/Tokyo", excluded: true });
  await client.upload({ source: "gone", intervals: [DELETED] });
  await client.call("updateSource", { source: "\ufeffring", quietAfterHours: 72 });
  await client.call("updateSource", { source: "fit", quietAfterHours: null });
  await client.call("deleteSteps", { source: "\ufeffring", from: DELETED.start, to: DELETED.end });
  await client.call("deleteSource", { source: "gone" });
  const path = join(scratchFolder(), "steps.backup");
  await backUp(path, client);
  return { worker, old, path, ...empty };
}

async function contents(client) {
  const { zone, goal } = await client.call("account");
  const { tombstones } = await client.call("tombstones");
  const rows = (await exported(client, { format: "jsonl" })).replace(',"last":true', "").split("\n").sort();
  return { zone, goal, ...(await client.call("sources")), rows, tombstones: new Set(tombstones) };
}

/** Resolves to the restore's result, and the plan that it asked to have approved, if any. */
async function restored(path, client, options) {
  let plan;
  const beforeChanging = async (asked) => {
    plan = asked;
  };
  return { ...(await restore(path, client, { ...options, beforeChanging })), plan };
}

test("a restore gives the same steps and settings, what was deleted stays deleted, and a second one changes nothing", async () => {
  const { old, path, client } = await setUp();
  expect(await restored(path, client)).toMatchObject({ plan: { isInUse: false }, left: 0 });
  expect(await contents(client)).toEqual(await contents(old.client));
  expect(await client.steps({ from: "2026-03-14", to: "2026-03-14" })).toMatchObject({ total: 20_380 });
  const again = [interval("12:10", "12:20", 5), interval("16:00", "17:00", 700, { key: "noon" })];
  expect(await client.upload({ source: "\ufeffring", intervals: again })).toMatchObject({ deleted: 2 });
  expect(await restored(path, client)).toMatchObject({ plan: undefined, upload: { sent: 0, unchanged: 4 } });
  expect(await client.upload({ source: "gone", intervals: [DELETED] })).toMatchObject({ deleted: 1 });
});

test("a restore that stops after any request is finished by the next", async () => {
  const { worker, old, path } = await setUp();
  const expected = await contents(old.client);
  let stops = 0;
  for (let isFinished = false; !isFinished; stops++) {
    const { token, client } = await worker.addUser();
    const stop = new AbortController();
    let changes = 0;
    const stopping = worker.client(token, async (url, init) => {
      const response = await worker.fetch(url, init);
      if (init.method !== "GET" && changes++ === stops) stop.abort();
      return response;
    });
    await restore(path, stopping, { signal: stop.signal }).catch((error) => expect(error.code).toBe("ABORTED"));
    isFinished = !stop.signal.aborted;
    const { plan } = await restored(path, client);
    // A source that was stopped between its upload and its settings has other settings than the backup.
    if (plan?.replaces.length === 0) expect(plan.isInUse).toBe(false);
    expect(await contents(client)).toEqual(expected);
  }
  expect(stops).toBeGreaterThan(8);
});

/** A Worker that counts the rows that it changes, in `counter.writes`. */
function countingWorker() {
  const counter = { writes: 0 };
  const wrap = ({ sql, ...platform }) => {
    const run = (query, ...values) => {
      const rows = sql.run(query, ...values);
      if (/^\s*(INSERT|UPDATE|DELETE)/.test(query)) counter.writes += sql.run("SELECT changes() AS count")[0].count;
      return rows;
    };
    return { ...platform, sql: { ...sql, run } };
  };
  return { worker: new InProcessWorker({ wrap }), counter };
}

test("the announced row writes cover the snapshots of daily totals from two zones", async () => {
  const { worker, counter } = countingWorker();
  const { client } = await worker.addUser();
  const dates = Array.from({ length: 60 }, (_, day) => new Date(Date.UTC(2025, 0, day + 1)).toISOString().slice(0, 10));
  const files = { "steps.csv": `date,steps\n${dates.map((date) => `${date},5000\n`).join("")}` };
  for (const zone of ["Europe/Berlin", "America/Denver", "Asia/Tokyo"]) {
    counter.writes = 0;
    const { cost } = await importInto(client, files, { zone, source: zone });
    expect(counter.writes, zone).toBeLessThanOrEqual(cost.rows);
  }
});

test("with a limit of row writes, intervals that the account has deleted do not hold up the rest", async () => {
  const worker = new InProcessWorker();
  const [{ client: old }, { client }] = [await worker.addUser(), await worker.addUser()];
  const at = (day) => new Date(Date.UTC(2026, 0, day)).toISOString();
  const days = Array.from({ length: 30 }, (_, day) => interval(at(day + 1), at(day + 2), 5));
  await old.upload({ source: "ring", intervals: days });
  await old.call("addTombstones", { tombstones: [{ source: "ring", key: "old" }] });
  await client.upload({ source: "ring", intervals: days.slice(0, 28) });
  await client.call("deleteSteps", { source: "ring", from: at(1), to: at(29) });
  const folder = scratchFolder();
  await backUp(join(folder, "old"), old);
  await restored(join(folder, "old"), client, { maxRows: 20 });
  expect(await restored(join(folder, "old"), client, { maxRows: 20 })).toMatchObject({ left: 0 });
  expect(await backUp(join(folder, "new"), client)).toMatchObject({ intervals: 2 });
});

test("with a limit of row writes, each run keeps to it, and several pages of tombstones arrive", async () => {
  const { worker, counter } = countingWorker();
  const [old, { client }] = [(await worker.addUser()).client, await worker.addUser()];
  const at = (minute) => new Date(Date.UTC(2026, 0, 1, 0, minute)).toISOString();
  const minutes = Array.from({ length: 600 }, (_, minute) => minute);
  await old.upload({ source: "ring", intervals: minutes.map((n) => interval(at(n), at(n + 1), 1, { key: `${n}` })) });
  const spans = minutes.map((n) => ({ source: "ring", start: at(1000 + n), end: at(1001 + n) }));
  const keys = minutes.map((n) => ({ source: n % 2 ? "ring" : "gone", key: `old ${n}` }));
  for (const all = [...spans, ...keys]; all.length > 0; )
    await old.call("addTombstones", { tombstones: all.splice(0, 500) });
  const folder = scratchFolder();
  expect(await backUp(join(folder, "old"), old)).toMatchObject({ intervals: 600, tombstones: 1200 });
  const lefts = [];
  while (lefts.at(-1) !== 0 && lefts.length < 9) {
    counter.writes = 0;
    const { left, plan } = await restored(join(folder, "old"), client, { maxRows: 550 });
    // A source that holds only tombstones takes one row more.
    expect([counter.writes <= Math.min(550, plan.cost.rows) + 1, plan.isInUse]).toEqual([true, false]);
    lefts.push(left);
  }
  expect(lefts).toHaveLength(4);
  expect(await backUp(join(folder, "new"), client)).toMatchObject({ intervals: 600, tombstones: 1200 });
});

test("an account in use is asked about first, and loses nothing", async () => {
  const { path, client } = await setUp();
  const later = interval("08:00", "09:00", 1200, { key: "\ufeffeight", observedAt: "10:00" });
  await client.upload({ source: "\ufeffring", intervals: [later, DELETED], excluded: true });
  const before = await contents(client);
  const refusal = new Error("No.");
  await expect(restore(path, client, { beforeChanging: () => Promise.reject(refusal) })).rejects.toBe(refusal);
  expect(await contents(client)).toEqual(before);
  expect((await restored(path, client)).plan).toMatchObject({
    isInUse: true,
    replaces: [
      "the zone from UTC to Asia/Kathmandu",
      "the goal from 10000 to 7500",
      expect.stringMatching(/ring" from left out to counted/),
      expect.stringMatching(/quiet time .* from 24 h to 72 h/),
    ],
  });
  expect(await client.steps({ from: "2026-03-14", to: "2026-03-14" })).toMatchObject({ total: 1200 + 700 + 19_380 });
});

test("steps deleted after the backup stay deleted, and import brings them back under another name", async () => {
  const {
    old: { client },
    path,
  } = await setUp();
  await client.call("deleteSource", { source: "\ufeffring" });
  expect(await restored(path, client)).toMatchObject({ upload: { deleted: 2 } });
  expect((await client.call("sources")).sources.map(({ name }) => name)).toEqual(["fit", "idle watch"]);
  await importInto(client, [path], { source: "back" });
  expect(await client.steps({ from: "2026-03-14T08:00:00Z", to: "2026-03-14T09:00:00Z" })).toMatchObject({
    total: 1000,
  });
});

test("local times that were imported under another zone are not added a second time", async () => {
  const worker = new InProcessWorker();
  const [old, { client }] = [(await worker.addUser()).client, await worker.addUser()];
  const files = { "walks.csv": "time,steps\n2025-03-14 09:15,700\n" };
  await importInto(old, files, { zone: "Asia/Tokyo" });
  await importInto(client, files, { zone: "UTC" });
  const path = join(scratchFolder(), "backup");
  await backUp(path, old);
  await expect(restore(path, client)).rejects.toMatchObject({ code: "SOURCE_CONFLICT" });
});

test("a file that is cut, damaged or not a backup is refused before any request, and a re-saved one is not", async () => {
  const { worker, old, path, token } = await setUp();
  const text = readFileSync(path, "utf8");
  const lines = text.split(/(?<=\n)/);
  const unused = worker.client(token, () => expect.unreachable());
  const outcome = (content, client) => restore(join(folderOf({ file: content }), "file"), client);
  const bad = [
    ...lines.flatMap((line, at) => [lines.toSpliced(at, 1).join(""), lines.slice(0, at).join("") + line.slice(0, 20)]),
    text.replace('"steps":1000', '"steps":9000'),
    text.replace('"goal":7500', '"goal":7501'),
    text + text,
    gzipSync(text).subarray(0, 200),
    await exported(old.client, { format: "jsonl" }),
  ];
  for (const content of bad) await expect(outcome(content, unused)).rejects.toMatchObject({ code: "INVALID_IMPORT" });
  await expect(outcome(text.replace('"formatVersion":1', '"formatVersion":2'))).rejects.toMatchObject({
    code: "NEWER_FORMAT",
  });
  const resaved = `\ufeff${text.replaceAll("\n", "\r\n")}\r\n`;
  for (const content of [resaved, Buffer.from(resaved, "utf16le"), text.trimEnd(), gzipSync(text)]) {
    expect((await outcome(content)).backup).toMatchObject({ intervals: 4, tombstones: 4 });
  }
});

test("a backup has no secret, replaces no file unasked, and leaves nothing if it breaks off", async () => {
  const worker = new InProcessWorker();
  const { client, token } = await worker.addUser();
  await worker.addWebhook(client);
  const folder = scratchFolder();
  const path = join(folder, "backup");
  writeFileSync(path, "earlier");
  await expect(backUp(path, client)).rejects.toMatchObject({ code: "FILE_EXISTS" });
  const cutting = worker.client(token, async (url, init) =>
    url.includes("/export")
      ? new Response("{", { headers: { "content-type": "application/jsonl" } })
      : worker.fetch(url, init),
  );
  await expect(backUp(path, cutting, { overwrite: true })).rejects.toMatchObject({ code: "EXPORT_CUT_OFF" });
  expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["backup"], "earlier"]);
  await backUp(path, client, { overwrite: true });
  expect(readFileSync(path, "utf8")).not.toMatch(/sw_|whsec_|receiver\.example/);
  const { client: empty } = await worker.addUser();
  expect(await restore(path, empty)).toMatchObject({ missingDestinations: ["webhook"] });
});

test("a Worker without the routes for tombstones can be backed up, with a warning, and is not half restored", async () => {
  const { worker, old, path, token, client } = await setUp();
  const older = (url, init) => worker.fetch(url.replace("/tombstones", "/unknown"), init);
  const warnings = [];
  const options = { overwrite: true, onWarning: (warning) => warnings.push(warning) };
  expect(await backUp(path, worker.client(old.token, older), options)).toMatchObject({ intervals: 4, tombstones: 0 });
  expect(warnings.join()).toMatch(/too old/);
  await expect(restore(path, worker.client(token, older))).rejects.toThrow(/too old/);
  expect(await client.call("account")).toMatchObject({ zone: "UTC" });
});

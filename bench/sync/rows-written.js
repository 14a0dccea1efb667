import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { GoogleStandIn } from "../../dist/simulators/services/index.js";
import { printTable } from "../support/table.js";
import { DAY, MINUTE, minutes, ringSync, text, withWorkerd } from "./workerd.js";

const SYNCS = 48;
const yesterday = Math.floor(Date.now() / DAY) * DAY - DAY;

const KINDS = {
  "a ring's hours": ringSync,
  "a watch's minutes": (nowMs) => ({
    source: "watch",
    intervals: minutes(nowMs - 30 * MINUTE, 30),
  }),
  "no steps": () => ({ source: "ring", intervals: [] }),
};

/** The rows written by an upload and its deliveries, until the destination is up to date. */
async function rowsOf(upload, client, meter) {
  await meter();
  await client.upload(upload);
  while ((await client.call("account")).destinations.some(({ backlogDays }) => backlogDays > 0)) await sleep(20);
  return (await meter()).written;
}

/** Resolves to the counts of each of so many half-hourly syncs, with Google Fit's stand-in connected. */
export async function measureSyncs(name, syncs) {
  const syncAt = KINDS[name];
  const google = new GoogleStandIn();
  const server = await google.listen();
  return withWorkerd(google.variables(server.url), async ({ addUser, meter }) => {
    const client = await addUser();
    await fetch((await client.call("connectGoogleFit", { history: true })).url);
    // The first sync is not counted, because it also creates the source and Google's data source.
    await rowsOf({ ...syncAt(yesterday - 20 * MINUTE), heardAt: text(Date.now()) }, client, meter);
    const counts = [];
    for (let index = 0; index < syncs; index++) {
      // heardAt is now, although the steps are yesterday's. Otherwise the source would be announced as quiet.
      const upload = { ...syncAt(yesterday + (10 + 30 * index) * MINUTE), heardAt: text(Date.now()) };
      counts.push({
        intervals: upload.intervals.length,
        rows: await rowsOf(upload, client, meter),
        repeated: await rowsOf(upload, client, meter),
      });
    }
    assert.equal(google.total(), (await client.steps({ from: text(yesterday - DAY), to: text(Date.now()) })).total);
    return counts;
  }).finally(() => server.close());
}

export async function rowsWritten() {
  const rows = [
    ["Half-hourly sync of", "Intervals", "Rows, mean", "Rows, most", "Most beyond its intervals", "Repeated"],
  ];
  for (const name of Object.keys(KINDS)) {
    const counts = await measureSyncs(name, SYNCS);
    const mean = (key) => counts.reduce((sum, count) => sum + count[key], 0) / SYNCS;
    const most = (count) => String(Math.max(...counts.map(count)));
    rows.push([
      name,
      mean("intervals"),
      mean("rows"),
      most((count) => count.rows),
      most((count) => count.rows - count.intervals),
      most((count) => count.repeated),
    ]);
  }
  printTable(
    "Rows written over a day of syncs, with Google Fit's stand-in connected; alarms and delivery included",
    rows,
  );
}

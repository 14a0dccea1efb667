// A month of the real agent with a simulated ring and watch, on a virtual clock, in a process of its own.
// Its database is on disk. The Worker is a stub that accepts everything, so that only the agent is measured.

import assert from "node:assert/strict";
import { mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { Agent, withDatabase } from "../../dist/host/agent/index.js";
import { keepHeapSmall } from "../../dist/host/cli/small-heap.js";
import { SimulatedRing, SimulatedWatch } from "../../dist/simulators/devices/index.js";
import { SyncClient } from "../../dist/sync/index.js";
import { MINUTE, VirtualClock } from "../../test/support/virtual-clock.js";
import { printTable } from "../support/table.js";
import { heldBytes } from "../support/timing.js";

keepHeapSmall();
const folder = process.argv[2];
const clock = new VirtualClock("2026-03-01T00:00:30Z");
const bootedAtMs = Date.now();
const wearables = {
  "colmi-r02": new SimulatedRing({ utcOffsetMinutes: 0, history: false }),
  infinitime: new SimulatedWatch({ utcOffsetMinutes: 0 }),
};

let uploads = 0;
async function stubWorker(url, { body }) {
  if (String(url).endsWith("/v1/sources/agent")) return Response.json({ zone: "UTC", sources: [] });
  if (body === null) return Response.json({ now: new Date().toISOString() });
  uploads++;
  return Response.json({ accepted: JSON.parse(body).intervals.length, refused: [] });
}

const devices = Object.entries(wearables).map(([name, device]) => ({
  source: name,
  protocol: name,
  link: async () => device.connect(),
}));
const rows = [["After day", "Heap, MB", "Resident, MB", "Database, MB"]];

mkdirSync(folder);
await withDatabase(folder, async (sql) => {
  const stop = new AbortController();
  const running = new Agent(devices, {
    sql,
    clock: { boot: "only", uptimeMs: () => Date.now() - bootedAtMs, wallMs: () => Date.now() },
    client: new SyncClient({ url: "https://worker.example", token: "token", fetch: stubWorker }),
    zone: "UTC",
    periodMs: 30 * MINUTE,
    onEvent: ({ type, message }) => assert.notEqual(type, "problem", message),
  }).run(stop.signal);
  for (let day = 1; day <= 30; day++) {
    for (let stretch = 0; stretch < 144; stretch++) {
      for (const device of Object.values(wearables)) device.walk(70);
      await clock.advance(10 * MINUTE);
    }
    const bytes = [heldBytes(), process.memoryUsage().rss, statSync(join(folder, "agent.db")).size];
    if (day === 2 || day % 10 === 0) rows.push([String(day), ...bytes.map((count) => count / 1e6)]);
  }
  stop.abort();
  await clock.until(running);
});
assert.ok(uploads >= 2 * 48 * 30);
printTable(`A simulated month of a ring and a watch, in ${uploads} uploads`, rows);

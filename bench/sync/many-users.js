import assert from "node:assert/strict";
import { printTable } from "../support/table.js";
import { DAY, MINUTE, ringSync, text, withWorkerd } from "./workerd.js";

const USERS = 1000;
const SYNCS = 48;
const AT_ONCE = 16;
const yesterday = Math.floor(Date.now() / DAY) * DAY - DAY;

/** Each request opens a new connection: agents share none, and no connection stays open between half-hourly uploads. */
const onNewConnection = (url, init) => fetch(url, { ...init, headers: { ...init.headers, connection: "close" } });

/** Resolves to the requests per second. Any failed request fails the benchmark. */
async function rate(items, work) {
  const queue = items.values();
  const startMs = performance.now();
  await Promise.all(
    Array.from({ length: AT_ONCE }, async () => {
      for (const item of queue) await work(item);
    }),
  );
  return (1000 * items.length) / (performance.now() - startMs);
}

export function manyUsers() {
  return withWorkerd({}, async ({ addUser }) => {
    const clients = [];
    await rate(Array(USERS).fill(), async () => clients.push(await addUser({ fetch: onNewConnection })));
    const rates = { upload: 0, clock: 0 };
    for (let index = 1; index <= SYNCS; index++) {
      const upload = ringSync(yesterday + 30 * index * MINUTE - 10 * MINUTE);
      rates.clock += (await rate(clients, (client) => client.call("time"))) / SYNCS;
      rates.upload +=
        (await rate(clients, async (client) => assert.deepEqual((await client.upload(upload)).refused, []))) / SYNCS;
    }
    const day = { from: text(yesterday), to: text(yesterday + DAY) };
    await rate(clients, async (client) => assert.equal((await client.steps(day)).total, 24 * 60 - 10));
    printTable(
      `${USERS} users each make a day's ${SYNCS} syncs, ${AT_ONCE} at a time. None failed, and every total is right`,
      [
        ["Request", "A second", "Against the clock"],
        ["the Worker's clock, which wakes no object", rates.clock, 1],
        ["an upload, on disk before it is answered", rates.upload, rates.upload / rates.clock],
      ],
    );
  });
}

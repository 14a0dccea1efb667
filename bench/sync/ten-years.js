import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { figure, printTable } from "../support/table.js";
import { median } from "../support/timing.js";
import { DAY, MINUTE, minutes, text, withWorkerd } from "./workerd.js";

const ROUNDS = 41;
const MINUTES_PER_DAY = 1440;
const today = Math.floor(Date.now() / DAY) * DAY;

/** Uploads an interval for every minute of `days` days, up to the start of yesterday. */
async function fill(client, days) {
  for (let day = days; day > 0; day--) {
    const upload = { source: "watch", intervals: minutes(today - (day + 1) * DAY, MINUTES_PER_DAY) };
    await client.upload(upload).catch(async (error) => {
      if (error.status !== 429) throw error;
      await sleep(5000);
      await client.upload(upload);
    });
  }
}

export function tenYears() {
  return withWorkerd({}, async ({ addUser, meter }) => {
    const [month, decade] = [await addUser(), await addUser()];
    await fill(month, 31);
    await fill(decade, 3653);
    await sleep(10_000);
    const works = {
      "an upload of 30 minutes": (client, round) =>
        client.upload({ source: "watch", intervals: minutes(today - DAY + 30 * round * MINUTE, 30) }),
      "a month by day": async (client) =>
        assert.equal(
          (await client.steps({ from: text(today - 32 * DAY), to: text(today - DAY) })).total,
          31 * MINUTES_PER_DAY * 10,
        ),
    };
    const rows = [["Work", "One month stored, ms", "Ten years stored, ms", "Ratio", "Rows read"]];
    for (const [name, work] of Object.entries(works)) {
      const runs = [month, decade].map((client) => ({ client, times: [] }));
      for (let round = 0; round < ROUNDS; round++) {
        for (const run of runs) {
          const startMs = performance.now();
          await work(run.client, round);
          run.times.push(performance.now() - startMs);
          run.read = (await meter()).read;
        }
      }
      const [short, long] = runs.map(({ times }) => median(times));
      rows.push([name, short, long, `${figure(long / short)}×`, runs.map(({ read }) => read).join(" and ")]);
    }
    printTable(
      `With an interval for every minute (5,260,320 in ten years); medians of ${ROUNDS} alternating rounds`,
      rows,
    );
  });
}

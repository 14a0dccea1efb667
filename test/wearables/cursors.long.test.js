// The slower tests of a long history that is read from a cursor. Every device is simulated.

import { expect, test } from "vitest";
import { AGENT_TABLES } from "../../dist/host/agent/index.js";
import { ledgerTotal, loseDatabase } from "../agent/harness.js";
import { crashingSql } from "../simulation/crashing-sql.js";
import { Luck } from "../support/luck.js";
import { memorySql } from "../support/memory-sql.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { failUploads, measureQueries, wearingMiBand, withHistory } from "./cursor-world.js";

test("each batch is kept with its cursor, at whichever write the agent crashes", async () => {
  const world = await withHistory(3, DAY);
  for (let crashAt = 0, hasCrashed = true; hasCrashed; crashAt++) {
    const { token, client } = await world.worker.addUser();
    const sql = memorySql(AGENT_TABLES);
    let moments = 0;
    const luck = { strikes: () => moments++ === crashAt };
    Object.assign(world, { token, sql: crashingSql(sql, { luck, name: "agent", onDeath() {} }) });
    await world.once().catch(({ code }) => expect(code).toBe("DATABASE_FAILED"));
    hasCrashed = world.sql.dead;
    const cursorMs = sql.run("SELECT cursor_ms AS ms FROM cursors")[0]?.ms;
    const stored = sql.run("SELECT 1 FROM buckets UNION ALL SELECT 1 FROM journal WHERE reading LIKE '%steps%'");
    expect(stored.length).toBe(world.device.records.filter(([ms]) => ms < cursorMs).length);
    world.sql = sql;
    expect([await world.once(), await ledgerTotal(client)]).toEqual([true, world.device.total]);
    expect(world.device.asked.at(-1)).toBe(cursorMs);
  }
});

test("no query returns a whole history, even if it came as one batch", async () => {
  const whole = {
    name: "whole",
    async *read({ link }) {
      const buckets = [...link.band.batchesSince()].flatMap((batch) => batch.buckets);
      yield { kind: "buckets", buckets, cursorMs: Date.now() };
    },
  };
  const world = await withHistory(3, MINUTE, { protocol: whole });
  const { mostRows, mostText } = await measureQueries(world, async () => {
    failUploads(world);
    await world.once();
    // This makes the agent queue every stored bucket again.
    world.sql.run("UPDATE outbox SET steps = 0 WHERE id = 1");
    await world.once();
  });
  expect([mostRows, world.status().backlog]).toEqual([2000, 2 * 3 * 1440 - 1]);
  expect(mostText).toBeLessThan(250_000);
});

test("a Mi Band's 100 days survive crashes, and a second read in another zone and season moves nothing", async () => {
  const world = await wearingMiBand({ days: 100, mtu: 247 }, { zone: "Europe/Berlin", at: "2026-10-20T15:00:20Z" });
  const { sql } = world;
  for (const crashAt of [150, 150, 3000, 20_000]) {
    let moments = 0;
    world.sql = crashingSql(sql, { luck: { strikes: () => moments++ === crashAt }, name: "agent", onDeath() {} });
    await expect(world.once()).rejects.toMatchObject({ code: "DATABASE_FAILED" });
  }
  world.sql = sql;
  expect([await world.once(), await world.total()]).toEqual([true, world.device.total]);
  const spans = await world.spans();
  expect(spans.every(([start, length]) => start % MINUTE === 0 && length === MINUTE)).toBe(true);
  loseDatabase(world);
  await world.clock.advance(10 * DAY);
  world.zone = "America/Denver";
  Object.assign(world.device, { utcOffsetMinutes: 60, clockAheadMs: 2 * MINUTE });
  expect([await world.once(), await world.spans()]).toEqual([true, spans]);
});

test.each(Array.from({ length: 40 }, (_, index) => index + 1))(
  "a Mi Band whose clock jumps between reads loses and doubles no step (seed %i)",
  async (seed) => {
    const luck = new Luck(seed);
    const world = await wearingMiBand({ days: 2, mtu: 247 }, { clock: luck.pick(["keep", "set"]) });
    const walk = () => world.walk(luck.between(0, 8), () => luck.between(1, 60));
    await world.once();
    for (let visit = 0; visit < 12; visit++) {
      await walk();
      await world.clock.advance(luck.pick([0, 20 * MINUTE, 5 * HOUR]));
      const jumpMs = luck.pick([-1, 1]) * luck.pick([40_000, 6 * MINUTE, HOUR, 9 * HOUR, 400 * DAY]);
      if (luck.chance(0.4)) world.device.clockAheadMs += jumpMs;
      await walk();
      await world.clock.advance(2 * MINUTE);
      expect(await world.once()).toBe(true);
    }
    await world.clock.advance(DAY);
    await world.once();
    expect([await world.total(), world.messages("problem")]).toEqual([world.device.total, []]);
  },
);

test("a Mi Band that has been away for longer than a transfer may be is read from a year ago", async () => {
  const world = await wearingMiBand({ history: false, mtu: 515 });
  await world.walk(1);
  await world.once();
  await world.clock.advance(410 * DAY);
  await world.walk(1);
  expect([await world.once(), await world.total()]).toEqual([true, 100]);
});

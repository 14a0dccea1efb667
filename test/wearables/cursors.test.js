// A long history that is read from a cursor, through the real agent and Worker. The band is made up.

import { describe, expect, test } from "vitest";
import { StepwireError } from "../../dist/devices/index.js";
import { Agent } from "../../dist/host/agent/index.js";
import { ledgerTotal, loseDatabase } from "../agent/harness.js";
import { memorySql, snapshotOf } from "../support/memory-sql.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { Band, bandReader } from "./cursor-band.js";
import { failUploads, measureQueries, wearingBand, withHistory } from "./cursor-world.js";

const changesOf = ({ sql }) => sql.run("SELECT total_changes() AS count")[0].count;

describe("a first read of 100 days", () => {
  test("shows progress, stores every minute at its time, and is followed by short reads", async () => {
    const world = await withHistory(100, 4 * HOUR);
    expect(await world.once()).toBe(true);
    expect(world.messages("progress")).toEqual(
      Array.from({ length: 10 }, (_, index) => `Reading its history: ${10 * index + 10}%.`),
    );
    expect(world.messages("uploaded")).toEqual(["Uploaded 500 intervals, with 100 to go.", "Uploaded 100 intervals."]);
    await world.walk(3);
    const { rows } = await measureQueries(world, world.once);
    expect(await world.spans()).toEqual(world.ownSpans());
    expect([world.device.asked, world.messages("problem")]).toEqual([[undefined, Date.parse("2026-04-14T15:00Z")], []]);
    expect(world.messages("read").at(-1)).toBe("Read its recent history: 153 steps.");
    expect(rows).toBeLessThan(100);
  });

  test("goes on from its cursor after the link breaks", async () => {
    const world = await withHistory(100, DAY);
    world.device.batchesLeft = 40;
    expect([await world.once(), await world.spans()]).toEqual([false, world.ownSpans().slice(0, 40)]);
    world.device.batchesLeft = 100;
    expect([await world.once(), await world.spans()]).toEqual([true, world.ownSpans()]);
    expect(world.device.asked).toEqual([undefined, Date.parse("2026-02-13")]);
  });

  test("writes about one row of the Worker for each day, and not one for each minute", async () => {
    const world = await withHistory(100, 4 * HOUR);
    const before = changesOf(world.account);
    await world.once();
    expect(changesOf(world.account) - before).toBeLessThan(120);
  });

  test("adds and moves nothing when it is repeated from an empty folder, in another zone and season", async () => {
    const world = await withHistory(100, 12 * HOUR, { zone: "Europe/Berlin", at: "2026-03-20T15:00:20Z" });
    await world.once();
    loseDatabase(world);
    Object.assign(world, { zone: "Pacific/Auckland" }).device.aheadMs = 3 * MINUTE;
    await world.clock.advance(30 * DAY);
    const before = changesOf(world.account);
    expect([await world.once(), await world.spans()]).toEqual([true, world.ownSpans()]);
    expect(changesOf(world.account) - before).toBeLessThan(120);
  });
});

test("the database stops growing", async () => {
  const world = await wearingBand();
  const rows = [];
  for (let day = 1; day <= 200; day += 10) {
    await world.walk(5);
    await world.once();
    await world.clock.advance(10 * DAY);
    rows.push(world.sql.run("SELECT 1 FROM buckets UNION ALL SELECT 1 FROM sent").length);
  }
  expect([rows.at(-1), await world.total()]).toEqual([rows[12], world.device.total]);
});

test("a reader that sends its whole history each time does not fill the journal while offline", async () => {
  const forgetful = { ...bandReader, read: (visit) => bandReader.read({ ...visit, sinceMs: undefined }) };
  const world = await withHistory(5, DAY, { protocol: forgetful });
  world.online = false;
  await world.start();
  await world.clock.advance(3 * HOUR);
  expect([world.device.asked.length, world.status().backlog]).toEqual([7, 5]);
});

describe("nothing is lost or doubled after", () => {
  test.each(["cursor_ms = cursor_ms + (1 << 30)", "source = 'bane'", "ahead_ms = 'x'"])(
    "damage to the cursor (%s)",
    async (change) => {
      const world = await withHistory(5, HOUR);
      await world.once();
      await world.walk(3);
      world.sql.run(`UPDATE cursors SET ${change}`);
      expect([await world.once(), await world.spans()]).toEqual([true, world.ownSpans()]);
      expect(world.messages("uploaded").at(-1)).toBe("Uploaded 3 intervals.");
    },
  );

  test("damage to a waiting batch", async () => {
    const world = await withHistory(5, HOUR);
    world.online = false;
    await world.start();
    world.sql.run("UPDATE journal SET reading = replace(reading, '60000', '60001') WHERE id = 3");
    world.online = true;
    await world.clock.advance(HOUR);
    expect([await world.spans(), world.status().setAside.length]).toEqual([world.ownSpans(), 1]);
  });

  test("damage to a batch that is found while the visit goes on", async () => {
    const slow = {
      name: "slow",
      async *read(visit) {
        for await (const reading of bandReader.read(visit)) {
          yield reading;
          await new Promise((resolve) => setTimeout(resolve, 10_000));
        }
      },
    };
    const world = await withHistory(5, HOUR, { protocol: slow });
    await world.start();
    await world.clock.advance(40_000);
    world.sql.run("UPDATE journal SET reading = replace(reading, '60000', '60001') WHERE id = 3");
    await world.clock.advance(HOUR);
    expect([await world.spans(), world.status().setAside.length]).toEqual([world.ownSpans(), 1]);
  });

  test.each(["end_ms = end_ms + (1 << 50)", "start_ms = start_ms + 90000", "source = 'bane'"])(
    "damage to the newest stored bucket (%s)",
    async (change) => {
      const world = await wearingBand();
      await world.walk(3);
      await world.once();
      world.sql.run(`UPDATE buckets SET ${change} WHERE start_ms = (SELECT MAX(start_ms) FROM buckets)`);
      await world.walk(3);
      expect([await world.once(), await world.spans()]).toEqual([true, world.ownSpans()]);
      expect(world.status().setAside).toHaveLength(1);
    },
  );

  test("agent.db is replaced by an older copy", async () => {
    const world = await withHistory(5, HOUR);
    await world.once();
    const copy = snapshotOf(world.sql.database);
    await world.walk(5);
    await world.once();
    world.sql = memorySql(undefined, copy);
    await world.walk(5);
    expect([await world.once(), await world.spans()]).toEqual([true, world.ownSpans()]);
  });

  test("the same, if the copy's batches were waiting and only some were uploaded since", async () => {
    const world = await withHistory(5, 10 * MINUTE);
    world.online = false;
    await world.once();
    const copy = snapshotOf(world.sql.database);
    world.online = true;
    failUploads(world, 1);
    await world.once();
    Object.assign(world, { sql: memorySql(undefined, copy), fetch: world.worker.fetch });
    expect([await world.once(), await world.spans()]).toEqual([true, world.ownSpans()]);
  });

  test("the ledger is restored from before the first read, with the band away", async () => {
    const world = await withHistory(100, DAY);
    const copy = snapshotOf(world.account.sql.database);
    await world.once();
    world.account.sql = memorySql(undefined, copy);
    world.leave();
    await world.once();
    expect(await world.spans()).toEqual(world.ownSpans());
  });

  test("the token is changed to that of a new account", async () => {
    const world = await withHistory(100, DAY);
    await world.once();
    const { token, client } = await world.worker.addUser();
    world.token = token;
    expect([await world.once(), await ledgerTotal(client)]).toEqual([true, world.device.total]);
  });

  test("another band takes the source's name", async () => {
    const world = await wearingBand({ band: { identity: "first" } });
    const other = new Band({ identity: "second" }).fill(3, DAY);
    const walked = await world.walk(3);
    await world.once();
    world.device = other;
    await world.once();
    expect([other.asked, await world.spans()]).toEqual([[undefined], [...world.ownSpans(), ...walked]]);
  });
});

test("impossible minutes are set aside in one report, and the others are kept", async () => {
  const world = await wearingBand();
  await world.walk(6, (minute) => (minute % 2 ? 65_535 : 100));
  expect([await world.once(), await world.total()]).toEqual([true, 300]);
  expect(world.messages("problem")).toEqual([expect.stringContaining("Set aside 196,605 steps")]);
});

describe("a reader from outside", () => {
  const yielding = (reading) =>
    async function* () {
      yield reading;
    };
  const withBucket = (change) =>
    yielding({ kind: "buckets", buckets: [{ clockMs: 1e12, lengthMs: MINUTE, steps: 1, ...change }], cursorMs: 1e12 });

  test.each([
    ["yields a number", yielding(7), /cannot be stored \(the reading: .*docs\/readers.md/],
    ["yields undefined", yielding(undefined), /cannot be stored \(the reading: /],
    ["yields an unknown kind", yielding({ kind: "minutes" }), /cannot be stored \(kind: /],
    ["yields a date for a time", withBucket({ clockMs: new Date(0) }), /buckets.0.clockMs: /],
    ["yields half a step", withBucket({ steps: 0.5 }), /buckets.0.steps: must be a whole number/],
    ["yields a bucket with no length", withBucket({ lengthMs: 0 }), /buckets.0.lengthMs: /],
    ["yields a key with a line feed", withBucket({ key: "a\nb" }), /buckets.0.key: .*control character/],
    ["yields no number for a cursor", yielding({ kind: "buckets", buckets: [], cursorMs: Number.NaN }), /cursorMs: /],
    ["yields a step at no possible time", yielding({ kind: "steps", uptimesMs: [1e300] }), /uptimesMs.0: /],
    ["yields nothing", async function* () {}, /ended without yielding a reading/],
    ["returns nothing", () => {}, /did not return an async iterable/],
    ["is an async function", () => Promise.reject(new Error("Oops")), /did not return an async iterable/],
    ["throws a plain error", () => JSON.parse("{"), /^Reading failed: .*JSON/],
    ["throws its own error", failWithAdvice, /^Wake it/],
  ])("that %s gets a clear problem, and the other devices go on", async (_, read, message) => {
    const { sql, client, clock, device, total } = await withHistory(1, HOUR);
    const link = async () => device.connect();
    const devices = [
      { source: "bad", protocol: { name: "bad", read }, link },
      { source: "band", protocol: bandReader, link },
    ];
    const events = [];
    const hostClock = { boot: "only", uptimeMs: () => MINUTE, wallMs: () => Date.now() };
    const setup = { sql, client, clock: hostClock, zone: "UTC", periodMs: HOUR, onEvent: (each) => events.push(each) };
    expect([await clock.until(new Agent(devices, setup).once()), await total()]).toEqual([false, device.total]);
    expect(events.filter(({ source }) => source === "bad")).toMatchObject([
      { type: "problem", message: expect.stringMatching(message) },
    ]);
    expect(sql.run("SELECT source FROM cursors")).toEqual([{ source: "band" }]);
  });

  function failWithAdvice() {
    throw new StepwireError("TIMEOUT", "Wake it.");
  }

  test("may yield nothing once it has a cursor", async () => {
    const quiet = { name: "quiet", read: (visit) => (visit.sinceMs ? [] : bandReader.read(visit)) };
    const world = await withHistory(1, HOUR, { protocol: quiet });
    expect([await world.once(), await world.once(), world.messages("problem")]).toEqual([true, true, []]);
  });

  test("may give times with fractions of a millisecond", async () => {
    const world = await wearingBand({ protocol: { name: "exact", read: withBucket({ clockMs: 1e12 + 0.25 }) } });
    expect([await world.once(), await world.spans()]).toEqual([true, [[1e12, MINUTE, 1]]]);
  });
});

import { describe, expect, test } from "vitest";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import * as bandHooks from "../fixtures/band-hooks.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { SimulatedBand } from "../support/wearables.js";
import { loseDatabase, wearing } from "./harness.js";

const ringWith = ({ at = "2026-03-14T15:10:00Z", utcOffsetMinutes = 0, history = false, ...options } = {}) =>
  wearing("ring", () => new SimulatedRing({ utcOffsetMinutes, history }), { at, ...options });

/** The wearer takes a hundred steps in each of so many hours. */
async function walkHourly({ device, clock }, hours) {
  for (let hour = 0; hour < hours; hour++) {
    device.walk(100);
    await clock.advance(HOUR);
  }
}

const isSteps = (request, daysAgo) => request[0] === 0x43 && request[1] === daysAgo;

describe("a ring's history", () => {
  test("is read in full at once, and the ring is disconnected until the next read", async () => {
    const world = await ringWith({ history: true });
    await world.start();
    expect(await world.total()).toBe(world.device.total);
    await world.clock.advance(HOUR);
    expect(await Promise.all(world.links.map(({ closed }) => closed))).toEqual([undefined, undefined, undefined]);
    expect((await world.client.call("sources")).sources).toMatchObject([
      { battery: 76, heardAt: "2026-03-14T16:10:00.000Z" },
    ]);
  });

  test("is fetched for every day of an absence that the ring still holds", async () => {
    const world = await ringWith();
    await world.start();
    world.leave();
    for (let day = 0; day < 10; day++) {
      await world.clock.advance(DAY);
      world.device.walk(1000 + day);
    }
    world.inRange = true;
    await world.clock.advance(6 * MINUTE);
    expect(Object.values(await world.days())).toEqual([1002, 1003, 1004, 1005, 1006, 1007, 1008, 1009]);
    expect(world.messages("problem")).toEqual(["It is out of range."]);
  });

  test("is kept through two months offline, in a journal that grows only with the steps", async () => {
    const world = await ringWith();
    world.online = false;
    for (let day = 0; day < 60; day += 4) {
      await walkHourly(world, 2);
      await world.clock.advance(4 * DAY - 2 * HOUR);
      expect(await world.once()).toBe(false);
    }
    expect(world.status().backlog).toBe(15);
    world.online = true;
    expect([await world.once(), await world.total(), world.status().backlog]).toEqual([true, 3000, 0]);
  });

  test.each([
    ["a missing row", (packets) => packets.toSpliced(2, 1)],
    ["a missing last row", (packets) => packets.slice(0, -1)],
    ["a corrupt row", (packets) => packets.with(2, packets[2].with(9, 1))],
  ])("with %s is reported and read again, and never stored incomplete", async (_, damage) => {
    const world = await ringWith();
    await walkHourly(world, 3);
    await world.clock.advance(DAY);
    world.device.walk(7);
    let faults = 4;
    world.device.tamper = (packets, request) => (isSteps(request, 1) && faults-- > 0 ? damage(packets) : packets);
    expect([await world.once(), await world.days()]).toEqual([false, { "2026-03-15": 7 }]);
    expect(world.messages("problem").at(-1)).toMatch(/^Yesterday could not be read, and none of it was stored/);
    expect([await world.once(), await world.days()]).toEqual([true, { "2026-03-14": 300, "2026-03-15": 7 }]);
    expect(world.messages("problem").at(-1)).toMatch(/^Yesterday is being read again/);
  });

  test("with a day that can never be read is still read at its usual pace, and has its clock set", async () => {
    const world = await ringWith({ history: true, clock: "set" });
    world.device.tamper = (packets, request) => (isSteps(request, 7) ? packets.toSpliced(2, 1) : packets);
    await world.start();
    await world.clock.advance(HOUR);
    const [links, problems] = [world.links.length, world.messages("problem").length];
    await world.clock.advance(7 * HOUR);
    expect([world.links.length - links, world.messages("problem").length - problems]).toEqual([14, 0]);
    expect(world.messages("notice")).toEqual([expect.stringContaining("Set its clock")]);
    expect(world.status().devices).toMatchObject([
      { lastAt: expect.any(String), problem: expect.stringContaining("The day 7 days ago could not be read") },
    ]);
  });

  test("is not doubled after the database is lost, even under another zone", async () => {
    const world = await ringWith({ history: true });
    await world.once();
    loseDatabase(world);
    world.zone = "Asia/Tokyo";
    await world.once();
    expect(await world.total()).toBe(world.device.total);
  });

  test("has an impossible hour set aside, and the others kept", async () => {
    const world = await ringWith();
    world.device.walk(65_535);
    await world.clock.advance(HOUR);
    await walkHourly(world, 1);
    await world.once();
    await world.once();
    expect([await world.total(), world.messages("problem")]).toEqual([
      100,
      [expect.stringContaining("Set aside 65,535 steps")],
    ]);
  });
});

describe("a ring's clock", () => {
  describe.each([
    ["into summer time", "2026-03-28T21:10:00Z", 60, "2026-03-29T05"],
    ["out of summer time", "2026-10-24T21:10:00Z", 120, "2026-10-25T05"],
  ])("%s", (_, at, utcOffsetMinutes, ninthHour) => {
    const inBerlin = (clock) => ringWith({ at, zone: "Europe/Berlin", utcOffsetMinutes, clock });

    test("keeps its offset if it is left alone, and each hour is where it belongs", async () => {
      const world = await inBerlin("keep");
      await world.start();
      await walkHourly(world, 12);
      const hours = await world.hours({ zone: "UTC" });
      expect([Object.values(hours), hours[ninthHour]]).toEqual([Array(12).fill(100), 100]);
    });

    test("is set after its history is read, which is reported, and no step is lost or doubled", async () => {
      const world = await inBerlin("set");
      await world.start();
      await walkHourly(world, 12);
      expect([await world.total(), (await world.hours({ zone: "UTC" }))[ninthHour]]).toEqual([1200, 100]);
      expect(world.device.clockAheadMs).toBe((180 - utcOffsetMinutes) * MINUTE);
      expect(world.messages("notice")).toEqual(Array(2).fill(expect.stringContaining("Set its clock to")));
    });

    test("can be left to a phone that keeps it on local time", async () => {
      const world = await inBerlin("local");
      await world.start();
      await walkHourly(world, 4);
      world.device.clockAheadMs = (180 - utcOffsetMinutes) * MINUTE;
      await walkHourly(world, 8);
      expect([await world.total(), (await world.hours({ zone: "UTC" }))[ninthHour]]).toEqual([1200, 100]);
    });
  });

  test.each(["America/Los_Angeles", "Asia/Tokyo"])(
    "is set for %s after travel, and what was stored stays where it was",
    async (zone) => {
      const world = await ringWith({ clock: "set" });
      await world.start();
      await walkHourly(world, 10);
      const before = await world.hours();
      await world.stop();
      world.zone = zone;
      await world.start();
      expect(await world.hours()).toEqual(before);
      await walkHourly(world, 14);
      expect([await world.total(), (await world.hours())["2026-03-15T14"]]).toEqual([2400, 100]);
    },
  );

  test.each([
    ["years behind", -2000 * DAY],
    ["years ahead", 2000 * DAY],
    ["five hours ahead", 5 * HOUR],
  ])("that is suddenly %s is corrected for and reported", async (_, errorMs) => {
    const world = await ringWith();
    await world.start();
    await walkHourly(world, 2);
    world.device.clockAheadMs = errorMs;
    await walkHourly(world, 3);
    expect(await world.days()).toEqual({ "2026-03-14": 500 });
    expect(world.messages("notice")[0]).toMatch(/^Its clock is about .* The agent corrects for that/);
  });

  test.each([10, 60])("that falls back to the same date twice, %i days apart, loses no steps", async (days) => {
    const world = await ringWith({ clock: "set" });
    await walkHourly(world, 1);
    await world.once();
    for (const steps of [700, 900]) {
      world.device.steps.clear();
      world.device.clockAheadMs = Date.UTC(2024, 0, 1) - Date.now();
      world.device.walk(steps);
      await world.once();
      await world.clock.advance(days * DAY);
      world.device.walk(steps / 100);
      await world.clock.advance(HOUR);
      await world.once();
    }
    expect(Object.values(await world.days())).toEqual([800, 907, 9]);
  });

  test("that has jumped back is noticed although the ring has no steps for today", async () => {
    const world = await ringWith();
    await walkHourly(world, 1);
    await world.once();
    world.device.clockAheadMs = -400 * DAY;
    await world.clock.advance(DAY);
    world.device.walk(500);
    await world.clock.advance(2 * DAY);
    await world.once();
    expect(await world.days()).toEqual({ "2026-03-14": 100, "2026-03-15": 500 });
  });

  test("that stood still for a month does not count its last hour again", async () => {
    const world = await ringWith();
    world.device.walk(500);
    await world.once();
    await world.clock.advance(30 * DAY);
    world.device.clockAheadMs = -30 * DAY;
    world.device.walk(20);
    await world.once();
    expect(await world.total()).toBe(520);
  });

  test("is never set from a host that cannot reach the Worker", async () => {
    const world = await ringWith({ clock: "set" });
    Object.assign(world, { online: false, hostErrorMs: -30 * DAY });
    world.device.walk(100);
    await world.once();
    world.online = true;
    await world.once();
    expect([world.device.clockAheadMs, await world.hours()]).toEqual([0, { "2026-03-14T15": 100 }]);
  });
});

describe("a band that erases what is acknowledged", () => {
  async function bandWithMinutes(count, hooks = bandHooks) {
    const world = await wearing("band", () => new SimulatedBand(), { at: "2026-03-14T15:00:00Z", hooks });
    for (let minute = 0; minute < count; minute++) {
      world.device.walk(10);
      await world.clock.advance(MINUTE);
    }
    return world;
  }

  test("is logged in to, and acknowledged block by block, each only once it is on disk", async () => {
    const world = await bandWithMinutes(12);
    const onDiskAtErase = [];
    world.device.beforeErase = () => onDiskAtErase.push([world.sql.database.inTransaction, world.status().backlog]);
    await world.once();
    expect(onDiskAtErase).toEqual([
      [false, 1],
      [false, 2],
      [false, 3],
    ]);
    expect([await world.total(), world.device.minutes.size]).toEqual([120, 0]);
  });

  test("is not acknowledged, and nothing counts, while the trailer does not come", async () => {
    const world = await bandWithMinutes(3);
    world.device.tamper = (packets) => packets.slice(0, -1);
    expect([await world.once(), await world.total(), world.device.minutes.size]).toEqual([false, 0, 3]);
  });

  test("is not acknowledged when the disk is full, which ends the agent with a clear error", async () => {
    const world = await bandWithMinutes(500);
    world.sql.database.exec(`PRAGMA max_page_count = ${world.sql.run("PRAGMA page_count")[0].page_count}`);
    await expect(world.once()).rejects.toMatchObject({
      code: "DISK_FULL",
      message: expect.stringContaining("Free some space"),
    });
    expect(world.device.minutes.size).toBeGreaterThan(400);
    world.sql.database.exec("PRAGMA max_page_count = 100000");
    await world.once();
    expect(await world.total()).toBe(5000);
  });

  test("is reported when a hook fails", async () => {
    const world = await bandWithMinutes(1, { login: () => Promise.reject(new Error("wrong key")) });
    expect([await world.once(), world.messages("problem")]).toEqual([false, [expect.stringContaining("wrong key")]]);
  });
});

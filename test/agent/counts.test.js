import { describe, expect, test } from "vitest";
import { SimulatedWatch } from "../../dist/simulators/devices/index.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { SimulatedPedometer } from "../support/wearables.js";
import { loseDatabase, wearing } from "./harness.js";

const watchWith = (steps, { at = "2026-03-14T15:00:00Z", utcOffsetMinutes = 0, ...options } = {}) =>
  wearing("watch", () => new SimulatedWatch({ steps, utcOffsetMinutes }), { at, ...options });

describe("a daily total", () => {
  test("first read in mid-afternoon spans from midnight, and is uploaded at once", async () => {
    const world = await watchWith(4500);
    await world.start();
    const { intervals } = await world.client.call("intervals", { from: "2026-03-14", to: "2026-03-14" });
    expect(intervals).toMatchObject([
      { start: "2026-03-14T00:00:00.000Z", end: "2026-03-14T15:00:00.000Z", steps: 4500 },
    ]);
  });

  test.each([
    ["at once", 0],
    ["hours later", 3 * HOUR],
  ])("of 5,000, a reboot and 200 %s makes 5,200", async (_, pauseMs) => {
    const world = await watchWith(5000);
    await world.start();
    await world.clock.advance(pauseMs);
    world.device.reboot();
    world.device.walk(200);
    await world.clock.advance(HOUR);
    expect(await world.days()).toEqual({ "2026-03-14": 5200 });
  });

  test("puts steps in the minute in which they were taken, one interval each, and uploads every half hour", async () => {
    const world = await watchWith(0);
    await world.start();
    await world.clock.advanceTo("2026-03-14T15:20:00Z");
    for (let second = 0; second < 120; second++) {
      await world.clock.advance(second === 0 ? 500 : 1000);
      world.device.walk(2);
    }
    expect(await world.total()).toBe(0);
    await world.clock.advanceTo("2026-03-14T15:30:01Z");
    const { intervals } = await world.client.call("intervals", { from: "2026-03-14", to: "2026-03-14" });
    expect(intervals.map(({ start, steps }) => [start.slice(11, 19), steps])).toEqual([
      ["15:20:00", 120],
      ["15:21:00", 120],
    ]);
  });

  test("that is still yesterday's after midnight is not counted again", async () => {
    const world = await watchWith(8000, { at: "2026-03-14T23:50:00Z" });
    world.device.resetDelayMs = 20 * MINUTE;
    await world.once();
    await world.clock.advanceTo("2026-03-15T00:10:00Z");
    await world.once();
    expect(await world.days()).toEqual({ "2026-03-14": 8000 });
    await world.clock.advanceTo("2026-03-15T09:00:00Z");
    world.device.walk(9000);
    await world.once();
    expect(await world.days()).toEqual({ "2026-03-14": 8000, "2026-03-15": 9000 });
  });

  test("that is yesterday's, with steps that were never read, is corrected by the reset that follows", async () => {
    const world = await watchWith(8000, { at: "2026-03-14T21:00:00Z" });
    await world.once();
    world.device.walk(300);
    world.device.resetDelayMs = 7 * HOUR + 10_000;
    await world.clock.advanceTo("2026-03-15T07:00:00Z");
    await world.start();
    await world.clock.advance(MINUTE);
    world.device.walk(40);
    await world.clock.advance(HOUR);
    expect(await world.days()).toEqual({ "2026-03-14": 8300, "2026-03-15": 40 });
  });

  test("first read a minute before the day's own reset is still that day's", async () => {
    const world = await watchWith(1000, { at: "2026-03-14T21:00:00Z" });
    await world.once();
    await world.clock.advanceTo("2026-03-15T23:59:00Z");
    world.device.walk(2500);
    await world.start();
    await world.clock.advance(HOUR);
    expect(await world.days()).toEqual({ "2026-03-14": 1000, "2026-03-15": 2500 });
  });

  test.each([
    [8000, 6000],
    [1000, 6000],
    [100, 600],
  ])("of %i, and then a day's %i first seen just after its midnight, counts both whole", async (before, steps) => {
    const world = await watchWith(before);
    world.device.resetDelayMs = 30 * MINUTE;
    await world.once();
    await world.clock.advanceTo("2026-03-15T12:00:00Z");
    world.device.walk(steps);
    await world.clock.advanceTo("2026-03-16T00:05:00Z");
    await world.start();
    await world.clock.advance(HOUR);
    expect(await world.days()).toEqual({ "2026-03-14": before, "2026-03-15": steps });
  });

  test("that is yesterday's and still rising is not a new day's", async () => {
    const world = await watchWith(3000, { at: "2026-03-14T23:00:00Z" });
    world.device.resetDelayMs = 30 * MINUTE;
    await world.once();
    await world.clock.advanceTo("2026-03-15T00:19:00Z");
    await world.once();
    await world.clock.advance(MINUTE);
    world.device.walk(10);
    await world.once();
    expect(await world.days()).toEqual({ "2026-03-14": 3000, "2026-03-15": 10 });
  });

  test("that can only be yesterday's is still expected to reset", async () => {
    const world = await watchWith(8000, { at: "2026-03-14T21:00:00Z" });
    world.device.resetDelayMs = 20 * MINUTE;
    await world.once();
    world.device.walk(300);
    await world.clock.advanceTo("2026-03-15T00:05:00Z");
    await world.once();
    await world.clock.advanceTo("2026-03-15T18:00:00Z");
    world.device.walk(9000);
    await world.once();
    expect(await world.total()).toBe(17_300);
  });

  describe.each([
    ["seen", (world) => world.start()],
    ["unseen", (world) => world.once()],
  ])("that is yesterday's, but small enough for today's, with a reset that comes late and %s,", (_, read) => {
    async function totalsAfter(meanwhile) {
      const world = await watchWith(1000, { at: "2026-03-14T23:00:00Z" });
      world.device.resetDelayMs = 20 * MINUTE;
      await world.once();
      meanwhile(world);
      await world.clock.advanceTo("2026-03-15T00:10:00Z");
      await read(world);
      await world.clock.advance(8 * HOUR);
      world.device.walk(40);
      await (world.running ? world.clock.advance(HOUR) : world.once());
      return world.days();
    }

    test("is corrected", async () => {
      expect(await totalsAfter(({ device }) => device.walk(100))).toEqual({ "2026-03-14": 1100, "2026-03-15": 40 });
    });

    test("is not doubled by a new database", async () => {
      expect(await totalsAfter(loseDatabase)).toEqual({ "2026-03-14": 1000, "2026-03-15": 40 });
    });
  });

  describe.each([
    ["listens", (world) => (world.running ? world.clock.advance(MINUTE) : world.start())],
    ["reads once each time", (world) => world.once()],
  ])("while the agent %s,", (_, read) => {
    async function daysAfter(world, ...acts) {
      for (const act of acts) {
        act(world.device);
        await read(world);
        await world.clock.advance(30 * MINUTE);
      }
      return world.days();
    }

    test.each([4990, 3000, 200, 0])("is not doubled by a dip from 5,000 to %i", async (low) => {
      const acts = [4000, 5000, low, 5100].map((steps) => (watch) => watch.show(steps));
      expect(await daysAfter(await watchWith(0), ...acts)).toEqual({ "2026-03-14": 5100 });
    });

    test("counts a reboot in full when the total then passes its old level", async () => {
      const walks = [300, 400, 400].map((steps) => (watch) => watch.walk(steps));
      const days = await daysAfter(
        await watchWith(1000),
        () => {},
        (watch) => watch.reboot(),
        ...walks,
      );
      expect(days).toEqual({ "2026-03-14": 2100 });
    });

    test.each([
      ["the next morning", "2026-03-15", 3000, { "2026-03-14": 9000, "2026-03-15": 200 }],
      ["after a day out of range", "2026-03-16", 3000, { "2026-03-14": 6000, "2026-03-15": 3000, "2026-03-16": 200 }],
    ])("is yesterday's until the screen wakes %s", async (_, date, steps, days) => {
      const world = await watchWith(6000, { at: "2026-03-14T18:00:00Z" });
      await world.once();
      await world.clock.advanceTo(Date.parse(`${date}T00:00:00Z`) - HOUR);
      world.device.walk(steps);
      world.device.sleep();
      await world.clock.advanceTo(`${date}T07:00:00Z`);
      expect(
        await daysAfter(
          world,
          () => {},
          (watch) => watch.wake(),
          (watch) => watch.walk(200),
        ),
      ).toEqual(days);
    });
  });

  test("that dips to 0 in the morning stays today's", async () => {
    const world = await watchWith(100, { at: "2026-03-14T18:00:00Z" });
    await world.once();
    await world.clock.advanceTo("2026-03-15T09:00:00Z");
    world.device.walk(300);
    await world.start();
    world.device.dip(0);
    await world.clock.advance(HOUR);
    expect(await world.days()).toEqual({ "2026-03-14": 100, "2026-03-15": 300 });
  });

  test("first read just after midnight, and too large to be today's, is yesterday's", async () => {
    const world = await watchWith(8000, { at: "2026-03-15T00:05:00Z" });
    await world.once();
    expect(await world.days()).toEqual({ "2026-03-14": 8000 });
  });

  test("is neither doubled nor too low after the database is lost", async () => {
    const world = await watchWith(5000, { at: "2026-03-14T14:31:00Z" });
    await world.start();
    await world.clock.advanceTo("2026-03-14T15:00:30Z");
    world.device.walk(100);
    await world.clock.advanceTo("2026-03-14T15:02:00Z");
    await world.stop();
    loseDatabase(world);
    world.device.walk(50);
    await world.start();
    await world.clock.advance(2 * MINUTE);
    world.device.walk(30);
    await world.clock.advance(20 * MINUTE);
    world.device.walk(7);
    await world.clock.advance(HOUR);
    expect(await world.days()).toEqual({ "2026-03-14": 5187 });
  });

  test("of 536 million is set aside and reported, and the count goes on from before it", async () => {
    const world = await watchWith(5000);
    await world.start();
    for (const steps of [536_870_912, 536_870_913, 5100]) world.device.show(steps);
    await world.clock.advance(HOUR);
    expect(await world.total()).toBe(5100);
    expect(world.messages("problem")).toEqual([expect.stringContaining("Set aside 536,870,912 steps")]);
    expect(world.status().setAside).toMatchObject([{ source: "watch", steps: 536_870_912 }]);
  });

  test("that jumps by 65,536 for a moment is set aside", async () => {
    const world = await watchWith(5000);
    await world.start();
    await world.clock.advance(5 * HOUR);
    for (const steps of [70_536, 5010]) world.device.show(steps);
    await world.clock.advance(HOUR);
    expect([await world.total(), world.status().setAside]).toMatchObject([5010, [{ steps: 70_536 }]]);
  });

  test.each([
    ["a year and more", -400 * 1440, 0, MINUTE, 3100],
    ["past midnight", 0, 6 * HOUR, MINUTE, 3100],
    ["past midnight, and its old midnight passes", 0, 6 * HOUR, 10 * HOUR, 3100],
    ["an hour, and then midnight passes", 0, HOUR, 10 * HOUR, 6500],
  ])("is counted once when a phone moves its clock on by %s", async (_, utcOffsetMinutes, aheadMs, awayMs, total) => {
    const world = await watchWith(3000, { at: "2026-03-14T20:00:00Z", utcOffsetMinutes });
    await world.once();
    world.device.setClock(aheadMs);
    await world.clock.advance(awayMs);
    world.device.walk(world.device.steps === 0 ? 3500 : 100);
    await world.once();
    expect(await world.total()).toBe(total);
  });

  test("resets at the watch's midnight, whatever zone the host is in", async () => {
    const world = await watchWith(8000, { at: "2026-03-14T23:00:00Z", utcOffsetMinutes: -360 });
    await world.once();
    await world.clock.advanceTo("2026-03-15T02:00:00Z");
    world.device.walk(1000);
    await world.once();
    expect(await world.total()).toBe(9000);
    await world.clock.advanceTo("2026-03-15T20:00:00Z");
    world.device.walk(9500);
    await world.once();
    expect(await world.total()).toBe(18_500);
    expect(world.messages("notice")).toEqual([expect.stringContaining("6 hours behind")]);
  });

  test("is kept when the agent sets the clock across midnight, and the agent waits until the day's first hour is over", async () => {
    const world = await watchWith(0, { at: "2026-03-15T00:30:00Z", utcOffsetMinutes: -180, clock: "set" });
    world.device.walk(700);
    await world.once();
    expect([world.device.steps, world.device.clockMs - Date.now()]).toEqual([700, -3 * HOUR]);
    await world.clock.advance(HOUR);
    await world.once();
    expect(world.device.clockMs).toBe(Date.now());
    await world.clock.advance(HOUR);
    world.device.walk(50);
    await world.once();
    expect(await world.total()).toBe(750);
  });
});

describe("a host with no clock chip", () => {
  test.each([
    ["jumps to the right time", true],
    ["never learns the time", false],
  ])("that starts in 1970 offline and %s", async (_, learns) => {
    const world = await watchWith(1000);
    Object.assign(world, { online: false, hostErrorMs: -Date.now() });
    await world.start();
    await world.clock.advance(2.5 * HOUR);
    world.device.walk(300);
    await world.clock.advance(HOUR);
    Object.assign(world, { online: true, hostErrorMs: learns ? 0 : world.hostErrorMs });
    await world.clock.advance(HOUR);
    expect(await world.days()).toEqual({ "2026-03-14": 1300 });
    expect(await world.hours()).toMatchObject({ "2026-03-14T17": 300 });
    expect(world.messages("notice")).toEqual(learns ? [] : [expect.stringContaining("This machine's clock is")]);
  });

  test("keeps the correction from a jump through a reboot, though it never reached the Worker", async () => {
    const world = await watchWith(0);
    Object.assign(world, { online: false, hostErrorMs: -5 * DAY });
    await world.start();
    await world.clock.advance(30 * MINUTE);
    world.device.walk(300);
    await world.clock.advance(MINUTE);
    world.hostErrorMs = 0;
    await world.clock.advance(HOUR);
    await world.stop();
    await world.clock.advance(3 * HOUR);
    Object.assign(world, { online: true, bootedAtMs: Date.now() });
    await world.once();
    expect(await world.hours()).toEqual({ "2026-03-14T15": 300 });
  });

  test("files nothing in 1970 when a first boot had no time at all, and never reached the Worker", async () => {
    const world = await watchWith(770);
    Object.assign(world, { online: false, hostErrorMs: MINUTE - Date.now() });
    await world.start();
    await world.stop();
    await world.clock.advance(HOUR);
    Object.assign(world, { online: true, hostErrorMs: 0, bootedAtMs: Date.now() });
    await world.once();
    expect(await world.days()).toEqual({ "2026-03-14": 770 });
  });
});

describe("a counter that wraps", () => {
  const pedometerAt = (count) =>
    wearing("pedometer", () => new SimulatedPedometer(count), { at: "2026-03-14T15:00:00Z" });

  async function readAfter(world, ms, count) {
    await world.clock.advance(ms);
    world.device.count = count;
    await world.once();
    return world.total();
  }

  test("is only a baseline at first, and counts through the wrap", async () => {
    const world = await pedometerAt(65_000);
    expect([
      await readAfter(world, 0, 65_000),
      await readAfter(world, HOUR, 464),
      await readAfter(world, DAY, 10_464),
    ]).toEqual([0, 1000, 11_000]);
  });

  test("that restarts is not mistaken for a wrap", async () => {
    const world = await pedometerAt(5000);
    expect([await readAfter(world, 0, 5000), await readAfter(world, 8 * HOUR, 200)]).toEqual([0, 200]);
  });

  test("that jumps is set aside, and counting continues from the value at which it stays", async () => {
    const world = await pedometerAt(100);
    const totals = [];
    for (const count of [100, 30_000, 150, 40_000, 40_020]) totals.push(await readAfter(world, MINUTE, count));
    expect(totals).toEqual([0, 0, 50, 50, 70]);
    expect(world.status().setAside).toMatchObject([{ steps: 30_000 }]);
  });
});

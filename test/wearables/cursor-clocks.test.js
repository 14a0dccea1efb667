// Where the minutes of a long history are put, when clocks differ or change. The band is made up.

import { describe, expect, test } from "vitest";
import { applyToPeriods, BucketDater } from "../../dist/agent/index.js";
import { loseDatabase } from "../agent/harness.js";
import { SAME_MACHINE_URL } from "../support/in-process-worker.js";
import { Luck } from "../support/luck.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { wearingBand, wearingMiBand } from "./cursor-world.js";

const aheadIn2000 = () => Date.UTC(2000, 0, 1, 0, 0, 20) - Date.now();

async function reboot(world, offMs, change) {
  await world.clock.advance(offMs);
  Object.assign(world, { bootedAtMs: Date.now() }, change);
}

describe("minutes stay at their own times", () => {
  test.each([
    ["keep", "Europe/Berlin"],
    ["set", "Europe/Berlin"],
    ["local", "Europe/Berlin"],
    ["utc", "Asia/Kathmandu"],
  ])("with the policy %s in %s, through a change of daylight saving", async (clock, zone) => {
    const world = await wearingBand({ clock, zone, at: "2026-10-25T00:30:20Z" });
    world.device.fill(100, DAY);
    await world.start();
    await world.walk(90);
    await world.clock.advance(HOUR);
    expect([await world.spans(), world.messages("problem")]).toEqual([world.ownSpans(), []]);
  });

  test.each([-9, -3, -1.4, 1.4, 2.5, 3.6])("if the clock has drifted by %f minutes", async (minutes) => {
    const world = await wearingBand();
    world.device.fill(100, DAY).records.pop();
    await world.clock.advance(10 * MINUTE);
    for (let visit = 0; visit < 4; visit++) {
      world.device.aheadMs = minutes * MINUTE + visit * 8000;
      await world.walk(5);
      await world.once();
    }
    expect([await world.spans(), world.messages("problem")]).toEqual([world.ownSpans(), []]);
    expect(world.messages("notice").join()).not.toContain("corrects");
  });

  test("except those that are further ahead than the ledger accepts, which count at once", async () => {
    const world = await wearingBand();
    world.device.aheadMs = 8 * MINUTE;
    await world.walk(20);
    expect([await world.once(), world.messages("problem")]).toEqual([true, []]);
    const spans = await world.spans();
    expect(spans.slice(0, 16)).toEqual(world.ownSpans().slice(0, 16));
    await world.walk(10);
    await world.clock.advance(10 * MINUTE);
    await world.once();
    expect((await world.spans()).slice(20)).toEqual(world.ownSpans().slice(20));
    expect(await world.total()).toBe(world.device.total);
  });

  test.each([3 * HOUR, -3 * HOUR, 400 * DAY, "2000"])(
    "from before a first read that finds an error of %s",
    async (error) => {
      const world = await wearingBand();
      world.device.fill(100, DAY);
      const right = world.ownSpans();
      world.device.aheadMs = error === "2000" ? aheadIn2000() : error;
      await world.once();
      const walked = await world.walk(5);
      await world.once();
      expect(await world.spans()).toEqual([...right, ...walked]);
    },
  );

  test("if the Worker was ten hours behind at the first read", async () => {
    const world = await wearingBand();
    world.device.fill(100, DAY);
    Object.assign(world, { url: SAME_MACHINE_URL, hostErrorMs: -10 * HOUR, workerErrorMs: -10 * HOUR });
    expect(await world.once()).toBe(true);
    Object.assign(world, { hostErrorMs: 0, workerErrorMs: 0 });
    await world.walk(5);
    await world.once();
    expect(await world.spans()).toEqual(world.ownSpans());
  });

  test.each([
    ["in 1970", () => -Date.now()],
    ["a day behind", () => -DAY],
  ])("if they are read by a host that is %s, and goes off with no network", async (_, errorMs) => {
    const world = await wearingBand();
    world.device.fill(100, DAY);
    for (const online of [false, true, false, false, true]) {
      await reboot(world, DAY, { online, hostErrorMs: online ? 0 : errorMs() });
      await world.walk(5);
      await world.once();
    }
    expect(await world.spans()).toEqual(world.ownSpans());
    expect(world.device.asked.slice(1).every((sinceMs) => sinceMs > Date.now() - 6 * DAY)).toBe(true);
  });
});

describe("a clock that", () => {
  async function afterAWalk(setup) {
    const world = await wearingBand(setup);
    world.device.fill(100, DAY);
    await world.once();
    await world.walk(5);
    return world;
  }

  test.each([3 * HOUR, -3 * HOUR, 400 * DAY, "2000"])(
    "jumps by %s between two reads has the steps from before and after at their true times",
    async (error) => {
      const world = await afterAWalk();
      const spans = world.ownSpans();
      world.device.aheadMs = error === "2000" ? aheadIn2000() : error;
      for (let visit = 0; visit < 4; visit++) {
        spans.push(...(await world.walk(5)));
        await world.once();
        expect(await world.spans()).toEqual(spans);
      }
      // The cursor follows the new clock.
      expect(world.device.clockMs - world.device.asked.at(-1)).toBeLessThan(2 * HOUR);
      expect(world.messages("notice")).toEqual([expect.stringContaining("The agent corrects for that")]);
    },
  );

  describe.each(["adds", "appends"])("goes back in a band that %s to a time that it has had", (repeats) => {
    describe.each([
      ["2 minutes", 2 * MINUTE],
      ["an hour", HOUR],
    ])("by %s", (_, aheadMs) => {
      test.each([
        ["by its phone", "keep", 30],
        ["by its phone, and the wearer speeds up", "keep", 90],
        ["by the agent", "set", 30],
      ])("when it is corrected %s, loses and doubles no step", async (_, clock, steps) => {
        const world = await wearingBand({ band: { repeats }, clock });
        await world.once();
        world.device.aheadMs = aheadMs;
        await world.walk(10);
        await world.once();
        if (clock === "keep") world.device.aheadMs = 0;
        for (let visit = 0; visit < 4; visit++) {
          await world.walk(20, () => steps);
          await world.once();
          expect(await world.total()).toBe(world.device.total);
        }
        expect(world.device.asked.at(-1)).toBeGreaterThan(Date.now() - 2 * HOUR);
      });
    });
  });

  test("goes back while the host is in 1970 is followed once the host knows the time", async () => {
    const world = await afterAWalk();
    await world.once();
    world.device.aheadMs = -3 * HOUR;
    await world.walk(5);
    await reboot(world, 10 * HOUR, { hostErrorMs: -Date.now() });
    await world.once();
    await world.once();
    expect(await world.total()).toBe(world.device.total);
  });

  test("is reset to 2000 twice counts the steps of both times", async () => {
    const world = await afterAWalk({ clock: "set" });
    const spans = world.ownSpans();
    for (const steps of [80, 70]) {
      await world.once();
      await world.clock.advance(DAY);
      Object.assign(world.device, { records: [], aheadMs: aheadIn2000() });
      spans.push(...(await world.walk(3, () => steps)));
      await world.once();
    }
    expect([await world.spans(), world.device.aheadMs]).toEqual([spans, 0]);
  });

  test("cannot be read, is hours ahead and is then corrected loses no step, and is not read in full again", async () => {
    const world = await afterAWalk({ band: { showsClock: false } });
    for (const aheadMs of [3 * HOUR, 3 * HOUR, 0, 0]) {
      world.device.aheadMs = aheadMs;
      await world.walk(10);
      expect([await world.once(), await world.total()]).toEqual([true, world.device.total]);
    }
    expect(Math.min(...world.device.asked.slice(1))).toBeGreaterThan(Date.now() - 2 * HOUR);
    expect((await world.spans()).slice(0, 105)).toEqual(world.ownSpans().slice(0, 105));
  });

  test.each([1, 2, 3])("jumps at random loses and doubles no step (seed %i)", async (seed) => {
    const luck = new Luck(seed);
    const world = await afterAWalk({ band: { bucketMs: luck.pick([MINUTE, 10 * MINUTE]) } });
    for (let visit = 0; visit < 12; visit++) {
      await world.walk(luck.between(0, 8), () => luck.between(1, 60));
      await world.clock.advance(luck.pick([0, 0, 20 * MINUTE, 5 * HOUR]));
      // A second change between two reads could hide the first.
      if (luck.chance(0.5))
        world.device.aheadMs += luck.pick([-1, 1]) * luck.pick([40_000, 6 * MINUTE, HOUR, 9 * HOUR]);
      await world.walk(luck.between(0, 8), () => luck.between(1, 60));
      expect([await world.once(), await world.total()]).toEqual([true, world.device.total]);
    }
  });
});

test("a Mi Band that is reset to 2000 loses no step, and its old minutes are not read at every visit", async () => {
  const world = await wearingMiBand({ days: 4 });
  let packets = 0;
  world.device.tamper = (sent) => {
    packets += sent.length;
    return sent;
  };
  await world.once();
  const firstPackets = packets;
  await world.walk(5);
  world.device.clockAheadMs = aheadIn2000();
  for (let visit = 0; visit < 4; visit++) {
    packets = 0;
    const walked = await world.walk(5);
    expect([await world.once(), await world.total()]).toEqual([true, world.device.total]);
    expect((await world.spans()).slice(-5)).toEqual(walked);
    if (visit > 0) expect(packets).toBeLessThan(firstPackets / 20);
  }
});

describe("ten-minute buckets on a local clock", () => {
  const local = (localOffsetMinutes, setup, band) =>
    wearingBand({ band: { bucketMs: 10 * MINUTE, localOffsetMinutes, ...band }, zone: "Europe/Berlin", ...setup });
  const startsOf = async (world) => (await world.spans()).map(([start]) => new Date(start).toISOString().slice(5, 16));

  test("follow the zone's daylight saving if the clock is on its time, in whichever season they are read", async () => {
    const world = await local(120);
    world.device.records = ["2026-03-20T12:00Z", "2026-04-10T12:00Z"].map((time) => [Date.parse(time), 100]);
    for (const offsetMinutes of [120, 60]) {
      world.device.localOffsetMinutes = offsetMinutes;
      await world.once();
      expect(await startsOf(world)).toEqual(["03-20T11:00", "04-10T10:00"]);
      loseDatabase(world);
      await world.clock.advance(200 * DAY);
    }
  });

  test("go by the clock's own offset if that is not the zone's", async () => {
    const world = await local(-300);
    world.device.records = [[Date.parse("2026-03-20T12:00Z"), 100]];
    await world.walk(15, () => 10);
    for (const zone of ["Europe/Berlin", "Asia/Tokyo"]) {
      world.zone = zone;
      loseDatabase(world);
      await world.clock.advance(HOUR);
      await world.once();
      expect(await startsOf(world)).toEqual(["03-20T17:00", "04-14T15:00", "04-14T15:10"]);
    }
    expect(world.messages("notice")).toEqual([]);
  });

  test.each([
    ["is left alone", true, "keep", 60],
    ["is left alone and cannot be read", false, "keep", 60],
    ["is changed by a phone", true, "keep", 120],
    ["is changed by a phone and cannot be read", false, "local", 120],
  ])("are right through a change of daylight saving, if the clock %s", async (_, showsClock, clock, offsetMinutes) => {
    const world = await local(60, { clock, at: "2026-03-28T22:00:20Z" }, { showsClock });
    await world.walk(1);
    await world.once();
    await world.walk(1);
    await world.clock.advanceTo("2026-03-29T06:00:20Z");
    world.device.localOffsetMinutes = offsetMinutes;
    await world.walk(1);
    await world.once();
    expect([await startsOf(world), await world.total()]).toEqual([["03-28T22:00", "03-29T06:00"], 150]);
  });
});

describe("a Worker on the same machine that is two days behind", () => {
  async function behind(band) {
    const world = await wearingBand({ band, at: "2026-04-14T23:59:20Z" });
    // The last minute of each day, so that an old batch ends at the Worker's very time.
    world.device.fill(10, DAY);
    return Object.assign(world, { url: SAME_MACHINE_URL, hostErrorMs: -2 * DAY, workerErrorMs: -2 * DAY });
  }

  test.each([true, false])("is not believed for matching an old batch (the clock is shown: %s)", async (showsClock) => {
    const world = await behind({ showsClock });
    world.device.walk(50);
    expect([await world.once(), world.status().uploading.code]).toEqual([false, "WRONG_TIME"]);
    Object.assign(world, { hostErrorMs: 0, workerErrorMs: 0 });
    await world.clock.advance(HOUR);
    await world.once();
    expect(await world.total()).toBe(world.device.total);
  });

  test("is not believed before NTP has run, although a broken read has ended at its time", async () => {
    const world = await behind({ showsClock: false });
    Object.assign(world, { isClockSet: false }).device.batchesLeft = 9;
    await world.once();
    expect(world.status().uploading.code).toBe("WRONG_TIME");
  });
});

test("a Worker that is right is believed although a read has broken off at old batches", async () => {
  const world = Object.assign(await wearingBand({ band: { showsClock: false } }), { url: SAME_MACHINE_URL });
  world.device.fill(100, DAY).batchesLeft = 30;
  await world.once();
  expect(await world.spans()).toEqual(world.ownSpans().slice(0, 30));
});

test("a Mi Band that is reset to 2000 and then set by its phone loses no step from in between", async () => {
  const world = await wearingMiBand({ days: 2 });
  await world.once();
  world.device.clockAheadMs = aheadIn2000();
  await world.walk(3);
  await world.once();
  const walked = await world.walk(3);
  world.device.clockAheadMs = 0;
  await world.clock.advance(MINUTE);
  expect([await world.once(), await world.total()]).toEqual([true, world.device.total]);
  expect((await world.spans()).slice(-3)).toEqual(walked);
});

test("a bucket of a reset clock does not stay in 1970, if the host has lost the time in which it was written", () => {
  const seenMs = Date.parse("2026-03-10T16:00:00Z");
  const nowMs = seenMs + MINUTE;
  const periods = [
    { fromMs: seenMs - DAY, toMs: seenMs, offsetMs: 0, errorMs: 0 },
    { fromMs: nowMs, toMs: nowMs, offsetMs: 0, errorMs: 9 * HOUR - nowMs },
  ];
  const bucket = { clockMs: 4 * HOUR, lengthMs: MINUTE, utcOffsetMinutes: 0, steps: 50 };
  expect(new BucketDater(periods, "UTC", nowMs).date(bucket).slotMs).toBe(nowMs - 5 * HOUR);
});

test("a clock that went back unnoticed, while the host had no time, is read again from when it was last sure", () => {
  const sureMs = Date.parse("2026-03-10T16:00:00Z");
  const see = (periods, atMs, errorMs, timeConfirmed) => {
    const reading = { stage: "read", zone: "UTC", shownMs: atMs + errorMs, utcOffsetMinutes: 0 };
    return applyToPeriods(periods, reading, { atMs, timeConfirmed }, sureMs + 2 * DAY);
  };
  const first = see([], sureMs, 0, true);
  const unsure = see(first.periods, sureMs + DAY, -HOUR, false);
  expect(unsure.rereadFromMs).toBeUndefined();
  expect(see(unsure.periods, sureMs + 2 * DAY, -HOUR, true).rereadFromMs).toBe(sureMs - HOUR);
});

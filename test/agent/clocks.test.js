// Clocks that are wrong: the host's, the Worker's and a ring's. Every device is simulated.

import { describe, expect, test } from "vitest";
import { SimulatedRing, SimulatedWatch } from "../../dist/simulators/devices/index.js";
import { SAME_MACHINE_URL } from "../support/in-process-worker.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { SimulatedPedometer } from "../support/wearables.js";
import { wearing } from "./harness.js";

const at = "2026-03-14T18:00:00Z";
const DEVICES = {
  watch: (utcOffsetMinutes) => new SimulatedWatch({ utcOffsetMinutes }),
  ring: (utcOffsetMinutes) => new SimulatedRing({ utcOffsetMinutes, history: false }),
  pedometer: () => new SimulatedPedometer(0),
};
const worn = async (kind, { utcOffsetMinutes = 0, url = SAME_MACHINE_URL, ...setup } = {}) =>
  Object.assign(await wearing(kind, () => DEVICES[kind](utcOffsetMinutes), { at, ...setup }), { url });
const REMOTE_URL = "https://worker.example";

/** The host goes off, and starts again after the time. `errorMs` is the error of its clock, and of a Worker on it. */
async function reboot(world, offMs, { errorMs = 0, online = true } = {}) {
  await world.clock.advance(offMs);
  Object.assign(world, { bootedAtMs: Date.now(), online, hostErrorMs: errorMs, workerErrorMs: errorMs });
}

function runNtp(world) {
  Object.assign(world, { hostErrorMs: 0, workerErrorMs: 0 });
}

describe("a host that is on only in the evening, and has no network on two of five days,", () => {
  const WALKS = [4000, 5200, 6100, 7100, 8100];

  describe.each([
    ["in 1970", () => -Date.now()],
    ["at the time when it went off", (offMs) => -offMs],
  ])("and starts %s,", (_, errorAfter) => {
    async function daysOf(world, offlineDays) {
      let offMs = 0;
      for (const [day, steps] of WALKS.entries()) {
        const online = !offlineDays.includes(day);
        offMs = online ? 0 : offMs + 22 * HOUR;
        await reboot(world, day === 0 ? 0 : 22 * HOUR, { online, errorMs: online ? 0 : errorAfter(offMs) });
        await world.once();
        world.device.walk(steps / 2);
        await world.clock.advance(2 * HOUR);
        world.device.walk(steps / 2);
        await world.once();
      }
      return world.days();
    }
    const EXPECTED = Object.fromEntries(WALKS.map((steps, day) => [`2026-03-${14 + day}`, steps]));

    test.each([
      [[1, 2], 0],
      [[1, 3], 95],
      [[0, 1], -300],
    ])("dates days %j by a watch that is %i minutes ahead", async (offlineDays, utcOffsetMinutes) => {
      const world = await worn("watch", { utcOffsetMinutes });
      const days = await daysOf(world, offlineDays);
      expect([await world.total(), days]).toEqual([30_500, EXPECTED]);
      expect(world.messages("notice").join()).not.toContain("estimates");
    });

    test("spreads those days evenly for a device with no clock, and says so", async () => {
      const world = await worn("pedometer");
      expect(await daysOf(world, [1, 2])).toEqual(EXPECTED);
      expect(world.messages("notice")).toEqual([expect.stringContaining("are estimates")]);
    });
  });

  test("counts a pedometer's day although the host's clock shows only five minutes for it", async () => {
    const world = await worn("pedometer");
    await world.once();
    await reboot(world, DAY, { online: false, errorMs: 5 * MINUTE - DAY });
    world.device.walk(9000);
    await world.once();
    await reboot(world, DAY);
    expect([await world.once(), await world.total()]).toEqual([true, 9000]);
  });

  test("counts a whole day that the watch shows at the boot", async () => {
    const world = await worn("watch");
    let offMs = 0;
    for (const [day, steps] of WALKS.entries()) {
      const online = day !== 1 && day !== 2;
      offMs += 22 * HOUR;
      await reboot(world, day === 0 ? 0 : 22 * HOUR, { online, errorMs: online ? 0 : 22 * HOUR - offMs });
      world.device.walk(steps);
      await world.start();
      await world.clock.advance(2 * HOUR);
      await world.stop();
    }
    expect(Object.values(await world.days())).toEqual(WALKS);
  });
});

describe("a Worker on the same machine", () => {
  async function afterADay(kind, errorMs, setup) {
    const world = await worn(kind, setup);
    await world.once();
    world.device.walk(3000);
    await world.clock.advance(MINUTE * 20);
    await world.once();
    await reboot(world, DAY, { errorMs: errorMs ?? -Date.now() - DAY });
    world.device.walk(4000);
    return world;
  }

  test.each([
    ["watch", "a day behind", -DAY, /by the clock of "watch" it is about 24 hours later/],
    ["watch", "ten hours behind", -10 * HOUR, /by the clock of "watch" it is about 10 hours later/],
    ["watch", "a month ahead", 30 * DAY, /by the clock of "watch" it is about 30 days earlier/],
    ["ring", "a day behind", -DAY, /by the clock of "ring" it is at least 24 hours later/],
    ["ring", "in 1970", undefined, /it is 1970-01-01T00:00:0.*before this program was built/],
    ["pedometer", "a week behind", -7 * DAY, /confirmed earlier it is at least 2026-03-14T18:20/],
  ])("with a %s is not believed while it is %s, and the agent says why", async (kind, _, errorMs, reason) => {
    const world = await afterADay(kind, errorMs);
    expect(await world.once()).toBe(false);
    expect(world.events.at(-1)).toMatchObject({
      type: "problem",
      code: "WRONG_TIME",
      message: expect.stringMatching(reason),
    });
    expect([world.status().uploading.code, await world.total()]).toEqual(["WRONG_TIME", 3000]);
    await world.clock.advance(HOUR);
    world.device.walk(3600);
    runNtp(world);
    expect([await world.once(), await world.total()]).toEqual([true, 10_600]);
    if (kind !== "pedometer") expect(await world.days()).toEqual({ "2026-03-14": 3000, "2026-03-15": 7600 });
  });

  test.each([
    ["by the machine's name", "http://pi.example:8787", undefined],
    ["through a proxy, before NTP has run", REMOTE_URL, false],
  ])("is not believed either if it is reached %s", async (_, url, isClockSet) => {
    const world = Object.assign(await afterADay("watch", -DAY, { url }), { isClockSet });
    expect([await world.once(), await world.total()]).toEqual([false, 3000]);
  });

  test.each(["watch", "ring"])("does not get to set the clock of a %s", async (kind) => {
    const world = await afterADay(kind, -DAY, { clock: "set" });
    world.sql.run("UPDATE sources SET state = json_remove(state, '$.clock.setAtMs')");
    await world.once();
    expect(world.device.clockAheadMs).toBe(0);
  });

  test.each(["watch", "ring"])(
    "is doubted when a %s comes in range later, and its clock dates that boot",
    async (kind) => {
      const world = await afterADay(kind, -DAY);
      world.inRange = false;
      await world.once();
      world.inRange = true;
      expect(await world.once()).toBe(false);
      await reboot(world, DAY);
      world.device.walk(5000);
      await world.once();
      expect(Object.values(await world.days())).toEqual([3000, 4000, 5000]);
    },
  );

  test("is not believed on any of a week's evenings without NTP", async () => {
    const world = await afterADay("watch", -DAY);
    for (let day = 1; day <= 7; day++) {
      await world.once();
      await world.clock.advance(2 * HOUR);
      expect(await world.once()).toBe(false);
      await reboot(world, 22 * HOUR, { errorMs: world.hostErrorMs - 22 * HOUR });
      world.device.walk(4000 + day);
    }
    runNtp(world);
    await world.once();
    expect(Object.values(await world.days())).toEqual([3000, 4000, 4001, 4002, 4003, 4004, 4005, 4006, 4007]);
  });

  test("is waited for longer if the system says that its clock is not set", async () => {
    const world = await afterADay("watch", -DAY);
    world.isClockSet = false;
    await world.once();
    await world.clock.advance(2 * DAY);
    expect(await world.once()).toBe(false);
  });

  test("is not believed before NTP has run, although the device has no clock to show that it is wrong", async () => {
    const world = await afterADay("pedometer", -DAY);
    world.isClockSet = false;
    expect([await world.once(), world.status().uploading.problem]).toEqual([
      false,
      expect.stringContaining("NTP has not set"),
    ]);
    runNtp(world);
    world.isClockSet = true;
    expect([await world.once(), await world.total()]).toEqual([true, 7000]);
  });

  test("that was believed too early, with a new watch, counts no step twice once it is right", async () => {
    const world = await worn("watch");
    Object.assign(world, { hostErrorMs: -10 * HOUR, workerErrorMs: -10 * HOUR });
    world.device.walk(3000);
    expect(await world.once()).toBe(true);
    runNtp(world);
    world.device.walk(100);
    await world.once();
    await world.clock.advance(DAY);
    world.device.walk(4000);
    await world.once();
    expect(await world.total()).toBe(7100);
  });
});

describe("a Worker that is right", () => {
  async function withChangedClock(kind) {
    const world = await worn(kind);
    world.device.walk(3000);
    await world.once();
    if (kind === "watch") world.device.setClock(400 * DAY);
    else world.device.clockAheadMs = 400 * DAY;
    await reboot(world, MINUTE);
    world.device.walk(100);
    return world;
  }

  describe.each(["watch", "ring"])("against a %s whose clock was changed while the host was off,", (kind) => {
    test.each([
      ["after six hours", (world) => world.clock.advance(6 * HOUR)],
      ["on the next evening", (world) => reboot(world, DAY)],
    ])("is believed %s", async (_, wait) => {
      const world = await withChangedClock(kind);
      expect(await world.once()).toBe(false);
      expect(world.messages("problem")).toEqual([expect.stringContaining("believes the Worker in 6 hours")]);
      await wait(world);
      expect([await world.once(), await world.total()]).toEqual([true, 3100]);
      expect(world.messages("notice")).toContainEqual(expect.stringContaining("now believes the Worker"));
    });

    test("is believed at once if NTP has set the host's clock to the same time", async () => {
      const world = await withChangedClock(kind);
      world.isClockSet = true;
      expect([await world.once(), await world.total()]).toEqual([true, 3100]);
    });
  });

  test.each([
    ["20 minutes slow", -20 * MINUTE, SAME_MACHINE_URL, 0],
    ["five hours slow", -5 * HOUR, SAME_MACHINE_URL, 0],
    ["two hours ahead", 2 * HOUR, REMOTE_URL, 0],
    ["three hours ahead", 3 * HOUR, REMOTE_URL, 30_000],
  ])("is believed at once against a watch that is %s, and corrects it", async (_, aheadMs, url, hostErrorMs) => {
    const world = await worn("watch", { url, clock: "set" });
    world.device.walk(3000);
    await world.once();
    await reboot(world, DAY);
    world.hostErrorMs = hostErrorMs;
    world.device.setClock(aheadMs);
    world.device.walk(4000);
    expect([await world.once(), await world.total(), world.messages("problem")]).toEqual([true, 7000, []]);
    expect(Math.abs(world.device.clockAheadMs)).toBeLessThan(2000);
  });

  test("is believed at once when the database has moved to a machine that has been on for weeks", async () => {
    const world = await worn("pedometer");
    await world.once();
    world.online = false;
    await world.clock.advance(30 * MINUTE);
    world.device.walk(700);
    await world.once();
    await world.clock.advance(HOUR);
    Object.assign(world, { online: true, bootedAtMs: Date.now() - 21 * DAY });
    expect([await world.once(), await world.hours()]).toEqual([true, { "2026-03-14T18": 700 }]);
  });

  test("is believed at once against a watch that has lost its time", async () => {
    const world = await worn("watch");
    await world.once();
    world.device.setClock(-Date.now());
    await reboot(world, HOUR);
    expect(await world.once()).toBe(true);
  });

  test.each([
    ["watch", 0],
    ["pedometer", DAY],
  ])("is believed, with a %s, after a time that was wrongly a year ahead", async (kind, waitMs) => {
    const world = await worn(kind);
    world.workerErrorMs = 365 * DAY;
    await world.once();
    await reboot(world, HOUR);
    expect(await world.once()).toBe(waitMs === 0);
    await world.clock.advance(waitMs + HOUR);
    world.device.walk(700);
    expect([await world.once(), await world.total(), world.status().setAside]).toEqual([true, 700, []]);
  });
});

test.each([-800, 400])("a ring's clock jumps by %i days during a boot that never learns the time", async (days) => {
  const world = await worn("ring", { url: REMOTE_URL });
  world.device.walk(500);
  await world.once();
  await reboot(world, 10 * MINUTE, { online: false, errorMs: -10 * MINUTE });
  world.device.clockAheadMs += days * DAY;
  await world.clock.advance(HOUR);
  world.device.walk(700);
  await world.once();
  await reboot(world, 2 * HOUR);
  await world.once();
  expect([await world.total(), await world.days()]).toEqual([1200, { "2026-03-14": 1200 }]);
});

describe("a ring whose clock has stopped", () => {
  async function stoppedRing(stoppedAt) {
    const clock = { stoppedMs: undefined };
    const now = () => clock.stoppedMs ?? Date.now();
    const world = await wearing("ring", () => new SimulatedRing({ utcOffsetMinutes: 0, history: false, now }), {
      at: stoppedAt,
    });
    world.device.walk(500);
    await world.once();
    clock.stoppedMs = Date.now();
    return Object.assign(world, { restartClock: () => Object.assign(clock, { stoppedMs: undefined }) });
  }

  test.each(["00:30", "09:10"])("at %s has each day's steps on that day, and is reported", async (time) => {
    const world = await stoppedRing(`2026-03-14T${time}:00Z`);
    for (const day of [14, 15, 16, 17]) {
      for (const hour of ["10", "11", "20", "21"]) {
        await world.clock.advanceTo(`2026-03-${day}T${hour}:00:00Z`);
        if (hour.endsWith("1")) world.device.walk(7000);
        await world.once();
      }
    }
    // Together these are more than one hour could hold.
    expect(Object.values(await world.days())).toEqual([14_500, 14_000, 14_000, 14_000]);
    const problem = expect.stringContaining(
      `Its clock has stopped, and still shows 2026-03-14 ${time.slice(0, 2)}:00.`,
    );
    expect([world.messages("problem"), world.messages("notice")]).toEqual([[problem], []]);
    expect(world.status().devices).toMatchObject([{ code: "CLOCK_STOPPED", problem }]);

    world.restartClock();
    await world.clock.advance(70 * MINUTE);
    world.device.walk(30);
    await world.once();
    expect([(await world.hours())["2026-03-17T22"], world.status().devices[0].code]).toEqual([30, null]);
  });
});

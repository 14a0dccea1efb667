// A simulated Bangle.js, read by the real agent into the real Worker.

import { describe, expect, test } from "vitest";
import { SimulatedBangle } from "../../dist/simulators/devices/index.js";
import { loseDatabase, wearing } from "../agent/harness.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { engineFor } from "./banglejs-support.js";

async function wearingBangle({
  at = "2026-05-20T10:05:00Z",
  offset = 120,
  history = false,
  programmable = true,
  ...setup
}) {
  const makeDevice = () => Object.assign(new SimulatedBangle({ utcOffsetMinutes: offset, history }), { programmable });
  const world = await wearing("bangle", makeDevice, { at, zone: "Europe/Berlin", protocol: "banglejs", ...setup });
  world.walk = (steps) => {
    world.device.walk(steps);
    return world.clock.advance(10 * MINUTE);
  };
  world.expectExact = async () => {
    expect(await world.once()).toBe(true);
    expect([await world.total(), world.device.forbidden]).toEqual([world.device.total, []]);
  };
  return world;
}

describe.each([
  ["on", true],
  ["off", false],
])("with Programmable %s", (_, programmable) => {
  test("reading again adds nothing, also from an empty folder and in another zone", async () => {
    const world = await wearingBangle({ history: 3, programmable });
    await world.expectExact();
    await world.walk(321);
    await world.expectExact();
    loseDatabase(world);
    await world.expectExact();
    loseDatabase(world);
    world.zone = "Asia/Tokyo";
    await world.expectExact();
    world.zone = "America/New_York";
    await world.expectExact();
    expect(world.messages("problem").filter((message) => !message.includes("zone"))).toEqual([]);
  });

  test.each([
    ["spring", "2026-03-29T01:00:00Z", 60, 120],
    ["spring, which the watch does not follow,", "2026-03-29T01:00:00Z", 60, 60],
    ["autumn", "2026-10-25T01:00:00Z", 120, 60],
  ])("the change of daylight saving in %s doubles and loses nothing", async (_, change, offset, newOffset) => {
    const at = new Date(Date.parse(change) - 90 * MINUTE).toISOString();
    const world = await wearingBangle({ at, offset, history: 1, programmable });
    for (let block = 0; block < 24; block++) {
      await world.walk(100 + block);
      if (Date.now() >= Date.parse(change)) world.device.utcOffsetMinutes = newOffset;
      if (block % 2 === 0) await world.once();
    }
    await world.expectExact();
    loseDatabase(world);
    await world.expectExact();
  });

  test("after travel west, steps that are ahead of the clock are counted once", async () => {
    const world = await wearingBangle({ history: 1, programmable });
    await world.expectExact();
    await world.walk(500);
    world.device.utcOffsetMinutes = -240;
    world.zone = "America/New_York";
    await world.once();
    await world.clock.advance(7 * HOUR);
    await world.walk(70);
    await world.clock.advance(DAY);
    await world.expectExact();
    expect(world.messages("notice").filter((message) => message.includes("clock"))).toEqual([]);
  });
});

test("switching Programmable off and on doubles nothing", async () => {
  const world = await wearingBangle({ history: 1 });
  world.device.evaluate = engineFor(world.device).evaluate;
  for (const programmable of [true, false, true, false, false, true]) {
    world.device.programmable = programmable;
    await world.walk(250);
    await world.expectExact();
  }
  expect(await world.hours({ from: "2026-05-20T10:00:00Z" })).toEqual({ "2026-05-20T12": 1500 });
});

test("after travel east, steps that were not read before are counted", async () => {
  const world = await wearingBangle({ at: "2026-05-21T02:05:00Z", offset: -420, zone: "America/Los_Angeles" });
  await world.expectExact();
  await world.walk(500);
  world.device.utcOffsetMinutes = 120;
  world.zone = "Europe/Berlin";
  await world.walk(70);
  await world.expectExact();
  expect(await world.total()).toBe(570);
});

test("a first read goes on from its cursor after the link was lost", async () => {
  const world = await wearingBangle({ history: 12 });
  const days = [];
  world.device.tamper = (packets, line) => {
    if (line.includes("readDay") && days.push(line.match(/(\d+),\d+\)\)$/)[1]) === 20) world.links.at(-1).drop();
    return packets;
  };
  expect(await world.once()).toBe(false);
  await world.expectExact();
  expect(days.slice(19).join()).toBe("13,12,13,14,15,16,17,18,19,20");
});

test("a watch whose clock was reset to 1970 keeps its true dates, and has its clock set", async () => {
  const world = await wearingBangle({ at: "2026-05-19T10:05:00Z", clock: "set" });
  await world.walk(400);
  await world.clock.advance(DAY);
  world.device.clockAheadMs = -Date.now();
  await world.walk(30);
  await world.expectExact();
  expect(Math.abs(world.device.clockAheadMs)).toBeLessThan(1000);
  await world.walk(5);
  await world.expectExact();
  expect(await world.days()).toEqual({ "2026-05-19": 400, "2026-05-20": 35 });
});

test("a reset between two reads loses nothing, even if the clock stays in 1970", async () => {
  const world = await wearingBangle({ at: "2026-05-19T10:05:00Z" });
  await world.walk(1000);
  await world.expectExact();
  await world.walk(400);
  await world.clock.advance(DAY);
  world.device.clockAheadMs = -Date.now();
  for (const steps of [30, 5]) {
    await world.walk(steps);
    await world.expectExact();
  }
  expect(await world.days()).toEqual({ "2026-05-19": 1400, "2026-05-20": 35 });
});

test("the clock is set to the new offset after a change of daylight saving", async () => {
  const world = await wearingBangle({ at: "2026-03-28T10:05:00Z", offset: 60, clock: "set" });
  await world.expectExact();
  await world.clock.advance(DAY);
  await world.walk(100);
  // The first visit fails after it has read the clock.
  world.device.tamper = (packets, line) => (line.includes("readDay") ? [] : packets);
  expect(await world.once()).toBe(false);
  world.device.tamper = (packets) => packets;
  await world.expectExact();
  expect(world.device.utcOffsetMinutes).toBe(120);
  await world.walk(20);
  await world.expectExact();
  expect(await world.hours()).toEqual({ "2026-03-29T12": 120 });
});

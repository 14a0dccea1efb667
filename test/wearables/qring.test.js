// What the rings of the QRing family need besides their packets: names, a bond, a clock and a pause.

import { describe, expect, test } from "vitest";
import { StepwireError } from "../../dist/devices/index.js";
import { NameFit, nameFit } from "../../dist/devices/internal.js";
import { needsBond } from "../../dist/devices/wearables/internal.js";
import { readerOf } from "../../dist/host/agent/index.js";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { wearing } from "../agent/harness.js";
import { sharedJson, withoutShared } from "../support/shared.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";

const at = "2026-07-14T15:20:00Z";
const reader = readerOf({ protocol: "colmi-r02" });
const isRecognised = (name) => reader.deviceNames.some((text) => nameFit(name, text) !== NameFit.none);
const emptyRing = (utcOffsetMinutes = 0) => new SimulatedRing({ utcOffsetMinutes, history: false });

test.skipIf(withoutShared)("the published names are recognised, and those of other rings are not", () => {
  const { match, noMatch } = sharedJson("vectors/more-wearables.json").vectors.find(
    ({ id }) => id === "qring-names",
  ).expect;
  const others = ["COLMI R60", "COLMI Ring", "COLMI P81", "XR02_1"];
  expect([...match, ...noMatch, ...others].filter(isRecognised)).toEqual(match);
});

test("the name tells whether a ring needs a bond", () => {
  const bonded = ["R09_1A2B", "COLMI R09_1A2B", "R11_00FF", "R11C_12AB"];
  expect([...bonded, "R02_A1B2", "COLMI R12_0911", undefined].filter((name) => needsBond(reader, name))).toEqual(
    bonded,
  );
});

test.each([undefined, true])("a hidden service is explained, unless there is a bond (%s)", async (bond) => {
  const subscribe = () => Promise.reject(new StepwireError("CHANNEL_NOT_FOUND", "No such characteristic."));
  const link = async () => Object.assign(emptyRing().connect(), { subscribe });
  const world = await wearing("ring", emptyRing, { at, link, bond });
  expect(await world.once()).toBe(false);
  const [{ code, message }] = world.events;
  expect([code, message.includes('"bond": true')]).toEqual(["CHANNEL_NOT_FOUND", !bond]);
});

test.each([
  ["ble:c0:ff:ee:00:00:01", 2000, [2000]],
  ["sim:colmi-r02", 0, [0]],
  [undefined, 2000, [0, 3000]],
])("on the link %s, a ring that ignores its first %i ms is asked after %j ms", async (identity, deafMs, expected) => {
  const asked = [];
  const link = async () => {
    const startMs = Date.now();
    world.device.tamper = (packets, [command, daysAgo]) => {
      if (command === 0x43 && daysAgo === 0) asked.push(Date.now() - startMs);
      return Date.now() - startMs < deafMs ? [] : packets;
    };
    return Object.assign(world.device.connect(), { identity });
  };
  const world = await wearing("ring", emptyRing, { at, link });
  expect(await world.once()).toBe(true);
  expect(asked).toEqual(expected);
});

describe.each([
  ["Europe/Berlin", 120],
  ["America/New_York", -240],
  ["Europe/London", 60],
])("in %s", (zone, offsetMinutes) => {
  async function walkForHours(world, hours) {
    for (let half = 0; half < 2 * hours; half++) {
      world.device.walk(100);
      await world.once();
      await world.clock.advance(30 * MINUTE);
    }
  }
  const utcNotices = (world) => world.messages("notice").filter((message) => message.includes('"clock": "utc"'));

  test("a ring on UTC is reported once, and is not set", async () => {
    const world = await wearing("ring", emptyRing, { at, zone });
    await walkForHours(world, 2);
    expect([utcNotices(world).length, world.device.clockAheadMs, await world.total()]).toEqual([1, 0, 400]);
  });

  test("a ring on local time is not reported", async () => {
    const world = await wearing("ring", () => emptyRing(offsetMinutes), { at, zone });
    await walkForHours(world, 2);
    expect(world.messages("notice")).toEqual([]);
  });

  test('"utc" stores its steps at the right hours', async () => {
    const world = await wearing("ring", emptyRing, { at, zone, clock: "utc" });
    await walkForHours(world, 2);
    expect(await world.hours({ zone: "UTC" })).toEqual({ "2026-07-14T15": 200, "2026-07-14T16": 200 });
    expect(world.messages("notice")).toEqual([]);
  });

  test('a change to "utc" counts nothing twice, and forgets the error that was inferred', async () => {
    const world = await wearing("ring", emptyRing, { at, zone });
    await walkForHours(world, 1);
    world.setup.clock = "utc";
    await world.clock.advance(DAY - HOUR);
    await walkForHours(world, 1);
    expect(await world.hours({ zone: "UTC" })).toMatchObject({ "2026-07-15T15": 200 });
    expect(await world.total()).toBe(400);
  });
});

test.each([
  ["holds nothing", 0, "read"],
  ["shows the year 2000", 500, "notice"],
])("a ring that was never set, and %s, is left alone with advice", async (_, steps, type) => {
  const world = await wearing("ring", emptyRing, { at });
  const aheadMs = Date.parse("2000-01-03T05:00:00Z") - Date.now();
  world.device.clockAheadMs = aheadMs;
  world.device.walk(steps);
  await world.once();
  expect(world.messages(type)).toEqual([expect.stringContaining('"clock": "set"')]);
  expect(world.device.clockAheadMs).toBe(aheadMs);
});

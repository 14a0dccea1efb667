// A simulated Da Fit watch, through the real agent and the real Worker.

import { describe, expect, test } from "vitest";
import { AGENT_TABLES } from "../../dist/host/agent/index.js";
import { SimulatedMoyoung } from "../../dist/simulators/devices/index.js";
import { loseDatabase, wearing } from "../agent/harness.js";
import { memorySql, snapshotOf } from "../support/memory-sql.js";
import { HOUR, MINUTE } from "../support/virtual-clock.js";

const START = "2026-05-04T18:00:00Z";

async function wearingWatch(options, setup) {
  const makeWatch = () => new SimulatedMoyoung({ history: false, utcOffsetMinutes: 0, ...options });
  const world = await wearing("watch", makeWatch, { at: START, protocol: "moyoung", ...setup });
  return Object.assign(world, {
    async walkAt(time, steps) {
      await world.clock.advanceTo(time);
      world.device.walk(steps);
    },
    async readAt(time) {
      await world.clock.advanceTo(time);
      expect(await world.once()).toBe(true);
    },
  });
}

/** 5,000 steps are read in the evening. 1,000 more are taken before midnight, and 300 in the morning. */
async function eveningAndMorning(options, afterEvening) {
  const world = await wearingWatch(options);
  world.device.walk(5000);
  await world.readAt("2026-05-04T20:00:00Z");
  afterEvening?.(world);
  await world.walkAt("2026-05-04T22:00:00Z", 1000);
  await world.walkAt("2026-05-05T07:00:00Z", 300);
  await world.readAt("2026-05-05T08:00:00Z");
  return world;
}
const BOTH_DAYS = { "2026-05-04": 6000, "2026-05-05": 300 };

describe.each([1, 2])("with yesterday in slot %i", (yesterdaySlot) => {
  test("the rest of an evening and a day out of range are stored on their own days", async () => {
    const world = await eveningAndMorning({ yesterdaySlot });
    expect(await world.days()).toEqual(BOTH_DAYS);
    await world.walkAt("2026-05-05T12:00:00Z", 4000);
    await world.walkAt("2026-05-06T12:00:00Z", 9000);
    await world.readAt("2026-05-07T08:00:00Z");
    expect(await world.days()).toEqual({ "2026-05-04": 6000, "2026-05-05": 4300, "2026-05-06": 9000 });
    expect([world.messages("problem"), world.messages("notice"), world.device.forbidden]).toEqual([[], [], []]);
  });

  test("past days at the first read are left out, and the user is told once", async () => {
    const world = await wearingWatch({ yesterdaySlot, history: true });
    await world.readAt("2026-05-04T19:00:00Z");
    await world.readAt("2026-05-04T20:00:00Z");
    expect(await world.days()).toEqual({ "2026-05-04": world.device.steps });
    expect(world.messages("notice")).toEqual([expect.stringContaining("not certain which days")]);
  });
});

test("a watch that ignores the command loses only what was never read", async () => {
  const world = await eveningAndMorning({ yesterdaySlot: "none" });
  expect(await world.days()).toEqual({ "2026-05-04": 5000, "2026-05-05": 300 });
  expect(world.messages("problem")).toEqual([]);
});

test("reading again from an empty data folder adds nothing", async () => {
  const world = await eveningAndMorning();
  loseDatabase(world);
  await world.readAt("2026-05-05T09:00:00Z");
  expect(await world.days()).toEqual(BOTH_DAYS);
  await world.walkAt("2026-05-05T12:00:00Z", 40);
  await world.readAt("2026-05-06T09:00:00Z");
  expect(await world.days()).toEqual({ ...BOTH_DAYS, "2026-05-05": 340 });
});

test.each([true, false])("nor does an older copy of agent.db, with a checkpoint: %s", async (hasCheckpoint) => {
  let copy;
  const world = await eveningAndMorning({}, ({ sql }) => {
    copy = snapshotOf(sql.database);
  });
  world.sql = memorySql(AGENT_TABLES, copy);
  // A checkpoint can be read only with the token that sent it.
  if (!hasCheckpoint) world.token = (await world.client.call("createToken", { name: "pi", scopes: ["upload"] })).token;
  await world.readAt("2026-05-05T09:00:00Z");
  // Without a checkpoint the agent has no baseline, and cannot know that the ledger has the rest of the evening.
  const notices = hasCheckpoint ? ["Going on"] : ["only once", "not certain which days"];
  expect(world.messages("notice")).toEqual(notices.map((words) => expect.stringContaining(words)));
  expect(await world.days()).toEqual(BOTH_DAYS);
});

test("a day of 25 hours is stored whole", async () => {
  const world = await wearingWatch({ utcOffsetMinutes: 120 }, { at: "2026-10-24T16:00:00Z", zone: "Europe/Berlin" });
  world.device.walk(5000);
  await world.readAt("2026-10-24T18:00:00Z");
  await world.walkAt("2026-10-25T12:00:00Z", 2500);
  await world.readAt("2026-10-26T08:00:00Z");
  expect(await world.days()).toEqual({ "2026-10-24": 5000, "2026-10-25": 2500 });
});

test("a watch that was switched off does not have its last day counted twice", async () => {
  const world = await eveningAndMorning();
  world.device.switchOff();
  await world.clock.advanceTo("2026-05-09T08:00:00Z");
  world.device.switchOn();
  await world.readAt("2026-05-09T09:00:00Z");
  expect(await world.days()).toEqual(BOTH_DAYS);
});

test.each([{}, { yesterdaySlot: "none" }, { notifies: false }])(
  "a connected watch with %o has its steps stored in their hours",
  async (options) => {
    const world = await wearingWatch(options, { at: "2026-05-04T22:10:00Z" });
    await world.start();
    await world.walkAt("2026-05-04T22:30:00Z", 300);
    await world.walkAt("2026-05-04T23:55:00Z", 200);
    await world.walkAt("2026-05-05T00:20:00Z", 150);
    await world.clock.advance(HOUR);
    expect(await world.hours()).toEqual({ "2026-05-04T22": 300, "2026-05-04T23": 200, "2026-05-05T00": 150 });
    expect([world.links.length, world.messages("problem")]).toEqual([1, []]);
  },
);

test("the clock is set only if the user asks, and the total is not counted again", async () => {
  const setup = { zone: "Asia/Kathmandu", at: "2026-05-04T06:00:00Z", clock: "set" };
  const world = await wearingWatch({ utcOffsetMinutes: 480 }, setup);
  world.device.walk(700);
  await world.readAt("2026-05-04T07:00:00Z");
  expect(Math.round(world.device.clockAheadMs / 1000) * 1000).toBe(345 * MINUTE);
  await world.walkAt("2026-05-04T17:00:00Z", 50);
  await world.readAt("2026-05-05T03:00:00Z");
  expect(await world.days()).toEqual({ "2026-05-04": 750 });
});

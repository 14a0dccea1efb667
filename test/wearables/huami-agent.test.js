// The two readers with the real agent and the real Worker.

import { describe, expect, test } from "vitest";
import { loseDatabase, wearing } from "../agent/harness.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { bandOf, KEY, NOON, tamperWithTransfers } from "./huami-support.js";

function wear(model, options, setup) {
  const protocol = model === 7 ? "zepp-os" : "huami";
  const makeBand = () => bandOf(model, { mtu: 247, utcOffsetMinutes: 120, history: false, ...options });
  return wearing("band", makeBand, { at: NOON, zone: "Europe/Berlin", protocol, key: `0x${KEY}`, ...setup });
}

/** Walks, waits until the band has finished that minute, and reads it. */
async function walkAndRead(world, steps, waitMs = 10 * MINUTE) {
  world.device.walk(steps);
  await world.clock.advance(waitMs);
  expect(await world.once()).toBe(true);
}

describe.each([4, 7])("model %i", (model) => {
  test("adds nothing when it is read again from an empty folder, in another zone", async () => {
    const world = await wear(model, { history: true, days: 2, offset: "echo" });
    await walkAndRead(world, 40);
    const hours = await world.hours();
    expect([await world.total(), hours["2026-06-10T14"]]).toEqual([world.device.total, 40]);
    expect(world.messages("progress").at(-1)).toMatch(/100%/);
    expect((await world.client.call("sources")).sources[0].battery).toBe(81);
    loseDatabase(world);
    world.zone = "Asia/Kathmandu";
    expect(await world.once()).toBe(true);
    expect([await world.hours(), world.device.forbidden]).toEqual([hours, []]);
  });

  test("goes on from its cursor after the link is lost", async () => {
    const world = await wear(model, { history: true, days: 2, transferMinutes: 601 });
    const starts = [];
    world.device.tamper = (packets, request) => {
      if (request.length === 10 && starts.push(`${request[5]} ${request[6]}:${request[7]}`) === 3) world.leave();
      return packets;
    };
    expect(await world.once()).toBe(false);
    world.inRange = true;
    expect(await world.once()).toBe(true);
    expect(starts.slice(1, 5)).toEqual(["9 12:1", "9 22:2", "9 22:2", "10 8:3"]);
    expect(await world.total()).toBe(world.device.total);
  });

  test("reports a wrong key without showing it", async () => {
    const key = "fedcba9876543210fedcba9876543210";
    const world = await wear(model, {}, { key });
    expect(await world.once()).toBe(false);
    expect(world.events.map(({ code }) => code)).toContain("WRONG_KEY");
    expect(JSON.stringify([world.events, world.status()])).not.toContain(key);
  });

  test("has its clock set, and keeps the hour that autumn repeats", async () => {
    const world = await wear(model, {}, { at: "2026-10-25T00:20:20Z", clock: "set" });
    for (const steps of [10, 20, 30]) await walkAndRead(world, steps, HOUR);
    expect([world.device.utcOffsetMinutes, world.device.forbidden]).toEqual([60, []]);
    expect(await world.hours({ zone: "UTC" })).toEqual({
      "2026-10-25T00": 10,
      "2026-10-25T01": 20,
      "2026-10-25T02": 30,
    });
  });
});

test("a damaged transfer is reported, and read again", async () => {
  const world = await wear(7, { mtu: 23 });
  tamperWithTransfers(world.device, (packets) => packets.slice(1));
  await walkAndRead(world, 50);
  expect([await world.total(), world.messages("problem")]).toEqual([50, [expect.stringMatching(/being read again/)]]);
});

describe.each(["keep", "set"])("with clock %s", (clock) => {
  test.each([
    ["reset by a flat battery", -3000 * DAY],
    ["five hours behind", -5 * HOUR],
    ["three hours ahead", 3 * HOUR],
    ["a year ahead", 400 * DAY],
  ])("a clock that is %s loses no step, and misplaces none", async (_, aheadMs) => {
    const world = await wear(5, {}, { clock });
    await walkAndRead(world, 10, HOUR);
    world.device.clockAheadMs = aheadMs;
    await walkAndRead(world, 20, HOUR);
    await walkAndRead(world, 30, HOUR);
    world.device.clockAheadMs = 0;
    await walkAndRead(world, 40, HOUR);
    const hours = { "2026-06-10T14": 10, "2026-06-10T15": 20, "2026-06-10T16": 30, "2026-06-10T17": 40 };
    expect([await world.hours(), await world.total()]).toEqual([hours, 100]);
  });

  test("steps that were not read before the battery went flat keep their time", async () => {
    const world = await wear(5, {}, { clock });
    await walkAndRead(world, 10, HOUR);
    world.device.walk(20);
    await world.clock.advance(HOUR);
    world.device.clockAheadMs = -3000 * DAY;
    await walkAndRead(world, 30, HOUR);
    await walkAndRead(world, 40, HOUR);
    const hours = { "2026-06-10T14": 10, "2026-06-10T15": 20, "2026-06-10T16": 30, "2026-06-10T17": 40 };
    expect([await world.hours(), await world.total()]).toEqual([hours, 100]);
  });
});

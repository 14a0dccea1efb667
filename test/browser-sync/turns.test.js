import { describe, expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { checkTurns, FAMILIES, SOURCE, takingTurns } from "./turns.js";

const BERLIN = { at: "2026-03-28T10:20:00Z", zone: "Europe/Berlin" };
const startsOf = async (world) =>
  (await world.intervals()).map(({ key, start }) => `${key} ${start.replace(".000", "")}`);
const uploadedBy = async (world, who) => {
  world.events.length = 0;
  await world[who]();
  return world.events.reduce((sum, { intervals = 0 }) => sum + intervals, 0);
};

describe.each(Object.keys(FAMILIES))("a browser and an agent that take turns on %s", (kind) => {
  test("make the ledger of an agent alone", () => checkTurns(kind, 1));

  test("do not send again from the browser what the agent has sent", async () => {
    const world = await takingTurns(kind, BERLIN);
    expect(await uploadedBy(world, "agent")).toBeGreaterThan(20);
    expect(await uploadedBy(world, "browser")).toBe(0);
  });
});

describe("a ring that stays on winter time", () => {
  test.each([
    ["agent", "browser"],
    ["browser", "agent"],
    ["browser", "browser"],
  ])("keeps its hours if the %s reads it first, and the %s first in summer", async (first, second) => {
    const world = await takingTurns("colmi-r02", BERLIN);
    await world[first]();
    const before = await startsOf(world);
    await world.clock.advance(3 * DAY);
    world.device.walk(500);
    world.memory = undefined;
    await world[second]();
    expect(await startsOf(world)).toEqual([...before, "2026-03-31T11:00 2026-03-31T10:00:00Z"]);
  });

  test("has its clock set by the browser only if the user has asked", async () => {
    const world = await takingTurns("colmi-r02", { ...BERLIN, history: false });
    world.device.walk(10);
    await world.browser();
    await world.clock.advance(3 * DAY);
    world.device.walk(500);
    await world.browser();
    expect(world.device.clockAheadMs).toBe(HOUR);
    await world.browser({ clock: "set" });
    expect(Math.round(world.device.clockAheadMs / MINUTE)).toBe(120);
    await world.clock.advance(HOUR);
    world.device.walk(70);
    await world.browser({ clock: "set" });
    expect(await startsOf(world)).toEqual([
      "2026-03-28T11:00 2026-03-28T10:00:00Z",
      "2026-03-31T11:00 2026-03-31T10:00:00Z",
      "2026-03-31T13:00 2026-03-31T11:00:00Z",
    ]);
  });
});

test("an agent that keeps running has its checkpoint left alone, and counts a growing hour once", async () => {
  const world = await takingTurns("colmi-r02", { ...BERLIN, history: false });
  const stopping = new AbortController();
  const running = world.newAgent().run(stopping.signal);
  const checkpoint = async () =>
    (await world.client.call("checkpoints")).sources.map(({ mark, state }) => [mark, state]);
  for (let round = 1; round <= 6; round++) {
    await world.clock.advance(17 * MINUTE);
    world.device.walk(100);
    const before = await checkpoint();
    await world.browser();
    expect([await checkpoint(), await world.total()]).toEqual([before, 100 * round]);
  }
  await world.clock.advance(HOUR);
  stopping.abort();
  await world.clock.until(running);
  expect(await world.total()).toBe(600);
  expect(world.events.filter(({ type }) => type === "notice" || type === "problem")).toEqual([]);
});

test("only a browser's checkpoint is shown to another token that may only upload", async () => {
  const world = await takingTurns("colmi-r02", BERLIN);
  const { token } = await world.client.call("createToken", { name: "other", scopes: ["upload"] });
  const other = world.worker.client(token);
  await world.browser();
  expect((await other.call("agentSources")).sources[0].state).toMatch(/^{"browser":/);
  await world.agent();
  expect((await other.call("agentSources")).sources[0].state).toBeUndefined();
  await expect(other.call("checkpoints")).rejects.toMatchObject({ code: "FORBIDDEN" });
});

test("a browser goes on from its cursor, but not in a ledger that lacks its last turn", async () => {
  const world = await takingTurns("huami", BERLIN);
  const restored = await world.otherAccount();
  await world.browser();
  await world.clock.advance(HOUR);
  await world.browser();
  expect(world.events.findLast(({ type }) => type === "read").message).toBe("Read its recent history: 0 steps.");
  restored.memory = world.memory;
  await restored.browser();
  expect(await restored.total()).toBe(world.device.total);
});

test("steps that were deleted do not come back", async () => {
  const world = await takingTurns("colmi-r02", BERLIN);
  await world.browser();
  await world.client.call("deleteSource", { source: SOURCE });
  await world.clock.advance(2 * HOUR);
  world.device.walk(40);
  await world.browser();
  expect(await world.total()).toBe(40);
});

test("a ring whose clock stops and later runs again is counted once by the browser", async () => {
  const world = await takingTurns("colmi-r02", { ...BERLIN, history: false });
  const { device, clock } = world;
  let walked = 0;
  for (const isStopped of [true, true, true, true, false, false]) {
    device.walk(300);
    walked += 300;
    await world.browser();
    expect(await world.total()).toBe(walked);
    await clock.advance(DAY);
    device.clockAheadMs = isStopped ? device.clockAheadMs - DAY : HOUR;
  }
  expect(world.events.filter(({ code }) => code === "CLOCK_STOPPED")).toHaveLength(1);
});

test("hours of a ring that overlap in the ledger are separated by the browser, even if the ring no longer has them", async () => {
  const world = await takingTurns("colmi-r02", { ...BERLIN, history: false });
  const hour = (key, start, end, steps) => {
    const [from, to] = [start, end].map((time) => `2026-03-10T${time}:00Z`);
    return { key: `2026-03-10T${key}`, start: from, end: to, observedAt: to, steps };
  };
  const intervals = [
    hour("09:00", "08:00", "09:00", 100),
    hour("10:00", "08:00", "09:00", 20),
    hour("11:00", "08:30", "09:30", 3),
  ];
  await world.client.upload({ source: SOURCE, intervals, heardAt: BERLIN.at });
  expect(await world.total()).toBe(100);
  await world.browser();
  expect(await world.total()).toBe(123);
  expect(await uploadedBy(world, "browser")).toBe(0);
});

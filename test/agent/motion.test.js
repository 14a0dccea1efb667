import { describe, expect, test, vi } from "vitest";
import { Protocol } from "../../dist/devices/index.js";
import { StepCounter } from "../../dist/processors/index.js";
import { SimulatedLink, SimulatedWatch } from "../../dist/simulators/devices/index.js";
import { HOUR, MINUTE } from "../support/virtual-clock.js";
import { wearing } from "./harness.js";

const SAMPLE_MS = 80;

/** A made-up wrist at 108 steps a minute: it bounces at each step and swings at each stride. */
function walkOf(minutes) {
  return Array.from({ length: (minutes * MINUTE) / SAMPLE_MS }, (_, index) => {
    const turn = 2 * Math.PI * 1.8 * ((index * SAMPLE_MS) / 1000);
    return { timeMs: index * SAMPLE_MS, x: Math.sin(turn / 2) / 4, y: 0, z: Math.cos(turn) / 4 - 1 };
  });
}

function stepsIn(samples) {
  const counter = new StepCounter();
  const [x, y, z, timesMs] = ["x", "y", "z", "timeMs"].map((name) => samples.map((sample) => sample[name]));
  counter.push([x, y, z], timesMs);
  counter.flush();
  expect(counter.steps / ((samples.length * SAMPLE_MS) / MINUTE)).toBeCloseTo(108, -1);
  return counter.steps;
}

const watchInMotion = (options) =>
  wearing("watch", () => new SimulatedWatch({ utcOffsetMinutes: 0, steps: 5000 }), {
    at: "2026-03-14T15:00:00Z",
    reading: "acceleration",
    ...options,
  });

async function walk({ device, clock }, samples) {
  for (const sample of samples) {
    device.move(sample);
    await clock.advance(SAMPLE_MS);
  }
}

describe("raw motion", () => {
  test("is counted as it comes, one interval for each minute, and the watch's own total is left out", async () => {
    const world = await watchInMotion();
    await world.start();
    await world.clock.advanceTo("2026-03-14T15:10:30Z");
    await walk(world, walkOf(2));
    expect(world.status().backlog).toBe(3);
    await world.clock.advance(HOUR);
    const { intervals } = await world.client.call("intervals", { from: "2026-03-14", to: "2026-03-14" });
    expect(intervals.map(({ start, end }) => [start.slice(11, 16), end.slice(11, 16)])).toEqual([
      ["15:10", "15:10"],
      ["15:11", "15:11"],
      ["15:12", "15:12"],
    ]);
    expect(await world.total()).toBe(stepsIn(walkOf(2)));
  });

  test("is counted once through an upload in mid-minute, with a host whose clock is wrong by days", async () => {
    const world = await watchInMotion();
    world.hostErrorMs = -100 * HOUR - 20_000;
    await world.start();
    await world.clock.advanceTo("2026-03-14T15:29:00Z");
    await walk(world, walkOf(2));
    await world.clock.advance(HOUR);
    expect(await world.hours()).toEqual({ "2026-03-14T15": stepsIn(walkOf(2)) });
  });

  test.each([
    ["the link is lost", (world) => world.leave()],
    ["the agent is stopped", (world) => world.stop().then(world.start)],
  ])("keeps the steps that the counter was still holding back when %s", async (_, interrupt) => {
    const world = await watchInMotion();
    await world.start();
    await world.clock.advance(MINUTE);
    await walk(world, walkOf(1));
    await interrupt(world);
    await world.clock.advance(HOUR);
    expect(await world.total()).toBe(stepsIn(walkOf(1)));
  });

  test.each([HOUR, -HOUR])("is counted once when the wall clock jumps by %i ms in mid-walk", async (jumpMs) => {
    const world = await watchInMotion();
    await world.start();
    await walk(world, walkOf(2).slice(0, 700));
    const now = Date.now;
    const jumped = vi.spyOn(Date, "now").mockImplementation(() => now() + jumpMs);
    world.bootedAtMs += jumpMs;
    await walk(world, walkOf(2).slice(700));
    jumped.mockRestore();
    world.bootedAtMs -= jumpMs;
    await world.clock.advance(HOUR);
    expect(await world.total()).toBe(stepsIn(walkOf(2)));
  });

  test("loses nothing when the host's uptime has drifted between two uploads of one walk", async () => {
    const world = await watchInMotion();
    await world.start();
    await world.clock.advanceTo("2026-03-14T15:28:50Z");
    await walk(world, walkOf(3));
    world.leave();
    await world.clock.advance(MINUTE);
    world.bootedAtMs -= 15_000;
    await world.clock.advance(HOUR);
    expect(await world.total()).toBe(stepsIn(walkOf(3)));
  });

  test("that is played faster than it was taken keeps its own times", async () => {
    const world = await watchInMotion({ at: "2026-03-14T15:05:00Z" });
    world.device.play(walkOf(10));
    expect([await world.once(), await world.total()]).toEqual([true, stepsIn(walkOf(10))]);
    expect(Object.keys(await world.hours())).toEqual(["2026-03-14T14", "2026-03-14T15"]);
  });

  test("that never stops is listened to for a minute by a single sync", async () => {
    const world = await watchInMotion();
    const timer = setInterval(() => world.device.move({ x: 0, y: 0, z: -1 }), SAMPLE_MS);
    expect(await world.once()).toBe(true);
    clearInterval(timer);
    expect(new Date().toISOString()).toMatch(/T15:01:0/);
  });
});

describe("a band that streams records on request", () => {
  const place = {
    service: "0000fee0-0000-1000-8000-00805f9b34fb",
    characteristic: "0000ff06-0000-1000-8000-00805f9b34fb",
  };
  const axes = ["x", "y", "z"];
  const protocol = Protocol.parse(
    JSON.stringify({
      formatVersion: 1,
      byteOrder: "little",
      steps: { kind: "acceleration", command: "MOTION", records: "samples", axes, unitsPerG: 1024, rateHz: 12.5 },
      commands: [
        {
          identifier: "MOTION",
          request: { ...place, payloads: [{ const: "01" }] },
          response: {
            ...place,
            payloads: [{ name: "samples", repeat: "toEnd", payloads: axes.map((name) => ({ name, type: "INT16" })) }],
          },
        },
      ],
    }),
  );

  class Band {
    streaming = false;

    connect() {
      return new SimulatedLink((notify) => {
        this.notify = notify;
        return { onWrite: () => Object.assign(this, { streaming: true }) };
      });
    }

    send(samples) {
      const counts = Int16Array.from(samples.flatMap((sample) => axes.map((axis) => Math.round(1024 * sample[axis]))));
      if (this.streaming) this.notify({ kind: "ble", ...place }, new Uint8Array(counts.buffer));
    }
  }

  async function started() {
    const world = await wearing("band", () => new Band(), { at: "2026-03-14T15:00:00Z", protocol });
    await world.start();
    return world;
  }

  async function stream({ device, clock }, samples, perBurst, perFrame) {
    for (let sent = 0; sent < samples.length; sent += perFrame) {
      if (sent % perBurst === 0) await clock.advance(perBurst * SAMPLE_MS);
      device.send(samples.slice(sent, sent + perFrame));
    }
    await clock.advance(HOUR);
  }

  test.each([
    [3, 3],
    [60, 60],
    [30, 3],
  ])("is counted in bursts of %i samples, %i to a frame", async (perBurst, perFrame) => {
    const world = await started();
    await stream(world, walkOf(4), perBurst, perFrame);
    expect(Math.abs((await world.total()) - stepsIn(walkOf(4)))).toBeLessThanOrEqual(3);
  });

  test("keeps its link through a silence, and is asked again if it has stopped streaming", async () => {
    const world = await started();
    world.device.streaming = false;
    await world.clock.advance(HOUR);
    await stream(world, walkOf(1), 3, 3);
    expect([world.links.length, world.messages("problem"), await world.total()]).toEqual([1, [], stepsIn(walkOf(1))]);
  });
});

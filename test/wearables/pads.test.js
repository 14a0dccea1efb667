// Walking pads, through the real agent and the real Worker.

import { describe, expect, test } from "vitest";
import { readerOf } from "../../dist/host/agent/index.js";
import { SimulatedTreadmill, SimulatedWalkingPad } from "../../dist/simulators/devices/index.js";
import { loseDatabase, wearing } from "../agent/harness.js";
import { Luck } from "../support/luck.js";
import { HOUR, MINUTE } from "../support/virtual-clock.js";
import { readOnce } from "../support/visit.js";

const AT = "2026-03-14T10:00:00Z";
const PADS = { walkingpad: SimulatedWalkingPad, treadmill: SimulatedTreadmill };

async function using(kind, options, at = AT) {
  const world = await wearing(kind, () => new PADS[kind]({ history: false, ...options }), { at });
  world.walk = (steps) => world.clock.advance(world.device.walk(steps) + 1100);
  world.finish = async () => {
    await world.stop();
    await world.once();
    expect(world.device.forbidden).toEqual([]);
    return world.total();
  };
  return world;
}

describe.each(Object.keys(PADS))("%s", (kind) => {
  test("walks in a row count in full, although each is cleared a second after its last step", async () => {
    const world = await using(kind);
    await world.start();
    for (const steps of [50, 50, 52, 20, 90]) {
      await world.walk(steps);
      world.device.reset();
    }
    expect(await world.finish()).toBe(262);
    expect(world.messages("problem")).toEqual([]);
  });

  test("the first reading counts the walk so far, and dates it by its seconds", async () => {
    const world = await using(kind, {}, "2026-03-14T23:50:00Z");
    world.device.walk(4000);
    await world.clock.advance(20 * MINUTE);
    expect(await world.once()).toBe(true);
    const days = await world.days();
    expect(days["2026-03-14"]).toBeCloseTo(960, -1);
    await world.clock.advance(3 * HOUR);
    await world.once();
    expect(await world.hours()).toEqual({
      "2026-03-14T23": days["2026-03-14"],
      "2026-03-15T00": 4000 - days["2026-03-14"],
    });
  });

  test("a walk that is first seen with more steps than the last one is a new walk", async () => {
    const world = await using(kind);
    for (const steps of [1000, 1500, 1500 + 30]) {
      world.device.reset();
      await world.walk(steps);
      await world.once();
      await world.clock.advance(HOUR);
    }
    expect(await world.total()).toBe(4030);
  });

  test("a finished walk counts once: after hours, a restart, and from an empty data folder", async () => {
    const world = await using(kind, { history: true });
    for (const change of [() => {}, () => {}, loseDatabase, loseDatabase]) {
      change(world);
      expect(await world.once()).toBe(true);
      await world.clock.advance(9 * HOUR);
    }
    expect(await world.total()).toBe(2016);
    loseDatabase(world);
    world.device.reset();
    await world.walk(300);
    await world.once();
    expect(await world.total()).toBe(2316);
  });

  test("a new token that cannot read the baseline counts neither a finished walk nor a running one twice", async () => {
    const world = await using(kind, { history: true });
    const reinstall = async () => {
      loseDatabase(world);
      world.token = (await world.client.call("createToken", { name: `pi ${Date.now()}`, scopes: ["upload"] })).token;
      await world.clock.advance(5 * MINUTE);
      expect(await world.once()).toBe(true);
    };
    await world.once();
    await world.clock.advance(HOUR);
    await reinstall();
    expect(await world.total()).toBe(2016);
    world.device.reset();
    world.device.walk(2000);
    await reinstall();
    await reinstall();
    await world.clock.advance(HOUR);
    await world.once();
    expect(await world.total()).toBe(4016);
  });

  test("a walk that goes on after a long pause and a lost link is the same walk", async () => {
    const world = await using(kind);
    await world.start();
    await world.walk(100);
    await world.clock.advance(4 * MINUTE);
    world.leave();
    await world.walk(10);
    world.inRange = true;
    expect(await world.finish()).toBe(110);
  });

  test("a pad that is switched off is no problem, and is found again within a short walk", async () => {
    const world = await using(kind);
    await world.start();
    await world.walk(40);
    world.device.switchOff();
    await world.clock.advance(MINUTE);
    expect(await world.total()).toBe(40);
    await world.clock.advance(HOUR);
    expect(world.status().devices).toMatchObject([{ code: "DEVICE_OFF" }]);
    expect(world.messages("notice")).toEqual(["It is switched off, or out of range."]);
    await world.walk(45);
    world.device.switchOff();
    expect(await world.finish()).toBe(85);
    expect(world.messages("problem")).toEqual([]);
  });

  test("a pad that has never answered is a problem", async () => {
    const world = await using(kind);
    world.device.switchOff();
    expect(await world.once()).toBe(false);
    expect(world.events).toMatchObject([{ type: "problem", code: "DEVICE_NOT_FOUND" }]);
  });

  test("lost and cut packets lose no step", async () => {
    const world = await using(kind);
    let count = 0;
    world.device.tamper = (packets) => [packets, [], packets, packets.map((each) => each.slice(0, 9))][count++ % 4];
    await world.start();
    await world.walk(100);
    expect(await world.finish()).toBe(100);
    expect(world.links).toHaveLength(2);
  });

  test("nonsense is set aside, and the walk goes on", async () => {
    const world = await using(kind);
    await world.start();
    for (const steps of [100, 0xff_ffff, 110]) {
      world.device.reset({ steps, seconds: 70 });
      await world.clock.advance(2000);
    }
    expect(await world.finish()).toBe(110);
    expect(world.status().setAside).toMatchObject([{ steps: 0xff_ffff }]);
  });

  test("the journal takes about one entry a minute", async () => {
    const world = await using(kind);
    world.online = false;
    await world.start();
    await world.walk(280);
    await world.clock.advance(5 * MINUTE);
    expect(world.status().backlog).toBeLessThanOrEqual(8);
  });
});

describe("a treadmill", () => {
  test("has its count found behind any fields, in packets of any size, with either size of pace", async () => {
    const luck = new Luck(1);
    const reader = readerOf({ protocol: "ftms-treadmill" });
    for (let run = 0; run < 80; run++) {
      const flags = 0x2000 | (run === 0 ? 0x1ffe : luck.between(0, 0xfff) << 1);
      const options = { flags, paceBytes: luck.pick([1, 2]), packetBytes: luck.pick([9, 14, 20, 244]) };
      const stopping = new AbortController();
      let reading;
      const onReading = (each) => {
        reading ??= each;
        stopping.abort();
      };
      await readOnce(reader, new SimulatedTreadmill(options).connect(), { onReading, signal: stopping.signal }).catch(
        () => {},
      );
      const seconds = flags & 0x400 ? 1260 : undefined;
      expect(reading, JSON.stringify(options)).toEqual({
        kind: "workout",
        steps: 2016,
        seconds,
        isMoving: false,
        gap: true,
      });
    }
  });

  test.each([
    ["its time before its steps", (packets) => packets],
    [
      "its steps before its time",
      ([time, last]) => [
        Uint8Array.of(1, 0x20, ...last.slice(4)),
        Uint8Array.of(0, 4, last[2], last[3], ...time.slice(2)),
      ],
    ],
    ["no last packet", ([time, last]) => [time, Uint8Array.of(1, 0x20, ...last.slice(4))]],
  ])("may send %s", async (_, tamper) => {
    const world = await using("treadmill", { flags: 0x2400, packetBytes: 7 });
    world.device.tamper = tamper;
    await world.start();
    for (const steps of [40, 60]) {
      world.device.reset();
      await world.walk(steps);
    }
    expect(await world.finish()).toBe(100);
  });

  test("may be silent at rest, and need not tell the time", async () => {
    const world = await using("treadmill", { flags: 0x2004, reportsAtRest: false });
    await world.start();
    for (const steps of [40, 60]) {
      await world.clock.advance(2 * MINUTE);
      world.device.reset();
      await world.walk(steps);
    }
    expect(await world.finish()).toBe(100);
    expect(world.messages("read")[0]).toBe("It shows no walk.");
    expect(world.messages("problem")).toEqual([]);
  });

  test("with no step count is told so, and its distance is not counted", async () => {
    const world = await using("treadmill", { flags: 0x0584, history: true });
    expect(await world.once()).toBe(false);
    expect(world.events).toMatchObject([{ code: "UNSUPPORTED", message: expect.stringContaining("no step count") }]);
    expect(await world.total()).toBe(0);
  });
});

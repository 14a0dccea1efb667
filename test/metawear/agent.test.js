import { expect, test } from "vitest";
import { MetaWear } from "../../dist/devices/metawear/index.js";
import { SimulatedMetaMotion } from "../../dist/simulators/devices/index.js";
import { wearing } from "../agent/harness.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";

const UPTIME_WRAP = 72 * DAY;

const wear = (model) =>
  wearing("board", () => new SimulatedMetaMotion({ model, cadence: 0 }), {
    at: "2026-03-02T10:00:00Z",
    protocol: "metawear",
  });

test.each(["s", "rl"])("the agent leaves a MetaMotion %s counting between its visits", async (model) => {
  const world = await wear(model);
  expect(await world.once()).toBe(true);
  for (const steps of [2000, 3000]) {
    await world.clock.advance(HOUR);
    world.device.walk(steps);
    expect(await world.once()).toBe(true);
  }
  expect(await world.total()).toBe(5000);
  expect(world.messages("read").at(-1)).toBe("It shows 5,000 steps.");
  expect((await world.client.call("sources", {})).sources).toMatchObject([{ name: "board", battery: 87 }]);
});

test("a board's count is followed through its wrap, and a restart near the wrap is not mistaken for a wrap", async () => {
  const world = await wear("s");
  await world.once();
  for (const [steps, restarts] of [[35_000], [35_000], [30_000], [30_000], [10, true], [100]]) {
    await world.clock.advance(DAY / 2);
    if (restarts) {
      world.device.reboot();
      await world.once();
    }
    world.device.walk(steps);
    await world.clock.advance(MINUTE);
    await world.once();
  }
  expect(await world.total()).toBe(130_110);
});

test("steps that were read in a boot with no time and no network are dated by the board's uptime", async () => {
  const world = await wear("s");
  await world.once();
  await world.clock.advance(10 * MINUTE);
  Object.assign(world, { bootedAtMs: Date.now(), online: false, hostErrorMs: -Date.now() });
  await world.clock.advance(3 * HOUR);
  await world.once();
  world.device.walk(700);
  await world.clock.advance(10 * MINUTE);
  await world.once();
  // An even share of the time between the boots would put the steps two days later.
  await world.clock.advance(4 * DAY);
  Object.assign(world, { bootedAtMs: Date.now(), online: true, hostErrorMs: 0 });
  await world.once();
  expect([await world.hours(), world.messages("notice")]).toEqual([{ "2026-03-02T13": 700 }, []]);
});

/** Somebody else's connection, between two of the agent's. */
async function visit({ clock, device }, work) {
  const board = await clock.until(MetaWear.connect(device.connect()));
  await clock.until(work(board));
  await clock.until(board.close());
}

test.each(["s", "rl"])("a MetaMotion %s loses no step to streams, a log or a connection that is cut", async (model) => {
  const world = await wear(model);
  const { clock, device } = world;
  const visits = [
    (board) => board.read("acc", { rateHz: 3.125, accRangeG: 2 }),
    (board) => board.read("quaternion", { rateHz: 25 }),
    (board) => board.read("stepDetector", { signal: AbortSignal.abort() }).catch(() => {}),
    (board) => board.log.start([{ name: "acc", rateHz: 1 }]),
    (board) => board.log.stop(),
    (board) => board.log.download({ store() {} }),
    (board) => board.stream("gyro", { rateHz: 5 }).ready.then(() => device.drop()),
    (board) => board.read("battery"),
  ];
  await world.once();
  for (const work of visits) {
    await visit(world, async (board) => {
      device.walk(1);
      await work(board);
    });
    device.walk(10);
    await clock.advance(10_000);
  }
  await world.once();
  expect([await world.total(), device.running]).toEqual([11 * visits.length, ["acc"]]);
});

test("a reset to zero is not mistaken for a wrap, and a long day's wrap is not mistaken for a reset", async () => {
  const world = await wear("s");
  const day = async (steps) => {
    await world.clock.advance(DAY);
    world.device.walk(steps);
    await world.once();
  };
  await world.once();
  await day(35_000);
  await day(45_000);
  await day(20_000);
  await visit(world, (board) => board.resetStepCounter());
  await day(100);
  await visit(world, (board) => board.resetStepCounter());
  await day(300);
  expect(await world.total()).toBe(100_400);
});

test("a running agent puts steps in their hour, and starts the counter again after the board restarts", async () => {
  const world = await wear("rl");
  await world.start();
  await world.clock.advance(50 * MINUTE);
  world.device.walk(120);
  await world.clock.advance(20 * MINUTE);
  world.device.reboot();
  await world.clock.advance(10_000);
  world.device.walk(150);
  await world.clock.advance(35 * MINUTE);
  await world.stop();
  expect(Object.values(await world.hours())).toEqual([120, 150]);
});

/** The steps that the agent uploads for two counter readings that wait in its journal. The board's id does not change. */
async function stepsBetween(first, second, elapsedMs) {
  const world = await wear("s");
  world.inRange = false;
  world.sql.run(
    "INSERT INTO boots (id, name, started_ms, uptime_ms, confirmed) VALUES (1, 'an earlier boot', ?, ?, 1)",
    Date.now() - 2 * DAY,
    elapsedMs,
  );
  for (const [index, { steps, uptimeMs }] of [first, second].entries()) {
    const boot = { id: 1, uptimeMs, wrapsAtMs: UPTIME_WRAP };
    const reading = JSON.stringify({ kind: "counter", steps, gap: true, wrapsAt: 65_536, boot });
    world.sql.run(
      "INSERT INTO journal (source, boot, uptime_ms, reading) VALUES ('board', 1, ?, ?)",
      index * elapsedMs,
      reading,
    );
  }
  await world.once();
  return world.total();
}

test.each([
  ["has wrapped is no restart", UPTIME_WRAP - HOUR, 300],
  ["has fallen is a restart", DAY, 800],
])("an uptime that %s", async (_, uptimeMs, steps) => {
  expect(await stepsBetween({ steps: 500, uptimeMs }, { steps: 800, uptimeMs: HOUR }, 2 * HOUR)).toBe(steps);
});

test.each([
  ["too little is a restart", 5 * HOUR, 10],
  ["as expected is a wrap", 25 * HOUR, 5546],
])("a count that falls while the uptime rises %s", async (_, uptimeMs, steps) => {
  expect(await stepsBetween({ steps: 60_000, uptimeMs: HOUR }, { steps: 10, uptimeMs }, DAY)).toBe(steps);
});

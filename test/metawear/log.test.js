import { describe, expect, test } from "vitest";
import { Module } from "../../dist/devices/metawear/internal.js";
import { fromHex, toHex } from "../support/bytes.js";
import { DAY, HOUR } from "../support/virtual-clock.js";
import { boardRig, gather, virtualClock } from "./support/board-rig.js";
import { cutDownloads, expectWhole, loggingRig, PageStore } from "./support/log-rig.js";

const failure = (code, message = /./) => ({ code, message: expect.stringMatching(message) });

describe("a log", () => {
  test("is started on one connection, and identified and downloaded on another", async () => {
    const clock = virtualClock();
    const rig = boardRig(clock, { motion: () => ({ acc: [0.5, -1, 3] }) });
    const first = await rig.connect();
    const startMs = Date.now();
    const peaks = await first.install("rss | average depth=4", { input: { name: "acc", rateHz: 50, accRangeG: 4 } });
    await first.log.start([
      "acc",
      { name: "gyro.z", rateHz: 5, gyroRangeDps: 250 },
      "temperature[1]",
      "battery",
      peaks,
    ]);
    await first.close();
    await clock.advance(10_005);

    const board = await rig.connect();
    expect(rig.sim.running).toEqual(["acc", "gyro"]);
    expect(await board.log.status()).toMatchObject({
      signals: [
        { name: "acc", keys: ["x", "y", "z"] },
        { name: "gyro.z", keys: ["value"] },
        { name: "temperature[1]", keys: ["value"] },
        { name: "battery", keys: ["percent", "millivolts"] },
        { name: "acc-rss-average", keys: ["value"] },
      ],
      loggers: 6,
    });
    const saved = new PageStore();
    const progress = [];
    const done = await clock.until(
      board.log.download({ ...saved.options, onProgress: ({ left }) => progress.push(left) }),
    );
    const counts = ["acc", "gyro.z", "temperature[1]", "battery", "acc-rss-average"].map(
      (name) => saved.of(name).length,
    );
    expect(counts).toEqual([500, 50, 11, 11, 497]);
    expect(done).toEqual({ samples: 1069, unanchored: 0, strays: 0, lost: 0, left: 0 });
    expect(progress).toEqual([1057, 545, 33, 0]);
    expect(saved.of("acc")[7].values).toEqual({ x: 0.5, y: -1, z: 3 });
    expect(saved.of("gyro.z")[0].values.value).toBeCloseTo(6, 1);
    expect(saved.of("acc-rss-average")[0].values.value).toBeCloseTo(Math.hypot(0.5, 1, 3), 3);
    for (const [index, { timeMs }] of saved.of("acc").entries()) {
      expect(Math.abs(timeMs - (startMs + 20 * (index + 1)))).toBeLessThan(2);
    }
    expect([rig.sim.running, rig.slots(), rig.module("Logging").isBlank]).toEqual([[], [0, 0, 0, 0], true]);
  });

  test("goes on through another connection's stream, which cannot change its scale", async () => {
    const clock = virtualClock();
    const rig = await loggingRig(clock, { forMs: 100 });
    const board = await rig.connect();
    expect(() => board.stream("acc", { accRangeG: 2 })).toThrow(expect.objectContaining({ code: "SENSOR_BUSY" }));
    const stop = await gather(board.stream("acc"));
    await clock.advance(100);
    await stop();
    await clock.advance(100);
    await board.log.stop();
    expect(rig.sim.running).toEqual([]);
    expect(() => board.stream("acc", { accRangeG: 2 })).toThrow(expect.objectContaining({ code: "SENSOR_BUSY" }));
    const saved = new PageStore();
    await clock.until(board.log.download(saved.options));
    expectWhole(saved, 30);
  });

  test("is not started over another, nor past the board's slots, and a failure half way leaves nothing", async () => {
    const clock = virtualClock();
    const rig = boardRig(clock);
    const board = await rig.connect();
    await expect(board.log.start(["acc", "quaternion", "euler"])).rejects.toMatchObject(
      failure("LIMIT_EXCEEDED", /10 loggers.* has 8/),
    );
    await expect(board.log.start(["acc", "acc"])).rejects.toMatchObject(failure("INVALID_ARGUMENT", /twice/));
    await expect(board.log.start("disconnect")).rejects.toMatchObject(failure("INVALID_ARGUMENT", /no data/));
    await expect(board.log.start([])).rejects.toMatchObject(failure("INVALID_ARGUMENT"));
    await expect(board.log.start([7])).rejects.toMatchObject(failure("INVALID_ARGUMENT"));
    await expect(board.log.start("acc", { overwrit: true })).rejects.toMatchObject(
      failure("INVALID_ARGUMENT", /overwrite/),
    );
    expect(rig.writes).toEqual([]);

    rig.onPacket = (hex) => (hex === "0b0203" ? [] : undefined);
    await expect(clock.until(board.log.start([{ name: "acc", rateHz: 10 }, "battery", "gyro"]))).rejects.toMatchObject(
      failure("TIMEOUT", /logger of gyro/),
    );
    expect([rig.sim.running, rig.slots()]).toEqual([[], [0, 0, 0, 0]]);

    rig.onPacket = () => {};
    await clock.until(board.log.start("acc"));
    await expect(board.log.start({ name: "acc", rateHz: 200 })).rejects.toMatchObject(failure("LOG_BUSY", /has a log/));
    await clock.advance(100);
    await board.tearDown();
    await expect(board.log.start("gyro")).rejects.toMatchObject(failure("LOG_BUSY", /20 entries of an earlier log/));
    await board.log.erase();
    await board.log.start("gyro");
    expect(rig.sim.running).toEqual(["gyro"]);
  });

  test("keeps the pipeline that it reads, and can be left for a rule to start", async () => {
    const clock = virtualClock();
    const rig = boardRig(clock);
    const board = await rig.connect();
    const pipeline = await board.install("rss", { input: "acc" });
    await board.log.start(pipeline, { paused: true });
    await board.when("switch", { start: "log" });
    await expect(pipeline.remove()).rejects.toMatchObject(failure("LOG_BUSY"));
    await clock.advance(505);
    rig.sim.press();
    await clock.advance(200);
    expect(await clock.until(board.log.download(new PageStore().options))).toMatchObject({ samples: 20 });
    expect(rig.slots()).toEqual([1, 0, 0, 0]);
    expect(rig.sim.running).toEqual(["acc"]);
    await pipeline.remove();
    expect(rig.sim.running).toEqual([]);
  });

  test.each([
    [false, 1],
    [true, 33],
  ])("that is full, with overwrite %s, begins at sample %i and pairs no chunk wrongly", async (overwrite, first) => {
    const clock = virtualClock();
    const rig = await loggingRig(clock, { forMs: 0, overwrite, signals: ["acc"] });
    rig.module("Logging").capacity = 42;
    await clock.advance(505);
    const saved = new PageStore();
    const { strays } = await clock.until((await rig.connect()).log.download(saved.options));
    expect(saved.numbers).toEqual(Array.from({ length: overwrite ? 18 : 21 }, (_, index) => first + index));
    expect(strays).toBe(overwrite ? 1 : 0);
  });

  test.each([1, 2])("is downloaded from revision %i of the module", async (revision) => {
    const clock = virtualClock();
    const rig = await loggingRig(clock, { revision });
    const saved = new PageStore();
    await clock.until((await rig.connect()).log.download(saved.options));
    expectWhole(saved, 12);
    expect(rig.writes.filter((hex) => /^0b(0e|10)/.test(hex)).length).toBe(revision === 2 ? 6 : 0);
  });
});

test("erasing waits for a board that is too busy to answer, and for one that never says that it is done", async () => {
  const clock = virtualClock();
  const rig = await loggingRig(clock);
  const board = await rig.connect();
  const busyUntilMs = Date.now() + 9000;
  rig.onPacket = (hex) => (hex === "0b0d" || Date.now() < busyUntilMs ? [] : undefined);
  await clock.until(board.log.erase());
  expect(Date.now() - busyUntilMs).toBeGreaterThanOrEqual(5000);
  expect([rig.sim.running, rig.module("Logging").isBlank]).toEqual([[], true]);
});

describe("a download", () => {
  test("continues with nothing lost or doubled after a cut at every fifth packet", async () => {
    expect((await cutDownloads(5)).all).toBeGreaterThan(10);
  });

  test("reconnects by itself, and gives up on a board that makes no progress", async () => {
    const clock = virtualClock();
    const rig = await loggingRig(clock);
    const board = await rig.connect({ reconnect: true });
    const saved = new PageStore();
    rig.onPacket = (hex) => (hex === "0b0d" ? "cut" : undefined);
    await expect(clock.until(board.log.download(saved.options))).rejects.toMatchObject(failure("LINK_LOST"));
    let confirmations = 0;
    rig.onPacket = () => {};
    rig.onWrite = (hex) => (hex === "0b0e" && confirmations++ % 2 === 0 ? "cut" : undefined);
    await clock.until(board.log.download(saved.options));
    expectWhole(saved, 12);
    expect(confirmations).toBe(12);
  });

  test("confirms a page only once store has resolved, and never one that it refused", async () => {
    const clock = virtualClock();
    const rig = await loggingRig(clock);
    const board = await rig.connect();
    const saved = new PageStore();
    const confirmed = [];
    const store = async (page) => {
      await new Promise((resolve) => setTimeout(resolve, 60_000));
      confirmed.push(rig.writes.filter((hex) => hex === "0b0e").length);
      if (confirmed.length === 3) throw new Error("The disk is full.");
      saved.options.store(page);
    };
    await expect(clock.until(board.log.download({ store }))).rejects.toThrow("The disk is full.");
    await clock.until(board.log.download({ store }));
    expect(confirmed).toEqual([0, 1, 2, 2, 3, 4, 5, 6]);
    expectWhole(saved, 12);
  });

  test("can be cancelled, and taken up again on the same connection", async () => {
    const clock = virtualClock();
    const rig = await loggingRig(clock);
    const board = await rig.connect();
    const saved = new PageStore();
    const cancel = new AbortController();
    const onProgress = ({ left }) => left < 20 && cancel.abort();
    await expect(
      clock.until(board.log.download({ ...saved.options, onProgress, signal: cancel.signal })),
    ).rejects.toMatchObject(failure("ABORTED"));
    await clock.until(board.log.download(saved.options));
    expectWhole(saved, 12);
  });

  test.each([
    ["is lost", () => [], /2 entries .* did not arrive/],
    ["is cut short", (hex) => [hex.slice(0, -4)], /cut short/],
  ])("leaves a page on the board if a packet of it %s", async (_, damage, message) => {
    const clock = virtualClock();
    const rig = await loggingRig(clock);
    const board = await rig.connect();
    const saved = new PageStore();
    let packets = 0;
    rig.onPacket = (hex) => (hex.startsWith("0b07") && ++packets === 6 ? damage(hex) : undefined);
    await expect(clock.until(board.log.download(saved.options))).rejects.toMatchObject(
      failure("LOG_INCOMPLETE", message),
    );
    await clock.until(board.log.download(saved.options));
    expectWhole(saved, 12);
  });

  test("that tolerates gaps loses only what did not arrive", async () => {
    const clock = virtualClock();
    const rig = await loggingRig(clock, { signals: ["acc"], pageEntries: 7 });
    const saved = new PageStore();
    let packets = 0;
    rig.onPacket = (hex) => (hex.startsWith("0b07") && ++packets === 6 ? [] : undefined);
    const done = await clock.until((await rig.connect()).log.download({ ...saved.options, tolerateGaps: true }));
    expect(done.lost).toBe(2);
    expect(saved.numbers).toEqual([1, 2, 3, 4, 7, 8, 9, 10, 11, 12]);
    expect(saved.strays.length).toBe(2);
  });

  test("counts and skips packets that are short, unasked or repeated", async () => {
    const clock = virtualClock();
    const rig = await loggingRig(clock);
    const board = await rig.connect();
    const saved = new PageStore();
    rig.onPacket = (hex) => (hex === "0b0d" ? ["0b07", "0b0801", "0b08ffffff7f", "0b0d", "0b0d"] : undefined);
    await clock.until(board.log.download(saved.options));
    expectWhole(saved, 12);
    expect(rig.writes.filter((hex) => hex === "0b0e").length).toBe(6);
    expect(board.skipped).toMatchObject({ short: 12, unknown: 0 });
  });

  test("stores a last page whose end never comes, once", async () => {
    const clock = virtualClock();
    const rig = await loggingRig(clock);
    const board = await rig.connect();
    const saved = new PageStore();
    let isOver = false;
    rig.onPacket = (hex) => {
      if (hex.startsWith("0b08")) isOver = hex === "0b0800000000";
      return isOver && hex === "0b0d" ? [] : undefined;
    };
    expect(await clock.until(board.log.download(saved.options))).toMatchObject({ left: 1 });
    expect(await clock.until(board.log.download(saved.options))).toMatchObject({ samples: 0, left: 1 });
    expectWhole(saved, 12);
  });

  test("names the request when the board falls silent", async () => {
    const clock = virtualClock();
    const rig = await loggingRig(clock);
    const board = await rig.connect();
    rig.onPacket = (hex) => (/^0b0[78d]/.test(hex) ? [] : undefined);
    await expect(clock.until(board.log.download(new PageStore().options))).rejects.toMatchObject(
      failure("TIMEOUT", /Downloading the log.* 36 entries left/),
    );
  });

  test("refuses a checkpoint that is damaged, newer or another board's, before it stops the log", async () => {
    const clock = virtualClock();
    const rig = await loggingRig(clock);
    const board = await rig.connect();
    const { started } = rig;
    const [signal] = started.signals;
    const attempt = (checkpoint) => expect(board.log.download({ store() {}, checkpoint })).rejects;
    for (const bad of [
      null,
      "text",
      {},
      { ...started, waiting: "0" },
      { ...started, signals: [{ ...signal, loggers: [0] }] },
    ]) {
      await attempt(bad).toMatchObject(failure("INVALID_CHECKPOINT", /damaged/));
    }
    await attempt({ ...started, serial: "FFFFFF" }).toMatchObject(failure("INVALID_CHECKPOINT", /FFFFFF/));
    await attempt({ ...started, formatVersion: 2 }).toMatchObject(failure("NEWER_FORMAT"));
    await expect(board.log.download({})).rejects.toMatchObject(failure("INVALID_ARGUMENT", /store/));
    expect(rig.writes).toEqual([]);
  });
});

describe("the time of an entry", () => {
  const afterReset = async (options, { keepsResetId } = {}) => {
    const clock = virtualClock();
    const rig = await loggingRig(clock, { pageEntries: 6 });
    rig.sim.reboot();
    if (keepsResetId) rig.sim.firmware.resetId--;
    await clock.advance(HOUR);
    const saved = new PageStore();
    const done = await clock.until((await rig.connect()).log.download({ ...saved.options, ...options(rig) }));
    return { rig, saved, done };
  };

  test.each([false, true])("from before a reset is unanchored (the reset id is kept: %s)", async (keepsResetId) => {
    const { saved, done } = await afterReset(() => ({ assume: ["acc", "gyro.z"] }), { keepsResetId });
    expect(done).toMatchObject({ samples: 24, unanchored: 24 });
    expect(saved.of("acc")[0]).toMatchObject({ timeMs: undefined, boardTimeMs: expect.closeTo(10, -1), resetId: 0 });
  });

  test.each([false, true])("is still known from the checkpoint of the start (%s)", async (keepsResetId) => {
    const { rig, saved } = await afterReset(({ started }) => ({ checkpoint: started }), { keepsResetId });
    expectWhole(saved, 12);
    expect(Math.abs(saved.of("acc")[11].timeMs - (rig.startMs + 120))).toBeLessThan(2);
  });

  test("comes with its bytes when nothing says what they are", async () => {
    const { saved, done } = await afterReset(() => ({ raw: true }));
    expect(done).toMatchObject({ samples: 0, strays: 36 });
    expect(saved.strays.slice(0, 2).map(({ logger, bytes }) => [logger, toHex(bytes)])).toEqual([
      [0, "0100ffff"],
      [1, "01000000"],
    ]);
  });

  test.each([
    ["across the wrap of the board's counter", 72 * DAY, 1, false],
    ["by a crystal that is 50 ppm fast", 0, 1 + 50e-6, true],
  ])("is right %s", async (_, upMs, pace, hasCheckpoint) => {
    const clock = virtualClock();
    const originMs = Date.now();
    const now = () => originMs + (Date.now() - originMs) * pace;
    const rig = boardRig(clock, { clock: { now, after: () => () => {} } });
    await clock.advance(upMs);
    const first = await rig.connect();
    const started = await first.log.start("switch");
    await first.close();
    const presses = [];
    for (let day = 0; day < 3; day++) {
      await clock.advance(DAY / 2);
      rig.sim.press(day % 2 === 0);
      presses.push(Date.now());
    }
    await clock.advance(DAY);
    const saved = new PageStore(hasCheckpoint ? started : undefined);
    await clock.until((await rig.connect()).log.download(saved.options));
    expect(saved.of("switch").map(({ timeMs }, index) => Math.abs(timeMs - presses[index]) < 3)).toEqual([
      true,
      true,
      true,
    ]);
  });
});

test("loggers that another program made are read as far as they are known", async () => {
  const clock = virtualClock();
  const rig = boardRig(clock);
  const packets = [
    "09020101ff000210",
    "0b0209030000",
    "0b020304ff62",
    "0b021481ff60",
    "09020903010007a501",
    "0b0209030120",
  ];
  for (const hex of packets) rig.sim.firmware.run(fromHex(hex));
  rig.sim.firmware.variant = {
    ...rig.sim.firmware.variant,
    moduleInfo: new Map([...rig.sim.firmware.variant.moduleInfo, [Module.Light, [0, 0]]]),
  };
  expect(await (await rig.connect()).log.status()).toMatchObject({
    signals: [
      { name: "switch-counter", keys: ["value"] },
      { name: "acc.yz", keys: ["y", "z"] },
    ],
    loggers: 4,
  });
});

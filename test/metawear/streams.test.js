import { describe, expect, test } from "vitest";
import { FUSION_OUTPUTS } from "../../dist/devices/metawear/internal.js";
import { collect, simulated } from "./support/simulated.js";

const STILL = { acc: [0.25, -0.5, 1], gyro: [10, -20, 30], mag: [20, -5, -44], heading: 90, pressure: 100_000 };
const still = (more) => simulated({ motion: () => STILL, ...more });
const close = (fields, digits = 1) =>
  Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, expect.closeTo(value, digits)]));
const spacings = (samples) => samples.slice(1).map(({ timeMs }, at) => timeMs - samples[at].timeMs);

describe.each(["s", "rl"])("a MetaMotion %s", (model) => {
  test("streams every signal that it lists, and stops all of it afterwards", async () => {
    const world = await still({ model });
    for (const name of world.board.signals.filter((each) => !/Status|switch|\[[1-9]/.test(each))) {
      const samples = await world.streamFor(
        name === "stepCounter" ? 12_000 : name === "stepDetector" ? 700 : 150,
        name,
      );
      expect(samples.length, name).toBeGreaterThan(0);
      expect(world.device.running, name).toEqual([]);
    }
    expect(world.warnings).toEqual([]);
  });

  test.each([
    ["acc", { accRangeG: 2 }, { x: 0.25, y: -0.5, z: 1 }],
    ["acc", { accRangeG: 16, rateHz: 400 }, { x: 0.25, y: -0.5, z: 1 }],
    ["acc.y", { rateHz: 200 }, { value: -0.5 }],
    ["acc.z", { rateHz: 20 }, { value: 1 }],
    ["gyro", { gyroRangeDps: 125 }, { x: 10, y: -20, z: 30 }],
    ["gyro", { rateHz: 200, countLoss: true }, { x: 10, y: -20, z: 30 }],
    ["mag.packed", {}, { x: 20, y: -5, z: -44 }],
    ["correctedAcc", {}, { x: 0.25, y: -0.5, z: 1, accuracy: 3 }],
    ["linearAcc", {}, { x: 0.25, y: -0.5, z: 0 }],
    ["euler.heading", {}, { value: 90 }],
  ])("gives %s with %o in physical units", async (name, options, expected) => {
    const samples = await (await still({ model })).streamFor(300, name, options);
    expect(samples.length).toBeGreaterThan(2);
    for (const sample of samples) expect(sample).toMatchObject(close(expected));
  });
});

test("a quaternion is started and stopped by the vendor's own sequence", async () => {
  const world = await still();
  await world.streamFor(100, "quaternion");
  expect(world.writes.join(" ")).toBe(
    "11090600060000005802 19020112 0303a802 13032800 150100 1504040e 150306 190701 " +
      "03020100 13020100 15020100 030101 130101 150101 19030800 190101 " +
      "190700 190100 1903007f 030100 130100 150100 03020001 13020001 15020001",
  );
});

test.each([
  ["ndof", 100, ["acc", "gyro", "mag", "fusion"], []],
  ["imuPlus", 100, ["acc", "gyro", "fusion"], ["SENSOR_UNUSED"]],
  ["compass", 25, ["acc", "mag", "fusion"], ["SENSOR_UNUSED"]],
  ["m4g", 50, ["acc", "mag", "fusion"], ["SENSOR_UNUSED"]],
])("fusion's seven outputs come together in the mode %s", async (mode, rateHz, running, warnings) => {
  const { board, clock, device, ...world } = await simulated({ packetsPerEvent: 8 }, { packetsPerSecond: 1000 });
  const all = FUSION_OUTPUTS.map((name) => collect(board.stream(name, { mode })));
  await clock.advance(1010);
  expect(device.running).toEqual(running);
  expect(all.map(({ samples }) => samples.length)).toEqual(Array(7).fill(rateHz));
  expect(world.warnings.map(({ code }) => code)).toEqual(warnings);
});

describe("signals that share a sensor", () => {
  test("leave running what another still uses", async () => {
    const { board, clock, device } = await still();
    const [quaternion, euler, x, z] = ["quaternion", "euler", "acc.x", "acc.z"].map((name) =>
      collect(board.stream(name)),
    );
    for (const [leaving, staying, running] of [
      [quaternion, euler, ["acc", "gyro", "mag", "fusion"]],
      [euler, x, ["acc"]],
      [x, z, ["acc"]],
    ]) {
      await clock.advance(200);
      await clock.until(leaving.stream.return());
      const before = staying.samples.length;
      await clock.advance(300);
      expect(device.running).toEqual(running);
      expect(staying.samples.length - before).toBeGreaterThan(25);
    }
    await clock.until(z.stream.return());
    expect(device.running).toEqual([]);
  });

  test("take its settings, and are refused where they ask for others", async () => {
    const world = await still();
    const { board, clock } = world;
    board.stream("acc", { rateHz: 50, accRangeG: 4 });
    await clock.advance(10);
    world.writes.length = 0;
    for (const [name, options] of [["acc", { accRangeG: 16 }], ["acc", { rateHz: 100 }], ["quaternion"]]) {
      expect(() => board.stream(name, options)).toThrow(expect.objectContaining({ code: "SENSOR_BUSY" }));
    }
    expect(world.writes).toEqual([]);
    expect((await world.streamFor(300, "acc.z"))[0].value).toBe(1);
    expect(await world.streamFor(1000, "gravity", { mode: "m4g" })).toHaveLength(50);
    expect(world.writes.filter((hex) => hex.startsWith("0303"))).toEqual([]);
  });

  test("include the step counter, which accepts any accelerometer settings and keeps running after close", async () => {
    const world = await still({ cadence: 2 });
    await world.clock.until(world.board.startStepCounter());
    expect((await world.streamFor(5000, "acc", { rateHz: 25, accRangeG: 2 }))[0]).toMatchObject({ z: 1 });
    await world.clock.until(world.board.close());
    await world.clock.advance(55_000);
    const board = await world.connect();
    expect((await board.read("stepCounter")).value).toBe(120);
    await board.resetStepCounter();
    expect((await board.read("stepCounter")).value).toBe(0);
    await board.stopStepCounter();
    expect([world.device.running, world.processors()]).toEqual([[], []]);
  });

  test.each([
    ["started beside a stream's processor", (world) => world.board.stream("gyro", { rateHz: 5 }).ready, () => {}],
    ["restarted after a reset", () => {}, (world) => world.device.reboot()],
  ])("leave the step counter to the next connection, when it was %s", async (_, before, after) => {
    const world = await still({ model: "rl", cadence: 0 });
    const { board, clock, device } = world;
    await before(world);
    await clock.until(board.startStepCounter({ mode: "robust" }));
    after(world);
    await clock.advance(1);
    await clock.until(board.read("battery"));
    await clock.until(board.close());
    await world.connect();
    await world.streamFor(100, "acc", { rateHz: 3.125 });
    device.walk(7);
    expect([device.steps, world.processors()]).toEqual([7, [0]]);
    expect(world.writes.filter((hex) => /^03(18|0383)/.test(hex))).toEqual(["03181d0f"]);
    await clock.until(world.board.tearDown());
    expect([device.running, world.processors()]).toEqual([[], []]);
  });

  test("leave the accelerometer's settings to leftovers that are kept, while only steps are counted", async () => {
    const world = await still();
    await world.clock.until(world.board.startStepCounter());
    await world.clock.until(world.board.close());
    await (await world.connect({ stopLeftovers: false })).startStepCounter();
    const settings = () => world.writes.filter((hex) => hex.startsWith("0303"));
    expect(settings()).toEqual([]);
    await world.streamFor(10, "acc");
    expect(settings()).toEqual(["0303a802"]);
  });
});

describe("a rate", () => {
  test.each([
    ["quaternion", 25, "09021907ffe0081723000000"],
    ["acc", 10, "09020304ffa008155a000000"],
    ["gyro", 1, "09021304ffa00815d4030000"],
  ])("below that of %s is thinned on the board to %d Hz", async (name, rateHz, creation) => {
    const world = await still({ rateError: 0.004 });
    const samples = await world.streamFor(5000, name, { rateHz });
    expect(world.writes).toContain(creation);
    expect(Math.abs(samples.length - 5 * rateHz)).toBeLessThanOrEqual(1);
    for (const ms of spacings(samples)) expect(Math.abs((ms * rateHz) / 1000 - 1)).toBeLessThan(0.021);
    expect(world.processors()).toEqual([]);
  });

  test("that the sensor has needs no processor, and one that cannot be had is warned of", async () => {
    const world = await still();
    await world.streamFor(10, "acc", { rateHz: 12.5 });
    expect(world.writes.filter((hex) => hex.startsWith("09"))).toEqual([]);
    expect(world.board.stream("quaternion", { rateHz: 30 }).rateHz).toBeCloseTo(33.33);
    await world.clock.advance(1);
    expect(world.warnings.map(({ code }) => code)).toEqual(["RATE_CHANGED"]);
  });

  test.each([
    [[["acc", 100]], ["030401"]],
    [[["acc", 200]], ["030501"]],
    [
      [
        ["acc", 100],
        ["gyro", 100],
      ],
      ["030501", "130501"],
    ],
  ])("is packed when the link needs it: %j", async (streams, subscriptions) => {
    const { board, clock, writes, warnings } = await still();
    for (const [name, rateHz] of streams) board.stream(name, { rateHz });
    await clock.advance(10);
    expect(writes.filter((hex) => /^[01]30[45]01$/.test(hex)).sort()).toEqual(subscriptions);
    expect(warnings).toEqual([]);
  });

  test("that the link cannot carry is warned of before anything is written, and its loss is then counted", async () => {
    const world = await still({ packetsPerEvent: 1 });
    const all = ["quaternion", "euler"].map((name) => collect(world.board.stream(name, { countLoss: true })));
    await world.clock.advance(3005);
    expect(world.warnings).toEqual([{ code: "LINK_OVERLOADED", writesBefore: 0 }]);
    await world.clock.until(world.board.close());
    const lost = all.reduce((sum, { stream }) => sum + stream.lost, 0);
    expect(lost).toBeGreaterThan(150);
    for (const { stream, samples } of all) {
      expect(stream.lossIsEstimated).toBe(false);
      expect(stream.lost + samples.length).toBeGreaterThan(280);
      expect(stream.lost + samples.length).toBeLessThanOrEqual(300);
    }
  });
});

describe("a mistake is refused with nothing written", () => {
  test.each([
    ["quaternoin", {}, "UNKNOWN_SIGNAL", 'Did you mean "quaternion"?'],
    ["fusion.euler", {}, "UNKNOWN_SIGNAL", 'Did you mean "euler"?'],
    ["temperature", {}, "UNKNOWN_SIGNAL", 'Did you mean "temperature[0]"?'],
    ["acc.w", {}, "UNKNOWN_SIGNAL", "acc.x"],
    ["pressure", {}, "UNSUPPORTED", "no barometer"],
    ["temperature[4]", {}, "UNSUPPORTED", "0 to 3"],
    ["disconnect", {}, "UNSUPPORTED", "cannot be streamed"],
    ["acc", { rate: 50 }, "INVALID_ARGUMENT", "rateHz"],
    ["acc", { accRangeG: 3 }, "INVALID_ARGUMENT", "2, 4, 8, 16"],
    ["acc", { rateHz: Number.NaN }, "INVALID_ARGUMENT", "rateHz"],
    ["acc", { rateHz: 3200 }, "INVALID_ARGUMENT", "at most 1600"],
    ["acc", { buffer: 0 }, "INVALID_ARGUMENT", "buffer"],
    ["acc", null, "INVALID_ARGUMENT", "object"],
    ["euler", { mode: "imu" }, "INVALID_ARGUMENT", "imuPlus"],
    ["euler", { gyroRangeDps: 125 }, "INVALID_ARGUMENT", "250"],
    [
      "euler",
      { calibration: { acc: "00".repeat(10), gyro: "00".repeat(10), mag: "00".repeat(10) } },
      "INVALID_ARGUMENT",
      "crash",
    ],
    ["stepCounter", { notifyEverySteps: 20 }, "INVALID_ARGUMENT", "BMI270"],
  ])("%s with %j", async (name, options, code, words) => {
    const { board, clock, writes } = await still({ model: "rl" });
    expect(() => board.stream(name, options)).toThrow(
      expect.objectContaining({ code, message: expect.stringContaining(words) }),
    );
    await clock.advance(10);
    expect(writes).toEqual([]);
    board.stream("acc", { accRangeG: 2, rateHz: 25 });
  });
});

describe("a stream ends with its sensors stopped", () => {
  test("when its signal is aborted, at any moment of its start", async () => {
    const world = await still();
    for (let turns = 0; turns < 400; turns += 7) {
      const controller = new AbortController();
      const collected = collect(
        world.board.stream("euler", { rateHz: 20, countLoss: true, signal: controller.signal }),
      );
      for (let turn = 0; turn < turns; turn++) await null;
      controller.abort();
      await world.clock.until(collected.ended);
      expect(collected.error.code).toBe("ABORTED");
      expect(world.device.running, `after ${turns}`).toEqual([]);
      await world.clock.advance(1);
      expect(world.processors(), `after ${turns}`).toEqual([]);
    }
  });

  test("when nobody reads it", async () => {
    const { board, clock, device } = await still();
    const stream = board.stream("acc", { buffer: 30 });
    await clock.advance(1000);
    expect(device.running).toEqual([]);
    const collected = collect(stream);
    await collected.ended;
    expect([collected.samples.length, collected.error.code]).toEqual([30, "OVERFLOW"]);
  });

  test("when the board falls silent", async () => {
    const world = await still();
    world.ignores = (hex) => hex === "130101";
    await expect(world.streamFor(11_000, "quaternion")).rejects.toMatchObject({
      code: "TIMEOUT",
      message: expect.stringContaining("no quaternion"),
    });
    expect(world.device.running).toEqual([]);
  });

  test.each(["close", "tearDown", "reset"])("on %s", async (method) => {
    const world = await still();
    const collected = collect(world.board.stream("quaternion", { rateHz: 50 }));
    await world.clock.advance(500);
    await world.clock.until(world.board[method]());
    await collected.ended;
    expect([collected.error, world.device.running, world.processors()]).toEqual([undefined, [], []]);
    expect(world.board.state).toBe(method === "tearDown" ? "connected" : "closed");
    expect(world.device.firmware.resetId).toBe(method === "reset" ? 1 : 0);
  });
});

test("a polled signal is evenly timed, and counts the answers that it missed", async () => {
  const world = await still();
  world.ignores = () => world.writes.length === 3;
  const samples = await world.streamFor(25_000, "battery", { rateHz: 0.2 });
  expect(spacings(samples)).toEqual([5000, 10_000, 5000, 5000]);
  expect(samples[2].gap).toMatchObject({ reason: "loss", lost: 1, estimated: false });
  expect(world.problems).toEqual(["TIMEOUT"]);
});

test("the switch, the LED and calibration", async () => {
  const world = await still();
  const { board, clock, device } = world;
  const presses = collect(board.stream("switch"));
  await clock.advance(60_000);
  device.press();
  device.press(false);
  await clock.advance(100);
  expect(presses.samples.map(({ value }) => value)).toEqual([1, 0]);
  await board.led.play({ color: "red", preset: "blink" });
  await board.led.play({ color: "green" }, { color: "blue", preset: "pulse" });
  expect(device.led).toEqual(["green", "blue"]);
  await expect(board.led.play({ color: "pink" })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await board.led.stop();
  expect(device.led).toEqual([]);
  const calibration = { ...(await board.readCalibration()), acc: "01000200030004000300" };
  world.writes.length = 0;
  await world.streamFor(50, "euler", { calibration });
  expect(world.writes.slice(1, 5).map((hex) => hex.slice(0, 4))).toEqual(["190c", "190d", "190e", "1902"]);
  expect(await board.readCalibration()).toEqual(calibration);
});

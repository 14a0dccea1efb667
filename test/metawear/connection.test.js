import { describe, expect, onTestFinished, test } from "vitest";
import { StepwireError } from "../../dist/devices/index.js";
import { MetaWear } from "../../dist/devices/metawear/index.js";
import { SimulatedMetaMotion } from "../../dist/simulators/devices/index.js";
import { fromHex } from "../support/bytes.js";
import { Luck } from "../support/luck.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { scriptedBoard } from "./support/scripted-board.js";
import { collect, simulated } from "./support/simulated.js";

const SCRIPT = {
  deviceInfo: { model: "8", firmware: "1.7.2", hardware: "0.1", manufacturer: "Test", serial: "00\u001b[1m01\0" },
  moduleInfo: ["03800400", "098000031c", "0b80000308", "0c80000008", "1180000a03", "13800100", "15800002", "19800003"],
  timeReply: "0b840000000000",
};

async function scripted(description = {}) {
  const clock = new VirtualClock("2026-03-02T10:00:00Z");
  onTestFinished(() => clock.restore());
  const script = scriptedBoard({ ...SCRIPT, ...description });
  const board = await clock.until(MetaWear.connect(script.link, { onProblem() {} }));
  script.writes.length = 0;
  return { clock, script, board };
}

const tell = ({ device }, ...commands) => {
  for (const hex of commands) device.firmware.run(fromHex(hex));
};

test("the packet from the vendor's forum is a quaternion", async () => {
  const { clock, script, board } = await scripted();
  const stream = board.stream("quaternion");
  await stream.ready;
  script.notify("1907d5b6503e94a5a7bd89bf79bf324da2ba");
  const { w, x, y, z, timeMs } = (await clock.until(stream.next())).value;
  expect([w, x, y, z].map((part) => part.toFixed(5))).toEqual(["0.20382", "-0.08186", "-0.97558", "-0.00124"]);
  expect(timeMs).toBe(Date.parse("2026-03-02T10:00:00Z"));
});

describe("bad input", () => {
  test("is counted and skipped, and the stream goes on", async () => {
    const { clock, script, board } = await scripted();
    const collected = collect(board.stream("acc"));
    await collected.stream.ready;
    for (const hex of ["", "03", "03040010", "7701020304", "130400000000", "118c633410", "0304001000000000"])
      script.notify(hex);
    await clock.advance(500);
    expect(board.skipped).toEqual({ short: 3, unknown: 1, unasked: 2 });
    expect(collected.samples).toMatchObject([{ x: 1, y: 0, z: 0 }]);
    expect(board.info.serial).toBe("00[1m01");
  });

  test("of random bytes causes no error", async () => {
    const { clock, script, board } = await scripted();
    script.answer = (hex) => (hex.startsWith("0902") ? ["090200"] : []);
    const all = [["quaternion", { countLoss: true }], ["acc.packed"], ["euler"], ["stepDetector"]].map((args) =>
      collect(board.stream(...args)),
    );
    await clock.advance(10);
    const luck = new Luck(8);
    for (let packet = 0; packet < 3000; packet++) {
      const header = luck.pick(["090300", "0305", "1908", "030b", "0902", ""]);
      const payload = Buffer.from(Array.from({ length: luck.between(0, 22) }, () => luck.between(0, 255)));
      script.notify(header + payload.toString("hex"));
      if (luck.chance(0.1)) await clock.advance(luck.between(1, 60));
    }
    await clock.until(board.close());
    for (const { error, samples } of all) {
      expect(error).toBeUndefined();
      expect(samples.length).toBeGreaterThan(50);
      expect(samples.every(({ timeMs }) => Number.isFinite(timeMs))).toBe(true);
    }
  });

  test("does not count as an answer, and the timeout names the request", async () => {
    const { clock, script, board } = await scripted();
    script.answer = () => ["118c63"];
    await expect(clock.until(board.read("battery"))).rejects.toMatchObject({
      code: "TIMEOUT",
      message: expect.stringMatching(/^Reading battery: the board did not answer 11 8c within 2000 ms/),
    });
    expect(board.skipped.short).toBe(1);
  });

  test("includes an accelerometer of another kind", async () => {
    const { board } = await scripted({ moduleInfo: ["03800300"] });
    expect(() => board.stream("acc")).toThrow(/implementation 3/);
    expect(board.signals).toEqual([]);
  });

  test("ends connecting with the name of the module that was asked for, and closes the link", async () => {
    const world = await simulated();
    world.ignores = (hex) => hex === "1380";
    await expect(world.connect()).rejects.toThrow(/Asking for the gyro module: the board did not answer 13 80/);
    expect(world.device.firmware.outlet).toBeUndefined();
  });
});

test("a link that hides the serial number, as a browser's does, still connects", async () => {
  const link = new SimulatedMetaMotion().connect();
  const read = link.read.bind(link);
  link.read = (channel) =>
    channel.characteristic.startsWith("00002a25") ? Promise.reject(new Error("Blocked.")) : read(channel);
  expect((await MetaWear.connect(link)).info).toMatchObject({ model: "MetaMotion S", serial: "" });
});

describe("a late id", () => {
  const CREATE = "0c0201000000ffff00";
  const create = (board, signal) => board.timer({ periodMs: 1, signal });

  /** Creates a timer and starts it, which shows its id. */
  async function idOfNewTimer({ clock, script }, creating) {
    await (await clock.until(creating)).start();
    return fromHex(script.writes.pop())[2];
  }

  test.each([
    ["before the next request", ({ script }) => script.notify("0c0205"), ["0c0206"]],
    ["after the next request", () => {}, ["0c0205", "0c0206"]],
  ])("that comes %s is given to no other request, and is removed", async (_, meanwhile, answers) => {
    const world = await scripted();
    const { clock, script, board } = world;
    await expect(clock.until(create(board))).rejects.toMatchObject({
      code: "TIMEOUT",
      command: "0c 02 01 00 00 00 ff ff 00",
    });
    meanwhile(world);
    script.answer = (hex) => (hex === CREATE ? answers : []);
    expect(await idOfNewTimer(world, create(board))).toBe(6);
    await clock.advance(1);
    expect(script.writes.filter((hex) => hex.startsWith("0c05"))).toEqual(["0c0505"]);
  });

  test("that never comes only delays the next request", async () => {
    const world = await scripted();
    const { clock, script, board } = world;
    await expect(clock.until(create(board))).rejects.toMatchObject({ code: "TIMEOUT" });
    script.answer = (hex) => (hex === CREATE ? ["0c0203"] : []);
    expect(await idOfNewTimer(world, create(board))).toBe(3);
    const beforeMs = Date.now();
    expect([await idOfNewTimer(world, create(board)), Date.now()]).toEqual([3, beforeMs]);
  });

  test("of a cancelled request is removed", async () => {
    const world = await scripted();
    const { clock, script, board } = world;
    const controller = new AbortController();
    const [first, second] = [create(board, controller.signal), create(board)];
    await clock.advance(1);
    controller.abort();
    await expect(first).rejects.toMatchObject({ code: "ABORTED" });
    script.notify("0c0200");
    await clock.advance(1);
    script.notify("0c0201");
    expect(await idOfNewTimer(world, second)).toBe(1);
    expect(script.writes).toEqual([CREATE, "0c0500", CREATE]);
  });
});

describe("what an earlier connection left", () => {
  async function abandoned(...commands) {
    const world = await simulated({}, { reconnect: false });
    world.board.stream("quaternion", { rateHz: 25, countLoss: true, accRangeG: 4 });
    world.board.stream("pressure");
    await world.clock.advance(100);
    tell(world, ...commands);
    world.device.drop();
    await world.clock.advance(100);
    return world;
  }

  test("is stopped and removed", async () => {
    const world = await abandoned();
    const board = await world.connect();
    const { unasked } = board.skipped;
    await world.clock.advance(1000);
    expect([world.device.running, world.processors(), board.skipped.unasked]).toEqual([[], [], unasked]);
  });

  test("is stopped except for what its log needs, and those settings stay fixed", async () => {
    const world = await abandoned("09020304ffa007a501", "0b0209030220", "0b0101");
    const board = await world.connect();
    expect([world.device.running, world.processors()]).toEqual([["acc"], [2]]);
    expect(world.connectWrites.filter((hex) => /^0b[0-7]/.test(hex))).toEqual([]);
    expect(() => board.stream("acc", { accRangeG: 16 })).toThrow(expect.objectContaining({ code: "SENSOR_BUSY" }));
    const samples = await world.streamFor(1000, "acc.z");
    expect(samples.reduce((sum, { value }) => sum + value, 0) / samples.length).toBeCloseTo(1, 1);
    await world.clock.until(board.close());
    expect(world.device.running).toEqual(["acc"]);
    expect(world.writes.filter((hex) => /^(0303|030100|03020001)/.test(hex))).toEqual([]);
  });

  test("is left running if the board does not say what it logs", async () => {
    const world = await abandoned();
    world.ignores = (hex) => hex.startsWith("0b82");
    await world.connect();
    expect(world.device.running).toContain("fusion");
    expect(world.problems).toEqual(["TIMEOUT"]);
  });
});

describe("after a lost link", () => {
  test.each(["drop", "reboot"])("and a %s, streams resume with the gap marked", async (fault) => {
    const world = await simulated({ rateError: 0.005 });
    const { board, clock, device } = world;
    const all = [["quaternion", { rateHz: 50, countLoss: true }], ["acc"], ["battery", { rateHz: 5 }]].map((args) =>
      collect(board.stream(...args)),
    );
    await clock.advance(2000);
    world.inRange = false;
    device[fault]();
    await clock.advance(3000);
    world.inRange = true;
    await clock.advance(3000);
    for (const { samples, stream, error } of all) {
      const [at, ...others] = samples.flatMap(({ gap }, index) => (gap ? index : []));
      expect([error, others, stream.lossIsEstimated]).toEqual([undefined, [], true]);
      expect(samples[at].gap).toEqual({
        reason: "reconnect",
        lost: stream.lost,
        estimated: true,
        sinceMs: samples[at - 1].timeMs,
      });
      expect(Math.abs(stream.received + stream.lost - 8 * stream.rateHz)).toBeLessThan(6);
    }
    expect(world.processors()).toHaveLength(2);
    expect(world.writes.filter((hex) => hex.startsWith("1109"))).toHaveLength(2);
    await clock.until(board.close());
    expect([device.running, world.processors()]).toEqual([[], []]);
  });

  test("at any write of a stream's start, the stream still resumes", async () => {
    const world = await simulated();
    for (let cut = 1; cut <= 17; cut++) {
      world.writes.length = 0;
      world.ignores = () => world.writes.length === cut && !world.device.drop();
      const samples = await world.streamFor(600, "euler", { rateHz: 50 });
      expect(samples.length, `cut at ${cut}`).toBeGreaterThan(10);
      expect([world.device.running, world.processors()], `cut at ${cut}`).toEqual([[], []]);
    }
  });

  test("a stream that was left meanwhile is stopped by the next connection", async () => {
    const world = await simulated();
    const stream = world.board.stream("gyro", { rateHz: 5 });
    await world.clock.advance(100);
    world.device.drop();
    await world.clock.until(stream.return());
    expect(world.device.running).toEqual(["gyro"]);
    await world.clock.until(world.board.read("battery"));
    expect([world.device.running, world.processors()]).toEqual([[], []]);
  });

  test("another board is not taken for this one", async () => {
    const world = await simulated();
    const collected = collect(world.board.stream("acc"));
    await world.clock.advance(100);
    world.device.drop();
    world.device = new SimulatedMetaMotion({ serial: "OTHER" });
    await world.clock.until(collected.ended);
    expect([collected.error.code, world.device.running]).toEqual(["WRONG_BOARD", []]);
  });

  test.each(["REPLAY_ENDED", "REPLAY_MISMATCH", "CHANNEL_NOT_FOUND"])(
    "a stream ends with the permanent error %s, and does not try again",
    async (code) => {
      const { clock, device } = await simulated();
      let attempts = 0;
      const open = async () => {
        if (++attempts === 1) return device.connect();
        throw new StepwireError(attempts === 2 ? "DEVICE_NOT_FOUND" : code, "The link cannot be opened.");
      };
      const collected = collect((await MetaWear.connect(open)).stream("acc"));
      await clock.advance(60);
      device.drop();
      await clock.advance(60_000);
      expect([collected.samples.length, collected.error?.code, attempts]).toEqual([6, code, 3]);
    },
  );

  test("a stream goes on after a new link whose discovery missed the board's services", async () => {
    const { clock, device } = await simulated();
    let attempts = 0;
    const open = async () => Object.assign(device.connect(), ++attempts === 2 && { services: [] });
    const collected = collect((await MetaWear.connect(open)).stream("acc"));
    await clock.advance(60);
    device.drop();
    await clock.advance(2000);
    expect([collected.samples.length > 100, collected.error, attempts]).toEqual([true, undefined, 3]);
  });

  test("a plain link ends the loop, after the samples that had come", async () => {
    const { clock, device } = await simulated();
    const collected = collect((await MetaWear.connect(device.connect())).stream("acc"));
    await clock.advance(60);
    device.drop();
    await collected.ended;
    expect([collected.samples.length, collected.error.code]).toEqual([6, "LINK_LOST"]);
  });
});

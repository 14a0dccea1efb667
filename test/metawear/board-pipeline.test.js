import { describe, expect, test } from "vitest";
import { Module } from "../../dist/devices/metawear/internal.js";
import { Pipeline } from "../../dist/processors/index.js";
import { boardRig, gather, virtualClock } from "./support/board-rig.js";
import { compareWithHost } from "./support/equivalence.js";

const failure = (code, message = /./) => ({ code, message: expect.stringMatching(message) });
const valuesOf = (samples) => samples.map(({ value }) => value);

/** `zs` are the accelerometer's z, in g, in turn. The last one repeats. */
async function setUp({ zs = [1], connecting, ...options } = {}) {
  const clock = virtualClock();
  const left = [...zs];
  const rig = boardRig(clock, {
    motion: () => ({ acc: [0, 0, left.length > 1 ? left.shift() : left[0]] }),
    ...options,
  });
  const board = await rig.connect(connecting);
  /** Returns the samples that a stream gives in `ms` milliseconds. */
  const listen = async (stream, ms) => {
    const stop = await gather(stream);
    await clock.advance(ms);
    await board.read("battery");
    return stop();
  };
  return { clock, rig, board, listen };
}

describe("a pipeline on a board", () => {
  test("works in physical units, as the same text does on the host", async () => {
    const zs = [1, 1, 2, 2.5, 1, 0.5, 0.25, 3];
    const chain =
      "rss | average depth=2 | math operation=subtract rhs=1 | math operation=rightShift rhs=1 | delta magnitude=0.1";
    const { rig, board, listen } = await setUp({ zs });
    const pipeline = await board.install(chain, { input: { name: "acc", accRangeG: 4 } });
    const samples = await listen(pipeline.stream(), 85);
    const { columns } = Pipeline.parse(chain, { channels: 3 }).push([zs.map(() => 0), zs.map(() => 0), zs]);
    expect(valuesOf(samples)).toEqual([...columns[0]].map((value) => expect.closeTo(value, 3)));
    expect(samples.length).toBeGreaterThan(3);
    expect(pipeline.description.stages).toEqual(Pipeline.parse(chain, { channels: 3 }).description.stages);
    await pipeline.remove();
    expect([rig.sim.running, rig.slots()]).toEqual([[], [0, 0, 0, 0]]);
    await expect(pipeline.state("delta")).rejects.toMatchObject(failure("REMOVED"));
  });

  test("gives the same as the host, for random pipelines", () => compareWithHost(12));

  test("fuses named inputs, thins one that is asked to be slower, and polls one that must be read", async () => {
    const { board, listen } = await setUp();
    const description = {
      inputs: { acc: { rateHz: 5 }, heat: {} },
      stages: [{ type: "fuser", source: "acc", with: ["heat"] }, { type: "accounter" }],
    };
    const pipeline = await board.install(description, { inputs: { heat: "temperature[1]" } });
    const stream = pipeline.stream();
    const samples = await listen(stream, 3000);
    expect(samples[2]).toMatchObject({ count: 2, acc_x: 0, acc_z: 1, heat: 24.5 });
    expect([samples.length, stream.rateHz, stream.lossIsEstimated, board.skipped.unasked]).toEqual([15, 5, false, 0]);
    expect(samples[9].timeMs - samples[8].timeMs).toBeCloseTo(200, -1);
  });

  test("has its state read, set and reset, and its options modified", async () => {
    const { clock, board } = await setUp({ zs: [1.5] });
    const pipeline = await board.install(
      "buffer name=last | comparator source=input.z operation=gt references=1 | accumulator name=sum | counter",
      { input: "acc" },
    );
    expect(await pipeline.state("last")).toBeUndefined();
    await pipeline.setState("sum", -10);
    await clock.advance(45);
    expect([await pipeline.state("last"), await pipeline.state("sum"), await pipeline.state(3)]).toEqual([
      [0, 0, 1.5],
      -4,
      4,
    ]);
    await pipeline.reset("counter");
    await pipeline.modify("comparator", { references: [2] });
    await clock.advance(40);
    expect([await pipeline.state("sum"), await pipeline.state("counter")]).toEqual([-4, 0]);
    expect(pipeline.description.stages[1].references).toEqual([2]);

    await expect(pipeline.modify("comparator", { mode: "zone" })).rejects.toMatchObject(
      failure("UNSUPPORTED", /form of its samples/),
    );
    await expect(pipeline.modify("comparator", { referenses: [1] })).rejects.toMatchObject(
      failure("INVALID_PIPELINE", /references/),
    );
    await expect(pipeline.state("comparator")).rejects.toMatchObject(failure("UNSUPPORTED"));
    await expect(pipeline.setState("counter", -1)).rejects.toMatchObject(failure("UNSUPPORTED", /from 0/));
    await expect(pipeline.setState("sum", "1")).rejects.toMatchObject(failure("INVALID_ARGUMENT"));
    await expect(pipeline.state("sum", { signal: 5 })).rejects.toMatchObject(failure("INVALID_ARGUMENT"));
    await expect(pipeline.reset("total")).rejects.toMatchObject(failure("UNKNOWN_STAGE"));
    expect(() => pipeline.stream("last")).toThrow(/buffer/);
  });

  test("keeps a modified option through its feedback, and a negative operand negative", async () => {
    const { board, listen } = await setUp({ zs: [-1, -3, -2, 0, 0, 0] });
    const stages = [{ type: "math", source: "input.z", operation: "subtract", rhs: 0 }];
    const pipeline = await board.install(
      { stages, feedback: [{ from: "input.z", to: "math", set: "rhs" }] },
      { input: "acc" },
    );
    await pipeline.modify("math", { operation: "add" });
    expect(valuesOf(await listen(pipeline.stream(), 45))).toEqual([-1, -4, -5, -2]);
  });

  test("goes on after a lost link, and is installed again after a reset", async () => {
    const { clock, rig, board } = await setUp({ connecting: { reconnect: true } });
    const pipeline = await board.install("counter", { input: "acc" });
    const stop = await gather(pipeline.stream());
    for (const fault of ["drop", "reboot"]) {
      await clock.advance(1000);
      rig.sim[fault]();
    }
    await clock.advance(1000);
    const samples = await stop();
    const resumed = samples.filter(({ gap }) => gap?.reason === "reconnect");
    expect(resumed.map(({ value }) => value > 100)).toEqual([true, false]);
    expect(rig.slots()).toEqual([1, 0, 0, 0]);
  });

  test("is removed by close unless it is kept, and by tearDown", async () => {
    const { rig, board } = await setUp();
    await board.install("counter", { input: "battery" });
    await board.install("rss", { input: "gyro", keep: true });
    await board.close();
    expect([rig.sim.running, rig.slots()]).toEqual([["gyro"], [1, 0, 0, 0]]);
    const next = await rig.connect();
    const pipeline = await next.install("rss", { input: "acc" });
    await next.tearDown();
    const other = await next.install("counter", { input: "switch" });
    await pipeline.remove();
    expect([await other.state(0), rig.slots()]).toEqual([0, [1, 0, 0, 0]]);
  });
});

describe("what a board cannot do is refused by name, with nothing written", () => {
  const graph = (stages, feedback) => ({ stages, feedback });
  const crossed = graph([
    { type: "rss", name: "a" },
    { type: "rms", name: "b", source: "input" },
    { type: "fuser", name: "ab", source: "a", with: ["b"] },
    { type: "fuser", name: "ba", source: "b", with: ["a"] },
  ]);
  const counted = [{ type: "counter" }, { type: "math", source: "input", operation: "add", rhs: 1 }];

  test.each([
    ["average depth=4 mode=window", "acc", "UNSUPPORTED", /^Stage 1 \(average\): mode=window/],
    ["threshold channel=z boundary=1 schmitt=true", "acc", "UNSUPPORTED", /schmitt/],
    ["rss | pulse output=peak threshold=1", "acc", "UNSUPPORTED", /^Stage 2 \(pulse\): output=peak .* "1.7.2"/],
    ["rss", "quaternion", "UNSUPPORTED", /floats/],
    ["accounter mode=time", "quaternion", "UNSUPPORTED", /20 bytes .* 17/],
    ["packer count=3", "acc", "UNSUPPORTED", /18 bytes/],
    ["passthrough channel=x", "gravity", "UNSUPPORTED", /cannot tell "input.x"/],
    ["average depth=256", "acc", "UNSUPPORTED", /depth from 0 to 255/],
    ["math operation=multiply rhs=1.8", "acc", "UNSUPPORTED", /whole numbers only/],
    ["math operation=exponent rhs=3", "acc", "UNSUPPORTED", /32 bits/],
    [
      graph([{ type: "packer", count: 17 }, { type: "counter" }], [{ from: "packer.16", to: "counter", set: "state" }]),
      "switch",
      "UNSUPPORTED",
      /first 16 bytes/,
    ],
    ["math operation=modulus rhs=0.0001", "acc", "UNSUPPORTED", /divide by 0/],
    ["comparator channel=z operation=gt references=9", "acc", "UNSUPPORTED", /from -8 to 7.99976/],
    ["comparator operation=gt references=1,2,3,4", "pressure", "UNSUPPORTED", /3 references/],
    ["threshold boundary=101325 hysteresis=300", "pressure", "UNSUPPORTED", /hysteresis from 0 to 255.996/],
    ["buffer", "disconnect", "UNSUPPORTED", /only a counter/],
    [crossed, "acc", "UNSUPPORTED", /cannot each fuse the other/],
    [graph(counted, [{ from: "counter", to: "math", set: "rhs" }]), "acc", "UNSUPPORTED", /^Feedback 1: .* unit/],
    [
      graph([{ type: "sample", depth: 2 }], [{ from: "input", to: "sample", reset: true }]),
      "acc",
      "UNSUPPORTED",
      /reset a sample/,
    ],
    [Array(29).fill("counter").join("|"), "acc", "LIMIT_EXCEEDED", /29 processors, and the board has 28/],
    ["threshold boundary=1", "acc", "INVALID_PIPELINE", /takes one channel/],
    ["rss channel=q", "acc", "INVALID_PIPELINE", /no channel "q"/],
    [{ inputs: { input: { numbers: "uint8" } }, stages: [{ type: "rss" }] }, "acc", "INVALID_PIPELINE", /uint8/],
    ["rss", undefined, "INVALID_ARGUMENT", /input: "acc"/],
    ["rss", "gyr", "UNKNOWN_SIGNAL", /"gyro"/],
    ["rss", { name: "acc", accRangeG: 3 }, "INVALID_ARGUMENT", /accRangeG/],
  ])("%j on %j", async (description, input, code, message) => {
    const { rig, board } = await setUp();
    await expect(board.install(description, { input })).rejects.toMatchObject(failure(code, message));
    expect(rig.writes).toEqual([]);
    // The sensor is no longer reserved either.
    await board.install("rss", { input: { name: "acc", accRangeG: 16 } });
  });

  test.each([
    ["highPass depth=4", 1, "1.7.2", /highPass needs revision 2/],
    ["fuser with=input", 2, "1.7.2", /fuser needs revision 3/],
    ["time periodMs=100", 0, "1.7.2", /several channels needs revision 1/],
    ["rss | comparator operation=gt references=1,2", 3, "1.2.2", /more than one reference needs firmware 1.2.3/],
    ["math operation=abs", 3, "1.0.4", /several channels needs firmware 1.1.0/],
  ])("%s on revision %i and firmware %s", async (chain, revision, firmware, message) => {
    const rig = boardRig(virtualClock());
    const { variant } = rig.sim.firmware;
    rig.sim.firmware.variant = {
      ...variant,
      firmware,
      moduleInfo: new Map([...variant.moduleInfo, [Module.Processors, [0, revision, 28]]]),
    };
    const board = await rig.connect();
    await expect(board.install(chain, { input: "acc" })).rejects.toMatchObject(failure("UNSUPPORTED", message));
    expect(rig.writes).toEqual([]);
  });

  test("slots that an earlier connection's log holds count too", async () => {
    const { rig, board } = await setUp();
    await board.log.start(await board.install(Array(20).fill("counter").join("|"), { input: "switch" }));
    await board.close();
    const next = await rig.connect();
    await expect(next.install(Array(9).fill("counter").join("|"), { input: "switch" })).rejects.toMatchObject(
      failure("LIMIT_EXCEEDED", /8 of its 28/),
    );
    expect(rig.writes.filter((hex) => !hex.startsWith("0982"))).toEqual([]);
  });
});

describe("a failure half way removes what was made", () => {
  const description = {
    inputs: { acc: {}, battery: {} },
    stages: [
      { type: "rss", source: "acc" },
      { type: "comparator", operation: "gt", references: [0] },
      { type: "fuser", with: ["battery.percent"] },
    ],
    feedback: [{ from: "comparator", to: "comparator", set: "references" }],
  };
  const isId = (hex) => /^0[9ac]02/.test(hex);

  test.each([1, 2, 3, 4, 5, 6, 7])("when id %i is late, which then goes to no other request", async (which) => {
    const { clock, rig, board } = await setUp();
    let [ids, late] = [0, undefined];
    rig.onPacket = (hex) => {
      if (!isId(hex) || ++ids !== which) return undefined;
      late = hex;
      return [];
    };
    await expect(clock.until(board.install(description))).rejects.toMatchObject(failure("TIMEOUT", /^Creating /));
    rig.sim.firmware.send(Buffer.from(late, "hex"));
    await clock.advance(1);
    expect([rig.sim.running, rig.slots()]).toEqual([[], [0, 0, 0, 0]]);
    await clock.until(board.install(description));
    expect(rig.slots()).toEqual([4, 2, 1, 0]);
  });

  test.each([1, 4, 5, 7])("when it is cancelled at id %i", async (which) => {
    const { clock, rig, board } = await setUp();
    const cancel = new AbortController();
    let ids = 0;
    rig.onPacket = (hex) => void (isId(hex) && ++ids === which && cancel.abort());
    await expect(board.install(description, { signal: cancel.signal })).rejects.toMatchObject(failure("ABORTED"));
    await clock.advance(1);
    expect([rig.sim.running, rig.slots()]).toEqual([[], [0, 0, 0, 0]]);
  });

  test("on the next connection, when the link is lost at any packet", async () => {
    const clock = virtualClock();
    for (let cut = 1, wasCut = true; wasCut; cut++) {
      const rig = boardRig(clock);
      const board = await rig.connect({ reconnect: true });
      let passed = 0;
      rig.onWrite = rig.onPacket = () => (++passed === cut ? "cut" : undefined);
      const outcome = await clock.until(board.install(description)).catch((error) => error);
      wasCut = passed >= cut;
      if (outcome.remove) await outcome.remove();
      else expect(outcome.code, `cut ${cut}`).toBe("LINK_LOST");
      await clock.until(board.read("battery"));
      expect([rig.sim.running, rig.slots()], `cut ${cut}`).toEqual([[], [0, 0, 0, 0]]);
      await board.close();
    }
  });
});

describe("timers and rules", () => {
  test("a timer fires as often as it is told, and takes its rules with it", async () => {
    const { clock, rig, board } = await setUp();
    const pipeline = await board.install("counter", { input: "acc" });
    const timer = await board.timer({ periodMs: 100, repeat: 2 });
    await board.when(timer, { pipeline, stage: "counter", set: "state", value: 1000 });
    await clock.advance(5);
    await timer.start();
    await clock.advance(150);
    expect(await pipeline.state(0)).toBe(1005);
    await clock.advance(350);
    expect(await pipeline.state(0)).toBe(1030);
    await timer.remove();
    expect(rig.slots()).toEqual([1, 0, 0, 0]);
    await expect(timer.start()).rejects.toMatchObject(failure("REMOVED"));
  });

  test("a board acts on a press, on a pipeline's output and on the loss of its link", async () => {
    const { clock, rig, board } = await setUp({ zs: [1, 1, 0] });
    const timer = await board.timer({ periodMs: 500, repeat: 1 });
    await board.when(timer, { led: "stopAndClear" });
    await board.when("switch", [{ led: { color: "blue" } }, { start: timer }]);
    rig.sim.press();
    expect(rig.sim.led).toEqual(["blue"]);
    await clock.advance(600);
    expect(rig.sim.led).toEqual([]);

    const falls = await board.install("rss | threshold boundary=0.3 mode=binary", { input: "acc" });
    const rule = await board.when(falls, { led: { color: "red" } });
    await clock.advance(100);
    expect(rig.sim.led).toEqual(["red"]);
    await rule.remove();
    await board.when("disconnect", [{ led: "stopAndClear" }, { led: { color: "green" } }]);
    rig.sim.drop();
    expect(rig.sim.led).toEqual(["green"]);
  });

  test("a rule's sensor goes on after close, unless the rule has gone", async () => {
    const { rig, board } = await setUp();
    const timer = await board.timer({ periodMs: 500 });
    await board.when("gyro", { start: timer });
    const rule = await board.when("acc", { led: "play" });
    await timer.remove();
    await board.close();
    await expect(rule.remove()).rejects.toMatchObject(failure("CLOSED"));
    expect([rig.sim.running, rig.slots()]).toEqual([["acc"], [0, 1, 0, 0]]);
  });

  test("mistakes are refused with nothing written", async () => {
    const { rig, board } = await setUp();
    const foreign = await (await setUp()).board.timer({ periodMs: 1 });
    const play = { led: "play" };
    const mistakes = [
      () => board.timer({ periodMs: 0 }),
      () => board.timer({ periodMs: 10, repeat: 70_000 }),
      () => board.timer({ period: 10 }),
      () => board.timer(),
      () => board.when(foreign, play),
      () => board.when("battery", play),
      () => board.when(undefined, play),
      () => board.when("switch", []),
      () => board.when("switch"),
      () => board.when("switch", { led: "on" }),
      () => board.when("switch", { led: "play", start: "log" }),
      () => board.when("switch", { start: "acc" }),
      () => board.when("switch", { read: "acc" }),
      () => board.when("switch", { pipeline: Pipeline.parse("counter"), stage: 0, reset: true }),
    ];
    for (const mistake of mistakes)
      await expect(mistake(), String(mistake)).rejects.toMatchObject(failure("INVALID_ARGUMENT"));
    await expect(board.when("switch", Array(29).fill(play))).rejects.toMatchObject(failure("LIMIT_EXCEEDED"));
    expect(rig.writes).toEqual([]);
  });
});

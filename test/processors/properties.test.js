import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Pipeline } from "../../dist/processors/index.js";
import { Luck } from "../support/luck.js";
import { runPlainly } from "./plain-model.js";

const SEED = 20261225;
/** properties.long.test.js runs this file with all the seeds. */
const SHARE_OF_SEEDS = import.meta.env.MODE === "test" ? 0.2 : 1;
const INTEGERS = ["int8", "uint8", "int16", "uint16", "int32", "uint32"];
const MATH = "add subtract multiply divide modulus exponent sqrt leftShift rightShift abs constant".split(" ");
const OPERANDS = {
  comparator: "references",
  delta: "magnitude",
  pulse: "threshold",
  threshold: "boundary",
  time: "periodMs",
  math: "rhs",
};

/** Small values, so that samples often equal parameters, and sometimes the extremes of the type. */
function sampleOf(luck, numbers, damage) {
  if (numbers === "float") {
    if (luck.chance(damage)) return luck.pick([Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY]);
    return Math.fround(luck.between(-60, 60) / 10);
  }
  const values = 2 ** Number(/\d+/.exec(numbers));
  const [least, most] = numbers.startsWith("u") ? [0, values - 1] : [-values / 2, values / 2 - 1];
  return luck.chance(0.1) ? luck.pick([least, most, luck.between(least, most)]) : Math.max(least, luck.between(-6, 9));
}

function optionsOf(luck, numbers) {
  const level = () => (numbers === "float" ? luck.between(-30, 30) / 10 : luck.between(-3, 6));
  const depth = () => luck.pick([1, 2, 3, 4, 5, 8, 19, 70]);
  return {
    accounter: () => ({ mode: luck.pick(["count", "time"]) }),
    accumulator: () => ({ outputBytes: luck.between(1, 4) }),
    average: () => ({ depth: depth(), mode: luck.pick(["recursive", "window"]) }),
    comparator: () => ({
      operation: luck.pick(["eq", "neq", "lt", "lte", "gt", "gte"]),
      references: Array.from({ length: luck.pick([1, 1, 2, 4]) }, level),
      mode: luck.pick(["absolute", "reference", "zone", "passFail"]),
    }),
    counter: () => ({ outputBytes: luck.between(1, 4) }),
    delta: () => ({ magnitude: Math.abs(level()), mode: luck.pick(["absolute", "differential", "binary"]) }),
    highPass: () => ({ depth: depth() }),
    math: (operation = luck.pick(MATH)) => ({
      operation,
      rhs: /Shift/.test(operation) ? luck.between(0, 31) : operation === "exponent" ? luck.between(0, 5) : level() || 7,
      ...(luck.chance(0.3) && { signed: luck.chance(0.5) }),
    }),
    packer: () => ({ count: luck.between(1, 4) }),
    passthrough: () => ({ mode: luck.pick(["all", "conditional", "count"]), count: luck.pick([0, 1, 5, 100]) }),
    pulse: () => ({ output: luck.pick(["width", "area", "peak", "onDetect"]), threshold: level(), width: depth() }),
    rms: () => ({}),
    rss: () => ({}),
    sample: () => ({ depth: depth() }),
    threshold: () => ({
      boundary: level(),
      hysteresis: luck.pick([0, Math.abs(level())]),
      mode: luck.pick(["absolute", "binary"]),
      schmitt: luck.chance(0.3),
    }),
    time: () => ({ periodMs: luck.pick([0, 10, 25, 70]), mode: luck.pick(["absolute", "differential"]) }),
  };
}

/** Samples sometimes repeat, which makes long pulses. Each input misses some ticks. */
function ticksFor(luck, inputs, length) {
  const repeatChance = luck.pick([0, 0.5, 0.98]);
  const damage = luck.pick([0, 0.003, 0.03]);
  const entries = Object.entries(inputs);
  const latest = {};
  let timeMs = 1_790_000_000_000;
  return Array.from({ length }, () => {
    timeMs += luck.pick([5, 10, 10, 30]);
    const present = entries.filter(() => entries.length === 1 || luck.chance(0.7));
    for (const [name, { channels, numbers }] of present) {
      if (latest[name] && luck.chance(repeatChance)) continue;
      latest[name] = Array.from({ length: channels }, () => sampleOf(luck, numbers, damage));
    }
    return { timeMs, samples: Object.fromEntries(present.map(([name]) => [name, latest[name]])) };
  });
}

function pushTicks(pipeline, inputs, ticks, into) {
  const samples = {};
  const timesMs = {};
  for (const [name, { channels }] of Object.entries(inputs)) {
    const own = ticks.filter((tick) => name in tick.samples);
    samples[name] = Array.from({ length: channels }, (_, channel) => own.map((tick) => tick.samples[name][channel]));
    timesMs[name] = own.map(({ timeMs }) => timeMs);
  }
  return pipeline.push(samples, { timesMs, into });
}

function runInBlocks(description, ticks, nextLength) {
  const pipeline = Pipeline.parse(description);
  const rows = Object.fromEntries(description.outputs.map((name) => [name, []]));
  let result;
  for (let first = 0, length = 0; first < ticks.length; first += length) {
    length = nextLength();
    result = pushTicks(pipeline, description.inputs, ticks.slice(first, first + length), result);
    for (const name of description.outputs) {
      const { count, columns, index, timesMs } = result.outputs?.[name] ?? result;
      for (let row = 0; row < count; row++) {
        rows[name].push({ index: index[row], timeMs: timesMs[row], values: columns.map((column) => column[row]) });
      }
    }
  }
  return rows;
}

/** Far quicker than a deep comparison, which runs only to show a difference. */
function expectRows(actual, expected, agree, about) {
  for (const [name, rows] of Object.entries(actual)) {
    const wanted = expected[name];
    const differs = ({ index, timeMs, values }, row) =>
      index !== wanted[row]?.index ||
      timeMs !== wanted[row].timeMs ||
      values.length !== wanted[row].values.length ||
      values.some((value, channel) => !agree(value, wanted[row].values[channel]));
    const row = rows.findIndex(differs);
    if (row >= 0) expect(rows[row], `row ${row} of ${name} in ${JSON.stringify(about)}`).toEqual(wanted[row]);
    if (rows.length !== wanted.length) expect(rows.length, `${name} in ${JSON.stringify(about)}`).toBe(wanted.length);
  }
}

const equal = (a, b) => a === b || Object.is(a, b);
/** Sums are taken in another order than the model's, and powers by another routine. */
const close = (a, b) => equal(a, b) || Math.abs(a - b) <= 1e-9 + 2e-7 * Math.abs(b);
const roundsDifferently = ({ type, operation }) =>
  /average|highPass|accumulator/.test(type) || operation === "exponent";

/** Returns how many rows there were. */
function check(luck, given, { length = luck.between(0, 200), agree = equal } = {}) {
  const { description } = Pipeline.parse({ ...given, outputs: given.stages.map(({ name }) => name) });
  const ticks = ticksFor(luck, description.inputs, length);
  const whole = runInBlocks(description, ticks, () => length);
  const cut = runInBlocks(description, ticks, () => luck.pick([0, 1, 1, 2, 3, 7, 16, 65, length >> 1]));
  if (agree !== null) expectRows(whole, runPlainly(description, ticks), agree, description);
  expectRows(cut, whole, Object.is, description);
  return Object.values(whole).flat().length;
}

function forSeeds(seedCount, run) {
  const numRuns = Math.ceil(seedCount * SHARE_OF_SEEDS);
  let rows = 0;
  const property = fc.property(fc.noBias(fc.nat()), (seed) => {
    rows += run(new Luck(seed));
  });
  fc.assert(property, { seed: SEED, numRuns, endOnFailure: true });
  expect(rows).toBeGreaterThan(numRuns);
}

function builds(description) {
  try {
    return Boolean(Pipeline.parse(description));
  } catch (error) {
    if (error.code !== "INVALID_PIPELINE") throw error;
    return false;
  }
}

/** Stages and feedback are drawn at random, and those that make no sense where they fall are dropped. */
function graphOf(luck, numbers, { exact }) {
  const inputs = { a: { channels: luck.pick([1, 3]), numbers } };
  if (luck.chance(0.5)) inputs.b = { channels: luck.pick([1, 2]), numbers };
  const graph = { inputs, stages: [], feedback: [] };
  const names = Object.keys(inputs);
  const source = () => luck.pick([...names, names.at(-1)]) + luck.pick(["", "", ".0"]);
  const options = {
    ...optionsOf(luck, numbers),
    fuser: () => ({ with: [source(), source()].slice(luck.pick([0, 1])) }),
  };
  for (let attempt = 0; attempt < 9 || graph.stages.length === 0; attempt++) {
    const type = luck.pick([...Object.keys(options), "fuser"]);
    const stage = { type, name: `s${attempt}`, source: source(), ...options[type]() };
    if (exact && numbers === "float" && roundsDifferently(stage)) continue;
    if (!builds({ inputs, stages: [...graph.stages, stage] })) continue;
    graph.stages.push(stage);
    names.push(stage.name);
  }
  for (let attempt = luck.between(0, 4); attempt > 0; attempt--) {
    const { name, type, operation } = luck.pick(graph.stages);
    const change = luck.pick([{ reset: true }, { set: OPERANDS[type] ?? "state" }, { set: "state", value: 3 }]);
    const feedback = { from: source(), to: name, ...change };
    // The model's BigInts cannot take any sample as an exponent, and a count is never a fraction.
    const isOdd = operation === "exponent" || (type === "accounter" && change.set && !change.value);
    if (!isOdd && builds({ ...graph, feedback: [feedback] })) graph.feedback.push(feedback);
  }
  return graph;
}

describe.each(["floats", "integers"])("on %s", (kind) => {
  const numbersOf = (luck) => (kind === "floats" ? "float" : luck.pick(INTEGERS));
  const processors = Object.keys(optionsOf()).flatMap((type) =>
    type === "math" ? MATH.map((operation) => [`${type} ${operation}`, type, operation]) : [[type, type]],
  );

  test.each(processors)("%s agrees with the plain model, however its input is cut", (_, type, operation) => {
    forSeeds(type === "math" ? 10 : 30, (luck) => {
      const numbers = numbersOf(luck);
      const stage = { type, name: "stage", ...optionsOf(luck, numbers)[type](operation) };
      const inputsOf = (channels) => ({ input: { channels, numbers } });
      const inputs = [luck.between(1, 4), 1, 3].map(inputsOf).find((each) => builds({ inputs: each, stages: [stage] }));
      return check(
        luck,
        { inputs, stages: [stage] },
        { agree: kind === "floats" && roundsDifferently(stage) ? close : equal },
      );
    });
  });

  test("graphs with branches, several inputs and feedback agree with the plain model", () => {
    forSeeds(80, (luck) => check(luck, graphOf(luck, numbersOf(luck), { exact: true })));
  });

  test("a push longer than the core's block agrees with the plain model", () => {
    forSeeds(1, (luck) => check(luck, graphOf(luck, numbersOf(luck), { exact: true }), { length: 17_000 }));
  });
});

test("an average straight after an rss, which long blocks run in one loop, agrees with the plain model", () => {
  forSeeds(40, (luck) => {
    const stages = [
      { type: "passthrough", name: "gate", count: luck.pick([150, 1000]) },
      { type: "rss", name: "size" },
      { type: "average", name: "mean", depth: luck.pick([1, 4, 19]) },
    ];
    return check(
      luck,
      { inputs: { input: { channels: 3, numbers: "float" } }, stages },
      { length: luck.between(300, 600), agree: close },
    );
  });
});

test("graphs that sum floats give the same bits however their input is cut", () => {
  forSeeds(50, (luck) => check(luck, graphOf(luck, "float", { exact: false }), { agree: null }));
});

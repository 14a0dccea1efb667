// Random graphs on raw accelerometer samples. Many are more than a board can do, and are refused.

const COMPARISONS = ["eq", "neq", "lt", "lte", "gt", "gte"];
const OPERATIONS = [
  "add",
  "subtract",
  "multiply",
  "divide",
  "modulus",
  "exponent",
  "sqrt",
  "leftShift",
  "rightShift",
  "abs",
  "constant",
];
const SETTINGS = {
  accumulator: ["state"],
  comparator: ["references"],
  counter: ["state"],
  delta: ["magnitude", "state"],
  math: ["rhs"],
  passthrough: ["state"],
  pulse: ["threshold"],
  threshold: ["boundary"],
  time: ["periodMs"],
};

function optionsOf(luck, sourceOf) {
  const level = () => luck.pick([0, 1, 2, luck.between(0, 100), luck.between(-3000, 3000)]);
  const operation = luck.pick(OPERATIONS);
  const rhs = /Shift/.test(operation) ? luck.between(0, 17) : operation === "exponent" ? luck.between(0, 3) : level();
  return {
    accounter: { mode: luck.pick(["count", "time"]) },
    accumulator: { outputBytes: luck.between(1, 4) },
    average: { depth: luck.between(1, 5) },
    comparator: {
      operation: luck.pick(COMPARISONS),
      references: Array.from({ length: luck.pick([1, 1, 2, 3, 3, 6]) }, level),
      mode: luck.pick(["absolute", "reference", "zone", "passFail"]),
    },
    counter: { outputBytes: luck.between(1, 4) },
    delta: { magnitude: Math.abs(level()), mode: luck.pick(["absolute", "differential", "binary"]) },
    fuser: { with: Array.from({ length: luck.between(1, 2) }, sourceOf) },
    highPass: { depth: luck.between(1, 5) },
    math: { operation, rhs },
    packer: { count: luck.between(1, 3) },
    passthrough: { mode: luck.pick(["all", "conditional", "count"]), count: luck.between(0, 20) },
    pulse: { output: luck.pick(["width", "area", "peak", "onDetect"]), threshold: level(), width: luck.between(1, 3) },
    rms: {},
    rss: {},
    sample: { depth: luck.between(1, 4) },
    threshold: { boundary: level(), hysteresis: Math.abs(level()), mode: luck.pick(["absolute", "binary"]) },
    time: { periodMs: luck.between(0, 45), mode: luck.pick(["absolute", "differential"]) },
  };
}

/** `accepts(description)` resolves to whether a graph is usable. The graph grows by one stage or feedback at a time. */
export async function randomPipeline(luck, accepts) {
  let description = { inputs: { acc: { channels: 3, numbers: "int16" } }, stages: [], feedback: [] };
  const sourceOf = () => {
    const name = luck.pick([
      "acc",
      ...description.stages.map((stage) => stage.name),
      description.stages.at(-1)?.name ?? "acc",
    ]);
    return luck.chance(0.4) ? `${name}.${luck.between(0, 2)}` : name;
  };
  const grow = async (key, count, make) => {
    for (let tries = 0; description[key].length < count && tries < 100; tries++) {
      const grown = { ...description, [key]: [...description[key], make()] };
      if (await accepts(grown)) description = grown;
    }
  };
  await grow("stages", luck.between(2, 7), () => {
    const [type, options] = luck.pick(Object.entries(optionsOf(luck, sourceOf)));
    return { type, name: `s${description.stages.length}`, source: sourceOf(), ...options };
  });
  await grow("feedback", luck.between(0, 3), () => {
    const { name: to, type } = luck.pick(description.stages);
    const set = luck.pick(SETTINGS[type] ?? [undefined]);
    const change =
      set && luck.chance(0.8) ? { set, ...(luck.chance(0.3) && { value: luck.between(0, 30) }) } : { reset: true };
    return { from: sourceOf(), to, ...change };
  });
  return { ...description, outputs: description.stages.map(({ name }) => name) };
}

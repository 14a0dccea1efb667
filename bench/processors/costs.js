// Measures each processor alone, including the copies into and out of the core.

import { Pipeline } from "../../dist/processors/index.js";
import { printTable } from "../support/table.js";
import { race } from "../support/timing.js";
import { RATE_HZ, walk } from "./signal.js";

const LENGTH = 100_000;
const COUNTS_PER_G = 2048;

/** `g` converts an acceleration to the input's unit, which for integers is raw counts. */
const CHAINS = (g) => [
  "accounter",
  "accumulator",
  "average depth=4",
  "average depth=16 mode=window",
  "buffer",
  `comparator operation=gt references=${g(1.25)}`,
  `comparator operation=lt references=${g(0.75)},${g(1)},${g(1.25)} mode=zone`,
  "counter",
  `delta magnitude=${g(0.25)}`,
  "fuser with=input",
  "highPass depth=16",
  ...["add", "subtract", "multiply", "divide", "modulus", "exponent", "leftShift", "rightShift", "constant"].map(
    (operation) => `math operation=${operation} rhs=3`,
  ),
  "math operation=sqrt",
  "math operation=abs",
  "packer count=4",
  "passthrough",
  `pulse output=area threshold=${g(1.25)} width=3`,
  "rms",
  "rss",
  "sample depth=16",
  `threshold boundary=${g(1.25)} hysteresis=${g(0.125)}`,
  `threshold boundary=${g(1.25)} hysteresis=${g(0.125)} schmitt=true`,
  "time periodMs=95",
];

const RUNNING_MAXIMUM = {
  stages: [{ type: "comparator", name: "peak", operation: "gt", references: [0] }],
  feedback: [{ from: "peak", to: "peak", set: "references" }],
};

function runnerOf(source, numbers, axes) {
  const columns = source === "rss" || source === "rms" ? axes : axes.slice(2);
  const pipeline = Pipeline.parse(source, { channels: columns.length, numbers });
  const isTimed = typeof source === "string" && source.startsWith("time");
  const timesMs = isTimed ? Float64Array.from(axes[0], (_, index) => (index * 1000) / RATE_HZ) : undefined;
  let into;
  return (repeats) => {
    for (let repeat = 0; repeat < repeats; repeat++) into = pipeline.push(columns, { timesMs, into });
    return into;
  };
}

export function costs() {
  const floats = walk().map((axis) => axis.subarray(0, LENGTH));
  const integers = floats.map((axis) => Int16Array.from(axis, (value) => value * COUNTS_PER_G));
  const inFloats = [...CHAINS((value) => value), RUNNING_MAXIMUM];
  const inCounts = [...CHAINS((value) => value * COUNTS_PER_G), RUNNING_MAXIMUM];
  const rows = inFloats.map((source, index) => {
    const runners = { float: runnerOf(source, "float", floats), int16: runnerOf(inCounts[index], "int16", integers) };
    const times = race(runners, { rounds: 30, turnMs: 1 });
    const title = source === RUNNING_MAXIMUM ? "a comparator that sets its own reference" : `\`${source}\``;
    return [title, times.float / LENGTH, times.int16 / LENGTH];
  });
  printTable("Each processor alone, ns a sample", [["Processor", "float", "int16"], ...rows]);
}

// One chain three ways. Each contender starts afresh, and returns new lists of the crossings and their samples.

import { deepStrictEqual, ok } from "node:assert/strict";
import { filter, map, range, scan } from "rxjs";
import { Pipeline } from "../../dist/bindings/processors/index.js";
import { printTable, timesAsFast } from "../support/table.js";
import { race } from "../support/timing.js";
import { SAMPLES, walk } from "./signal.js";

const DEPTH = 4;
const BOUNDARY = 1.2;
const CHAIN = `rss | average depth=${DEPTH} | threshold boundary=${BOUNDARY} mode=binary`;

function withStepwire(columns) {
  const { columns: sides, index } = Pipeline.parse(CHAIN, { channels: 3 }).push(columns);
  return { sides: sides[0], index };
}

function inBlocksOf(length) {
  return (columns) => {
    const pipeline = Pipeline.parse(CHAIN, { channels: 3 });
    const crossings = { sides: [], index: [] };
    let result;
    for (let first = 0; first < SAMPLES; first += length) {
      const block = columns.map((column) => column.subarray(first, first + length));
      result = pipeline.push(block, { into: result });
      for (let row = 0; row < result.count; row++) {
        crossings.sides.push(result.columns[0][row]);
        crossings.index.push(result.index[row]);
      }
    }
    return crossings;
  };
}

/** Plain numbers flow through the operators, so that RxJS makes no object for a sample. */
function withRxjs([x, y, z]) {
  const crossings = { sides: [], index: [] };
  let sample = 0;
  let side = 0;
  const crosses = (next) => {
    const before = side;
    side = next || side || -1;
    return before !== 0 && side !== before;
  };
  range(0, SAMPLES)
    .pipe(
      map((index) => {
        sample = index;
        return Math.sqrt(x[index] * x[index] + y[index] * y[index] + z[index] * z[index]);
      }),
      scan((sum, size, index) => (index < DEPTH ? sum + size : sum - sum / DEPTH + size), 0),
      filter((_, index) => index >= DEPTH - 1),
      map((sum) => Math.sign(sum / DEPTH - BOUNDARY)),
      filter(crosses),
    )
    .subscribe((next) => {
      crossings.sides.push(next);
      crossings.index.push(sample);
    });
  return crossings;
}

/** The warm-up is outside the loop, the average is one multiplication and one addition, and nothing is checked. */
function byHand([x, y, z]) {
  const sides = new Int8Array(SAMPLES);
  const index = new Int32Array(SAMPLES);
  const limit = BOUNDARY * DEPTH;
  const decay = 1 - 1 / DEPTH;
  let count = 0;
  let sum = 0;
  for (let at = 0; at < DEPTH; at++) sum += Math.sqrt(x[at] * x[at] + y[at] * y[at] + z[at] * z[at]);
  let isAbove = sum > limit;
  for (let at = DEPTH; at < SAMPLES; at++) {
    const a = x[at];
    const b = y[at];
    const c = z[at];
    sum = sum * decay + Math.sqrt(a * a + b * b + c * c);
    if (isAbove ? sum < limit : sum > limit) {
      isAbove = !isAbove;
      sides[count] = isAbove ? 1 : -1;
      index[count++] = at;
    }
  }
  return { sides: sides.subarray(0, count), index: index.subarray(0, count) };
}

export function chain() {
  const columns = walk();
  const contenders = {
    "stepwire, one push": withStepwire,
    "stepwire, pushes of 1,000": inBlocksOf(1000),
    "stepwire, pushes of 100": inBlocksOf(100),
    "one loop, by hand": byHand,
    RxJS: withRxjs,
  };
  const asLists = ({ sides, index }) => ({ sides: [...sides], index: [...index] });
  const expected = asLists(byHand(columns));
  ok(expected.index.length > 0);
  for (const [name, run] of Object.entries(contenders)) deepStrictEqual(asLists(run(columns)), expected, name);

  const repeated = (run) => (repeats) => Array.from({ length: repeats }, () => run(columns));
  const runs = Object.fromEntries(Object.entries(contenders).map(([name, run]) => [name, repeated(run)]));
  const times = race(runs, { rounds: 15, turnMs: 8 });
  const rows = Object.entries(times).map(([name, ns]) => [
    name,
    ns / SAMPLES,
    timesAsFast(ns, times.RxJS),
    timesAsFast(ns, times["one loop, by hand"]),
  ]);
  printTable(`${CHAIN}: a million samples, ${expected.index.length.toLocaleString("en-US")} crossings`, [
    ["Contender", "ns a sample", "against RxJS", "against by hand"],
    ...rows,
  ]);
}

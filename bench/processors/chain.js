// One chain, written in several ways. Each contender starts with no state, and returns new lists of the
// crossings and their samples.

import { deepStrictEqual, ok } from "node:assert/strict";
import { distinctUntilChanged, filter, map, range, scan, skip } from "rxjs";
import { Pipeline } from "../../dist/processors/index.js";
import { printTable, timesAsFast } from "../support/table.js";
import { race } from "../support/timing.js";
import { SAMPLES, walk } from "./signal.js";

const DEPTH = 4;
const BOUNDARY = 1.2;
const CHAIN = `rss | average depth=${DEPTH} | threshold boundary=${BOUNDARY} mode=binary`;

const pipeline = Pipeline.parse(CHAIN, { channels: 3 });

function withStepwire(columns) {
  pipeline.reset();
  const { columns: sides, index } = pipeline.push(columns);
  return { sides: sides[0], index };
}

function inBlocksOf(length) {
  return (columns) => {
    const sides = new Int8Array(SAMPLES);
    const index = new Int32Array(SAMPLES);
    let count = 0;
    let result;
    pipeline.reset();
    for (let first = 0; first < SAMPLES; first += length) {
      const block = columns.map((column) => column.subarray(first, first + length));
      result = pipeline.push(block, { into: result });
      sides.set(result.columns[0], count);
      index.set(result.index, count);
      count += result.count;
    }
    return { sides: sides.subarray(0, count), index: index.subarray(0, count) };
  };
}

const addToSum = (sum, size, index) => (index < DEPTH ? sum + size : sum - sum / DEPTH + size);

/** As RxJS is usually written: operators without side effects, and each sample an object that carries its index. */
function withRxjs([x, y, z]) {
  const crossings = { sides: [], index: [] };
  range(0, SAMPLES)
    .pipe(
      map((index) => ({ index, size: Math.sqrt(x[index] * x[index] + y[index] * y[index] + z[index] * z[index]) })),
      scan(({ sum }, { index, size }) => ({ index, sum: addToSum(sum, size, index) }), { index: -1, sum: 0 }),
      skip(DEPTH - 1),
      map(({ index, sum }) => ({ index, side: sum / DEPTH > BOUNDARY ? 1 : -1 })),
      distinctUntilChanged((before, next) => before.side === next.side),
      skip(1),
    )
    .subscribe(({ index, side }) => {
      crossings.sides.push(side);
      crossings.index.push(index);
    });
  return crossings;
}

/** The fastest RxJS version that we found: plain numbers flow through the operators, and the index is kept outside. */
function withTunedRxjs([x, y, z]) {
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
      scan(addToSum, 0),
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
    "RxJS, tuned": withTunedRxjs,
  };
  const asLists = ({ sides, index }) => ({ sides: [...sides], index: [...index] });
  const expected = asLists(byHand(columns));
  ok(expected.index.length > 0);
  for (const [name, run] of Object.entries(contenders)) deepStrictEqual(asLists(run(columns)), expected, name);

  const repeated = (run) => (repeats) => Array.from({ length: repeats }, () => run(columns));
  const runs = Object.fromEntries(Object.entries(contenders).map(([name, run]) => [name, repeated(run)]));
  const times = race(runs, { rounds: 30, turnMs: 8 });
  const rows = Object.entries(times).map(([name, ns]) => [
    name,
    ns / SAMPLES,
    timesAsFast(ns, times.RxJS),
    timesAsFast(ns, times["RxJS, tuned"]),
    timesAsFast(ns, times["one loop, by hand"]),
  ]);
  printTable(`${CHAIN}: a million samples, ${expected.index.length.toLocaleString("en-US")} crossings`, [
    ["Contender", "ns a sample", "against RxJS", "against tuned RxJS", "against by hand"],
    ...rows,
  ]);
}

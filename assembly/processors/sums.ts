// The processors that keep a running total: counter and accumulator.
//
// Floats are added as doubles, in groups of four, so that only one addition has to wait for the previous group.
// Rounding then depends on where the groups begin, so groups are counted from the start of the stream
// (`phase`), and a group that spans two blocks is added by scalar code that rounds as the vector code does.

import { Lane } from "../abi/pipeline";
import { commitRows, inputAt, pairAt, read, resultAt, rowAt, toFloats, toIntegers, wrap, wrapLanes } from "./lanes";
import { Stage } from "./records";

/** A group of four that is not yet complete. */
@unmanaged
class Group {
  totalBefore!: f64;
  /** The sum of its first two samples, and the sum of its last two. */
  front!: f64;
  back!: f64;
}

/** @inline */
function wrapTotal(stage: Stage, total: i32): f64 {
  const wrapped = wrap(stage, total);
  return stage.resultLane === Lane.Signed ? f64(wrapped) : f64(u32(wrapped));
}

export function counter(stage: Stage, from: i32, to: i32): void {
  const result = resultAt(stage, 0);
  const rows = to - from;
  const floats = stage.resultLane === Lane.Float;
  let low = f64x2.add(f64x2.splat(stage.value), f64x2(1, 2));
  for (let row = 0; row < rows; row += 4) {
    const high = f64x2.add(low, f64x2.splat(2));
    v128.store(rowAt(result, row), floats ? toFloats(low, high) : wrapLanes(stage, toIntegers(low, high)));
    low = f64x2.add(low, f64x2.splat(4));
  }
  const count = stage.value + f64(rows);
  stage.value = floats ? count : wrapTotal(stage, i32(i64(count)));
  commitRows(stage, from, to);
}

/** Adds one sample, at index `phase` in its group, and returns the new total. @inline */
function addOne(group: Group, total: f64, x: f64, phase: i32): f64 {
  if (phase === 0) group.totalBefore = total;
  if (phase < 2) {
    group.front = phase === 0 ? x : group.front + x;
    return group.totalBefore + group.front;
  }
  group.back = phase === 2 ? x : group.back + x;
  return group.totalBefore + (group.front + group.back);
}

/** Turns the pair (a, b) into (a, a + b). @inline */
function runningPair(pair: v128): v128 {
  return f64x2.add(pair, i64x2.shuffle(f64x2.splat(-0.0), pair, 0, 2));
}

/** Adds whole groups, and returns the new total. */
function addGroups(total: f64, input: usize, result: usize, rows: i32): f64 {
  let before = f64x2.splat(total);
  let row = 0;
  do {
    const front = runningPair(pairAt(rowAt(input, row)));
    const back = f64x2.add(i64x2.shuffle(front, front, 1, 1), runningPair(pairAt(rowAt(input, row + 2))));
    v128.store(rowAt(result, row), toFloats(f64x2.add(before, front), f64x2.add(before, back)));
    before = f64x2.add(before, i64x2.shuffle(back, back, 1, 1));
    row += 4;
  } while (row < rows);
  return f64x2.extract_lane(before, 0);
}

function accumulateFloats(stage: Stage, input: usize, result: usize, rows: i32): void {
  const group = changetype<Group>(stage.memory);
  let total = stage.value;
  let row = 0;
  while (row < rows) {
    const phase = (stage.phase + row) & 3;
    const grouped = (rows - row) & ~3;
    if (phase === 0 && grouped > 0) {
      total = addGroups(total, rowAt(input, row), rowAt(result, row), grouped);
      row += grouped;
    } else {
      total = addOne(group, total, read(rowAt(input, row), Lane.Float), phase);
      store<f32>(rowAt(result, row++), f32(total));
    }
  }
  stage.value = total;
  stage.phase = (stage.phase + rows) & 3;
}

function accumulateIntegers(stage: Stage, input: usize, result: usize, rows: i32): void {
  const zero = i32x4.splat(0);
  let base = i32x4.splat(i32(i64(stage.value)));
  for (let row = 0; row < rows; row += 4) {
    let sums = v128.load(rowAt(input, row));
    sums = i32x4.add(sums, i32x4.shuffle(zero, sums, 3, 4, 5, 6));
    sums = i32x4.add(sums, i32x4.shuffle(zero, sums, 2, 3, 4, 5));
    sums = i32x4.add(sums, base);
    v128.store(rowAt(result, row), wrapLanes(stage, sums));
    base = i32x4.shuffle(sums, sums, 3, 3, 3, 3);
  }
  stage.value = read(rowAt(result, rows - 1), stage.resultLane);
}

export function accumulator(stage: Stage, from: i32, to: i32): void {
  const input = inputAt(stage, 0, from);
  if (stage.lane === Lane.Float) accumulateFloats(stage, input, resultAt(stage, 0), to - from);
  else accumulateIntegers(stage, input, resultAt(stage, 0), to - from);
  commitRows(stage, from, to);
}

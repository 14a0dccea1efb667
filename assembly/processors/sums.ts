// The processors that add samples up: counter, accumulator, average and high-pass.
//
// On floats the last three are one recurrence, sum = x + decay × sum, kept in doubles. Taken a sample
// at a time, each step would wait for the last. So it is unrolled over groups of four, in which only
// one multiplication and one addition wait for the group before. Rounding then depends on where the
// groups begin, so they are counted from the start of the stream (`phase`), and a group that a block
// cuts is finished by scalar code that rounds exactly as the vector code does.

import { Kernel, Lane, Mode, SUM_BYTES } from "../abi/pipeline";
import {
  commitRows,
  inputAt,
  read,
  resultAt,
  rowAt,
  toFloats,
  toIntegers,
  VECTOR_BYTES,
  wrap,
  wrapLanes,
  write,
} from "./lanes";
import { Stage } from "./records";

@unmanaged
class Sum {
  latest!: f64;
  /** The sum before this group. For a window, that of the samples since its ring last wrapped. */
  base!: f64;
  /** What the first two samples of this group come to, and the last two. */
  front!: f64;
  back!: f64;
}

/** @inline */
function sumOf(stage: Stage, channel: i32): Sum {
  const windowBytes = stage.mode === Mode.Window ? stage.size * sizeof<f64>() : 0;
  return changetype<Sum>(stage.memory + usize(channel * (SUM_BYTES + windowBytes)));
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

/** One sample of a group, at place `phase` in it. @inline */
function recurOnce(sum: Sum, x: f64, phase: i32, decay: f64): void {
  const squared = decay * decay;
  if (phase === 0) {
    sum.base = sum.latest;
    sum.front = x;
    sum.latest = x + decay * sum.latest;
  } else if (phase === 1) {
    sum.front = x + decay * sum.front;
    sum.latest = sum.front + squared * sum.base;
  } else if (phase === 2) {
    sum.back = x;
    sum.latest = x + decay * sum.latest;
  } else {
    sum.back = x + decay * sum.back;
    sum.latest = sum.back + squared * sum.front + squared * squared * sum.base;
  }
}

/** @inline */
function firsts(a: v128, b: v128): v128 {
  return i64x2.shuffle(a, b, 0, 2);
}

/** @inline */
function seconds(a: v128, b: v128): v128 {
  return i64x2.shuffle(a, b, 1, 3);
}

/** A vector of doubles has the even places of a group, 0 and 2, or the odd ones. @inline */
function recurGroups(sum: Sum, input: usize, result: usize, rows: i32, decay: f64, scale: f64, highPass: bool): void {
  const decays = f64x2.splat(decay);
  const squares = f64x2.mul(decays, decays);
  const fourths = f64x2.mul(squares, squares);
  const scales = f64x2.splat(scale);
  let base = f64x2.splat(sum.latest);
  let offset: usize = 0;
  // V8 moves constants out of a loop only if its body is sure to run.
  do {
    const low = f64x2.promote_low_f32x4(v128.load64_zero(input + offset));
    const high = f64x2.promote_low_f32x4(v128.load64_zero(input + offset, 8));
    const evenInputs = firsts(low, high);
    const oddInputs = seconds(low, high);
    const pairs = f64x2.add(oddInputs, f64x2.mul(decays, evenInputs));
    const front = firsts(pairs, pairs);
    const group = f64x2.add(seconds(pairs, pairs), f64x2.mul(squares, front));
    const middle = f64x2.add(front, f64x2.mul(squares, base));
    const beforeEven = firsts(base, middle);
    const even = f64x2.add(evenInputs, f64x2.mul(decays, beforeEven));
    base = f64x2.add(group, f64x2.mul(fourths, base));
    const evenResults = highPass ? f64x2.sub(evenInputs, f64x2.mul(beforeEven, scales)) : f64x2.mul(even, scales);
    const oddResults = highPass
      ? f64x2.sub(oddInputs, f64x2.mul(even, scales))
      : f64x2.mul(firsts(middle, base), scales);
    const evenFloats = f32x4.demote_f64x2_zero(evenResults);
    v128.store(result + offset, f32x4.shuffle(evenFloats, f32x4.demote_f64x2_zero(oddResults), 0, 4, 1, 5));
    offset += VECTOR_BYTES;
  } while (offset < rowAt(0, rows));
  sum.latest = f64x2.extract_lane(base, 0);
}

/** Each result is the sum times `scale` or, for a high-pass, the sample less that of the sum before it. */
function recur(stage: Stage, sum: Sum, input: usize, result: usize, rows: i32, decay: f64, scale: f64): void {
  const highPass = stage.kernel === Kernel.HighPass;
  let row = 0;
  while (row < rows) {
    const phase = (stage.phase + row) & 3;
    const grouped = (rows - row) & ~3;
    if (phase === 0 && grouped > 0) {
      // Each call is inlined without the other's branches.
      if (highPass) recurGroups(sum, rowAt(input, row), rowAt(result, row), grouped, decay, scale, true);
      else recurGroups(sum, rowAt(input, row), rowAt(result, row), grouped, decay, scale, false);
      row += grouped;
    } else {
      const x = read(rowAt(input, row), Lane.Float);
      const before = sum.latest;
      recurOnce(sum, x, phase, decay);
      store<f32>(rowAt(result, row), f32(highPass ? x - before * scale : sum.latest * scale));
      row++;
    }
  }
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
  if (stage.lane === Lane.Float) {
    const sum = sumOf(stage, 0);
    sum.latest = stage.value;
    recur(stage, sum, input, resultAt(stage, 0), to - from, 1, 1);
    stage.value = sum.latest;
    stage.phase = (stage.phase + to - from) & 3;
  } else {
    accumulateIntegers(stage, input, resultAt(stage, 0), to - from);
  }
  commitRows(stage, from, to);
}

/** Each step truncates, so none can be taken ahead of its turn. */
function recurIntegers(stage: Stage, sum: Sum, input: usize, result: usize, rows: i32): void {
  const depth = f64(stage.size);
  let total = sum.latest;
  let mean = trunc(total / depth);
  for (let row = 0; row < rows; row++) {
    const x = read(rowAt(input, row), stage.lane);
    const excess = x - mean;
    total += excess;
    mean = trunc(total / depth);
    write(stage, rowAt(result, row), stage.kernel === Kernel.HighPass ? excess : mean);
  }
  sum.latest = total;
}

/** Sums the first `depth` samples plainly, and returns the row after the last that it took. */
function warmUp(stage: Stage, from: i32, to: i32): i32 {
  const end = min(to, from + stage.size - stage.filled);
  stage.filled += end - from;
  for (let channel = 0; channel < stage.channels; channel++) {
    const sum = sumOf(stage, channel);
    for (let row = from; row < end; row++) sum.latest += read(inputAt(stage, channel, row), stage.lane);
    write(stage, resultAt(stage, channel), sum.latest / f64(stage.size));
  }
  if (stage.filled === stage.size && stage.kernel === Kernel.Average) commitRows(stage, end - 1, end);
  return end;
}

/** The recursive average, and the high-pass that is built on it. */
export function average(stage: Stage, from: i32, to: i32): void {
  const first = stage.filled < stage.size ? warmUp(stage, from, to) : from;
  const rows = to - first;
  const scale = 1 / f64(stage.size);
  for (let channel = 0; channel < stage.channels; channel++) {
    const sum = sumOf(stage, channel);
    const input = inputAt(stage, channel, first);
    if (stage.lane === Lane.Float) recur(stage, sum, input, resultAt(stage, channel), rows, 1 - scale, scale);
    else recurIntegers(stage, sum, input, resultAt(stage, channel), rows);
  }
  stage.phase = (stage.phase + rows) & 3;
  commitRows(stage, first, to);
}

/** Replaces each sample of a full ring by the sum of those after it. @inline */
function sumLater(ring: usize, depth: i32): void {
  let later: f64 = 0;
  for (let slot = depth - 1; slot >= 0; slot--) {
    const at = ring + usize(slot) * sizeof<f64>();
    const x = load<f64>(at);
    store<f64>(at, later);
    later += x;
  }
}

/**
 * A window is the samples since the ring wrapped, and the last few from before. Nothing is ever
 * subtracted, so a huge sample leaves no rounding error behind when it goes.
 */
export function windowAverage(stage: Stage, from: i32, to: i32): void {
  const depth = stage.size;
  const lane = stage.lane;
  const first = min(to, from + max(0, depth - 1 - stage.filled));
  for (let channel = 0; channel < stage.channels; channel++) {
    const sum = sumOf(stage, channel);
    const ring = changetype<usize>(sum) + SUM_BYTES;
    const input = inputAt(stage, channel, 0);
    const result = resultAt(stage, channel);
    let slot = stage.phase;
    let recent = sum.base;
    let total: f64 = 0;
    for (let row = from; row < to; row++) {
      const at = ring + usize(slot) * sizeof<f64>();
      const x = read(rowAt(input, row), lane);
      recent += x;
      total = recent + load<f64>(at);
      store<f64>(at, x);
      if (row >= first) write(stage, rowAt(result, row - first), total / f64(depth));
      if (++slot < depth) continue;
      sumLater(ring, depth);
      slot = 0;
      recent = 0;
    }
    sum.base = recent;
    sum.latest = total;
  }
  stage.filled = min(depth, stage.filled + to - from);
  stage.phase = (stage.phase + to - from) % depth;
  commitRows(stage, first, to);
}

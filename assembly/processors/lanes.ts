// Reading, writing and comparing the lanes of columns, whether they hold floats or integers.

import { PIPELINE } from "../abi/memory";
import { LANE_BYTES, Lane } from "../abi/pipeline";
import { Plan, Signal, Stage, Tap } from "./records";

export const VECTOR_BYTES: usize = 16;
/** Rows that one word of bits stands for. */
export const WORD_ROWS = 64;

/** @inline */
export function plan(): Plan {
  return changetype<Plan>(PIPELINE);
}

/** @inline */
export function rowAt(column: usize, row: i32): usize {
  return column + usize(row) * LANE_BYTES;
}

/** @inline */
export function inputAt(tap: Tap, channel: i32, row: i32): usize {
  return rowAt(tap.columns + usize(channel) * plan().columnBytes, row);
}

/** Where a channel's next result goes. @inline */
export function resultAt(stage: Stage, channel: i32): usize {
  return rowAt(stage.resultColumns + usize(channel) * plan().columnBytes, stage.result.count);
}

/** @inline */
export function positionOf(signal: Signal, row: i32): i32 {
  return load<i32>(rowAt(signal.positions, row));
}

/** @inline */
export function tickOf(signal: Signal, row: i32): i32 {
  return load<i32>(rowAt(signal.ticks, positionOf(signal, row)));
}

/** @inline */
export function timeOf(signal: Signal, row: i32): f64 {
  return load<f64>(signal.times + usize(positionOf(signal, row)) * sizeof<f64>());
}

/** A double holds any lane exactly. @inline */
export function read(at: usize, lane: Lane): f64 {
  if (lane === Lane.Float) return f64(load<f32>(at));
  return lane === Lane.Signed ? f64(load<i32>(at)) : f64(load<u32>(at));
}

/** The first two of four lanes, as doubles. @inline */
export function lowPair(lanes: v128, lane: Lane): v128 {
  if (lane === Lane.Float) return f64x2.promote_low_f32x4(lanes);
  return lane === Lane.Signed ? f64x2.convert_low_i32x4_s(lanes) : f64x2.convert_low_i32x4_u(lanes);
}

/** @inline */
export function highPair(lanes: v128, lane: Lane): v128 {
  return lowPair(i64x2.shuffle(lanes, lanes, 1, 1), lane);
}

/** @inline */
export function toFloats(low: v128, high: v128): v128 {
  return i64x2.shuffle(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
}

/** The low 32 bits of whole doubles, which adding 1.5 × 2^52 leaves at the bottom of each. @inline */
export function toIntegers(low: v128, high: v128): v128 {
  const shifter = f64x2.splat(6755399441055744.0);
  return i32x4.shuffle(f64x2.add(low, shifter), f64x2.add(high, shifter), 0, 2, 4, 6);
}

/** @inline */
export function wrap(stage: Stage, value: i32): i32 {
  const raised = value << stage.unusedBits;
  return stage.resultLane === Lane.Signed ? raised >> stage.unusedBits : raised >>> stage.unusedBits;
}

/** @inline */
export function wrapLanes(stage: Stage, lanes: v128): v128 {
  const bits = stage.unusedBits;
  if (bits === 0) return lanes;
  const raised = i32x4.shl(lanes, bits);
  return stage.resultLane === Lane.Signed ? i32x4.shr_s(raised, bits) : i32x4.shr_u(raised, bits);
}

/** Integers are cut toward zero, then wrapped. @inline */
export function write(stage: Stage, at: usize, value: f64): void {
  if (stage.resultLane === Lane.Float) store<f32>(at, f32(value));
  else store<i32>(at, wrap(stage, i32(i64(value))));
}

/** A parameter as the samples would hold it, so that a sample of 0.1 equals a reference of 0.1. @inline */
export function asSample(value: f64, lane: Lane): f64 {
  return lane === Lane.Float ? f64(f32(value)) : value;
}

/** Feedback makes most copies one row long, where a call to memory.copy costs more than the copy. @inline */
export function copyRows(to: usize, from: usize, rows: i32): void {
  if (rows > 8) memory.copy(to, from, usize(rows) * LANE_BYTES);
  else for (let row = 0; row < rows; row++) store<u32>(rowAt(to, row), load<u32>(rowAt(from, row)));
}

/** Counts one result, already written, as coming of an input row. @inline */
export function commitRow(stage: Stage, row: i32): void {
  const result = stage.result;
  store<i32>(rowAt(result.positions, result.count), positionOf(stage.signal, row));
  result.count++;
}

/** Counts one result, already written, for each of a run of input rows. */
export function commitRows(stage: Stage, from: i32, to: i32): void {
  const result = stage.result;
  copyRows(rowAt(result.positions, result.count), rowAt(stage.signal.positions, from), to - from);
  result.count += to - from;
}

/** @inline */
export function emit(stage: Stage, row: i32, value: f64): void {
  write(stage, rowAt(stage.resultColumns, stage.result.count), value);
  commitRow(stage, row);
}

/** @inline */
function joinMasks(low: v128, high: v128): v128 {
  return i32x4.shuffle(low, high, 0, 2, 4, 6);
}

/** Integers are compared as doubles, since a limit may lie outside their range. @inline */
export function above(lanes: v128, lane: Lane, limit: f64): v128 {
  if (lane === Lane.Float) return f32x4.gt(lanes, f32x4.splat(f32(limit)));
  const limits = f64x2.splat(limit);
  return joinMasks(f64x2.gt(lowPair(lanes, lane), limits), f64x2.gt(highPair(lanes, lane), limits));
}

/** @inline */
export function below(lanes: v128, lane: Lane, limit: f64): v128 {
  if (lane === Lane.Float) return f32x4.lt(lanes, f32x4.splat(f32(limit)));
  const limits = f64x2.splat(limit);
  return joinMasks(f64x2.lt(lowPair(lanes, lane), limits), f64x2.lt(highPair(lanes, lane), limits));
}

/** A bit for each of sixteen floats that is above the limit, once its sign is flipped as asked. @inline */
function sixteenAbove(at: usize, flip: v128, limit: v128): u64 {
  const a = f32x4.gt(v128.xor(v128.load(at), flip), limit);
  const b = f32x4.gt(v128.xor(v128.load(at, 16), flip), limit);
  const c = f32x4.gt(v128.xor(v128.load(at, 32), flip), limit);
  const d = f32x4.gt(v128.xor(v128.load(at, 48), flip), limit);
  return u64(i8x16.bitmask(i8x16.narrow_i16x8_s(i16x8.narrow_i32x4_s(a, b), i16x8.narrow_i32x4_s(c, d))));
}

/** A bit for each of up to 64 rows that lies beyond a limit: above it if the direction is 1, below if -1. */
export function rowsBeyond(at: usize, rows: i32, lane: Lane, limit: f64, direction: f32): u64 {
  let bits: u64 = 0;
  if (lane === Lane.Float) {
    const flip = f32x4.splat(direction * 0);
    const limits = f32x4.splat(f32(limit) * direction);
    for (let row = 0; row < rows; row += 16) bits |= sixteenAbove(rowAt(at, row), flip, limits) << u64(row);
  } else {
    for (let row = 0; row < rows; row += 4) {
      const lanes = v128.load(rowAt(at, row));
      const beyond = direction > 0 ? above(lanes, lane, limit) : below(lanes, lane, limit);
      bits |= u64(i32x4.bitmask(beyond)) << u64(row);
    }
  }
  return bits & (u64.MAX_VALUE >> u64(WORD_ROWS - rows));
}

/** Zero for finite floats. @inline */
function unfinite(at: usize): v128 {
  const lanes = v128.load(at);
  return f32x4.sub(lanes, lanes);
}

/** The first row with a NaN or an infinity in any channel, or else `to`. */
export function firstUnfinite(tap: Tap, from: i32, to: i32): i32 {
  const channels = tap.channels;
  let row = from;
  for (; row + 16 <= to; row += 16) {
    let found = i32x4.splat(0);
    for (let channel = 0; channel < channels; channel++) {
      const at = inputAt(tap, channel, row);
      const halves = v128.or(v128.or(unfinite(at), unfinite(at + 16)), v128.or(unfinite(at + 32), unfinite(at + 48)));
      found = v128.or(found, halves);
    }
    if (v128.any_true(found)) break;
  }
  for (; row < to; row++) {
    for (let channel = 0; channel < channels; channel++) {
      if (!F32.isFinite(load<f32>(inputAt(tap, channel, row)))) return row;
    }
  }
  return to;
}

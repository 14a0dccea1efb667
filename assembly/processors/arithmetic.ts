// The processors with no memory of earlier samples: math, rms and rss.

import { Kernel, Lane, Mode } from "../abi/pipeline";
import {
  below,
  commitRows,
  highPair,
  inputAt,
  lowPair,
  plan,
  resultAt,
  rowAt,
  toIntegers,
  VECTOR_BYTES,
  wrapLanes,
} from "./lanes";
import { Stage } from "./records";

const SHIFT_MAX = 31;

/** @inline */
function square(at: usize): v128 {
  const lanes = v128.load(at);
  return f32x4.mul(lanes, lanes);
}

/** The rss of four rows of three float columns. @inline */
export function lengthsAt(at: usize, stride: usize): v128 {
  return f32x4.sqrt(f32x4.add(f32x4.add(square(at), square(at + stride)), square(at + 2 * stride)));
}

function floatMagnitudes(stage: Stage, input: usize, result: usize, bytes: usize, divisor: f32): void {
  const stride = plan().columnBytes;
  const span = usize(stage.channels) * stride;
  if (stage.channels === 3 && divisor === 1) {
    for (let offset: usize = 0; offset < bytes; offset += VECTOR_BYTES) {
      v128.store(result + offset, lengthsAt(input + offset, stride));
    }
    return;
  }
  for (let offset: usize = 0; offset < bytes; offset += VECTOR_BYTES) {
    let sums = square(input + offset);
    for (let column = stride; column < span; column += stride) sums = f32x4.add(sums, square(input + offset + column));
    v128.store(result + offset, f32x4.sqrt(f32x4.div(sums, f32x4.splat(divisor))));
  }
}

function integerMagnitudes(stage: Stage, input: usize, result: usize, bytes: usize, divisor: f64): void {
  const stride = plan().columnBytes;
  const span = usize(stage.channels) * stride;
  const divisors = f64x2.splat(divisor);
  for (let offset: usize = 0; offset < bytes; offset += VECTOR_BYTES) {
    let low = f64x2.splat(0);
    let high = low;
    for (let column: usize = 0; column < span; column += stride) {
      const lanes = v128.load(input + offset + column);
      const front = lowPair(lanes, stage.lane);
      const back = highPair(lanes, stage.lane);
      low = f64x2.add(low, f64x2.mul(front, front));
      high = f64x2.add(high, f64x2.mul(back, back));
    }
    low = f64x2.floor(f64x2.sqrt(f64x2.div(low, divisors)));
    high = f64x2.floor(f64x2.sqrt(f64x2.div(high, divisors)));
    v128.store(result + offset, wrapLanes(stage, toIntegers(low, high)));
  }
}

export function magnitude(stage: Stage, from: i32, to: i32): void {
  const input = inputAt(stage, 0, from);
  const bytes = rowAt(0, to - from);
  const divisor = stage.kernel === Kernel.Rms ? stage.channels : 1;
  if (stage.lane === Lane.Float) floatMagnitudes(stage, input, resultAt(stage, 0), bytes, f32(divisor));
  else integerMagnitudes(stage, input, resultAt(stage, 0), bytes, f64(divisor));
  commitRows(stage, from, to);
}

/** @inline */
function floatLanes(operation: Mode, x: v128, operands: v128): v128 {
  if (operation === Mode.Add) return f32x4.add(x, operands);
  if (operation === Mode.Subtract) return f32x4.sub(x, operands);
  if (operation === Mode.Multiply || operation === Mode.LeftShift) return f32x4.mul(x, operands);
  if (operation === Mode.Divide || operation === Mode.RightShift) return f32x4.div(x, operands);
  if (operation === Mode.Sqrt) return f32x4.sqrt(x);
  return operation === Mode.Abs ? f32x4.abs(x) : operands;
}

/** Calls JavaScript unless the exponent is a small integer. AssemblyScript's `pow` would add 1 KB to every bundle. */
function floatPower(x: f32, exponent: f32): f32 {
  const times = i32(exponent);
  if (f32(times) !== exponent || u32(times) > 8) return f32(JSMath.pow(x, exponent));
  let product: f64 = 1;
  for (let done = 0; done < times; done++) product *= x;
  return f32(product);
}

function floatMath(stage: Stage, input: usize, result: usize, rows: i32): void {
  const operation = stage.mode;
  const operand = isShift(operation) ? f32(u32(1) << u32(stage.operand)) : f32(stage.operand);
  if (operation === Mode.Modulus || operation === Mode.Exponent) {
    // WebAssembly has no instruction for these operations.
    for (let row = 0; row < rows; row++) {
      const x = load<f32>(rowAt(input, row));
      store<f32>(rowAt(result, row), operation === Mode.Modulus ? x % operand : floatPower(x, operand));
    }
    return;
  }
  const operands = f32x4.splat(operand);
  for (let row = 0; row < rows; row += 4) {
    v128.store(rowAt(result, row), floatLanes(operation, v128.load(rowAt(input, row)), operands));
  }
}

/** @inline */
function power(x: v128, exponent: u32): v128 {
  let product = i32x4.splat(1);
  let factor = x;
  for (let bits = exponent; bits !== 0; bits >>= 1) {
    if (bits & 1) product = i32x4.mul(product, factor);
    factor = i32x4.mul(factor, factor);
  }
  return product;
}

/** Vectors have no integer division or root, but doubles are exact enough for 32 bits. @inline */
function inDoubles(operation: Mode, x: v128, operands: v128): v128 {
  if (operation === Mode.Sqrt) return f64x2.floor(f64x2.sqrt(x));
  const quotients = f64x2.trunc(f64x2.div(x, operands));
  return operation === Mode.Divide ? quotients : f64x2.sub(x, f64x2.mul(quotients, operands));
}

/** @inline */
function integerLanes(operation: Mode, x: v128, lane: Lane, operand: i32): v128 {
  const operands = i32x4.splat(operand);
  if (operation === Mode.Add) return i32x4.add(x, operands);
  if (operation === Mode.Subtract) return i32x4.sub(x, operands);
  if (operation === Mode.Multiply) return i32x4.mul(x, operands);
  if (operation === Mode.LeftShift) return i32x4.shl(x, operand);
  if (operation === Mode.RightShift) return lane === Lane.Signed ? i32x4.shr_s(x, operand) : i32x4.shr_u(x, operand);
  if (operation === Mode.Exponent) return power(x, operand);
  if (operation === Mode.Abs) return lane === Lane.Signed ? i32x4.abs(x) : x;
  return operands;
}

function integerMath(stage: Stage, input: usize, result: usize, rows: i32): void {
  const operation = stage.mode;
  const lane = stage.lane;
  const operand = i32(i64(stage.operand));
  const operands = f64x2.splat(stage.operand);
  const divides = operation === Mode.Divide || operation === Mode.Modulus || operation === Mode.Sqrt;
  for (let row = 0; row < rows; row += 4) {
    const x = v128.load(rowAt(input, row));
    const lanes = divides
      ? toIntegers(inDoubles(operation, lowPair(x, lane), operands), inDoubles(operation, highPair(x, lane), operands))
      : integerLanes(operation, x, lane, operand);
    v128.store(rowAt(result, row), wrapLanes(stage, lanes));
  }
}

/** @inline */
function isShift(operation: Mode): bool {
  return operation === Mode.LeftShift || operation === Mode.RightShift;
}

/** A description with a bad operand is rejected, but feedback can still set one. */
function hasUsableOperand(stage: Stage): bool {
  const operand = stage.operand;
  if (stage.mode === Mode.Divide || stage.mode === Mode.Modulus) return f32(operand) !== 0;
  if (isShift(stage.mode)) return operand >= 0 && operand <= SHIFT_MAX;
  return stage.mode !== Mode.Exponent || stage.lane === Lane.Float || operand >= 0;
}

function calculate(stage: Stage, from: i32, to: i32): void {
  for (let channel = 0; channel < stage.channels; channel++) {
    const input = inputAt(stage, channel, from);
    if (stage.lane === Lane.Float) floatMath(stage, input, resultAt(stage, channel), to - from);
    else integerMath(stage, input, resultAt(stage, channel), to - from);
  }
  commitRows(stage, from, to);
}

/** The first row that has no square root, or else `to`. */
function firstNegative(stage: Stage, from: i32, to: i32): i32 {
  for (let row = from; row < to; row += 4) {
    let negatives = 0;
    for (let channel = 0; channel < stage.channels; channel++) {
      negatives |= i32x4.bitmask(below(v128.load(inputAt(stage, channel, row)), stage.lane, 0));
    }
    if (negatives !== 0) return min(to, row + ctz(negatives));
  }
  return to;
}

export function math(stage: Stage, from: i32, to: i32): void {
  if (!hasUsableOperand(stage)) return;
  for (let row = from; row < to; ) {
    const end = stage.mode === Mode.Sqrt ? firstNegative(stage, row, to) : to;
    if (end > row) calculate(stage, row, end);
    row = end + 1;
  }
}

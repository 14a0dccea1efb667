// How much the motion around one moment looks like walking with a given stride.

import { motionAt } from "./state";

/** @inline */
function sumOfAxes(lanes: v128): f32 {
  return f32x4.extract_lane(lanes, 0) + f32x4.extract_lane(lanes, 1) + f32x4.extract_lane(lanes, 2);
}

/** Positive for walking. It compares the stride before the tick with the one after it. */
export function evidenceOf(tick: i32, stride: i32): f32 {
  let product = f32x4.splat(0);
  let energy = f32x4.splat(0);
  const turn = Mathf.cos((Mathf.PI * 4) / f32(stride)) * 2;
  let last: f32 = 0;
  let beforeLast: f32 = 0;
  for (let index = 0; index < stride; index++) {
    const before = v128.load(motionAt(tick - stride + index));
    const after = v128.load(motionAt(tick + index));
    product = f32x4.add(product, f32x4.mul(before, after));
    energy = f32x4.add(energy, f32x4.add(f32x4.mul(before, before), f32x4.mul(after, after)));
    const next = f32x4.extract_lane(f32x4.add(before, after), 3) - beforeLast + turn * last;
    beforeLast = last;
    last = next;
  }
  const floor = f32(stride) * 0.002;
  const bounce = f32x4.extract_lane(energy, 3) + floor;
  const tone = (last * last + beforeLast * beforeLast - turn * last * beforeLast) / f32(stride);
  return (
    (2 * sumOfAxes(product)) / (sumOfAxes(energy) + floor) + (2 * f32x4.extract_lane(product, 3) + tone) / bounce - 1.1
  );
}

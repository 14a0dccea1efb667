// Compares the stride before a moment with the stride after it. Each lane of a vector is x, y, z or the magnitude.
// The magnitude follows the vertical acceleration at any orientation of the sensor. Its variation is called the bounce.

import { STEP_WAVES, STEP_WAVES_BYTES } from "../abi/memory";
import { motionAt, STRIDE_TICKS_MAX, STRIDE_TICKS_MIN } from "./state";

/** Mean squares over the two strides, in g². */
@unmanaged
export class Rhythm {
  power: v128;
  /** The part that is the same in both strides. */
  repeated: v128;
  /** The part that is a sine wave with one cycle per stride. */
  strideTone: v128;
  /** The part of the bounce that is a sine wave with one cycle per step, and that wave's two components. */
  stepTone: f32;
  stepCosine: f32;
  stepSine: f32;
}

const RHYTHM = memory.data(offsetof<Rhythm>(), 16);
/** The motion around the moment, copied in order from its ring buffer. */
const WINDOW = memory.data(2 * STRIDE_TICKS_MAX * 16, 16);
const MOMENT = WINDOW + STRIDE_TICKS_MAX * 16;
/** The sum of squares within each distance of the moment. */
const ENERGIES = memory.data((STRIDE_TICKS_MAX + 1) * 16, 16);

const SERIES_TERMS = 40;

let hasWaves = false;

/** For each tick of a stride: the cosine and sine at one cycle per step, and then at one per stride. @inline */
function wavesOf(stride: i32): usize {
  const shorterTicks = ((stride - STRIDE_TICKS_MIN) * (stride + STRIDE_TICKS_MIN - 1)) >> 1;
  return STEP_WAVES + (shorterTicks << 4);
}

/** The cosine and sine of an angle up to 2π, by Taylor series. AssemblyScript's own would add 1 KB to every bundle. */
function pointAt(angle: f64): v128 {
  let sum = f64x2.splat(0);
  let term = f64x2(1, 0);
  for (let power = 1; power <= SERIES_TERMS; power++) {
    sum = f64x2.add(sum, term);
    term = f64x2.mul(f64x2.shuffle(term, term, 1, 0), f64x2(-angle / power, angle / power));
  }
  return sum;
}

function makeWaves(): void {
  assert(wavesOf(STRIDE_TICKS_MAX + 1) <= usize(STEP_WAVES + STEP_WAVES_BYTES));
  for (let stride = STRIDE_TICKS_MIN; stride <= STRIDE_TICKS_MAX; stride++) {
    for (let tick = 0; tick < stride; tick++) {
      const turn = pointAt((Math.PI * f64(tick << 1)) / f64(stride));
      const cosine = f32(f64x2.extract_lane(turn, 0));
      const sine = f32(f64x2.extract_lane(turn, 1));
      v128.store(wavesOf(stride) + (tick << 4), f32x4(cosine * cosine - sine * sine, sine * cosine * 2, cosine, sine));
    }
  }
  hasWaves = true;
}

/** @inline */
function sumOfSquares(a: v128, b: v128): v128 {
  return f32x4.add(f32x4.mul(a, a), f32x4.mul(b, b));
}

/** Selects the moment around which `powerWithin` and `rhythmOf` measure. */
export function selectMoment(tick: i32): void {
  if (!hasWaves) makeWaves();
  let energy = f32x4.splat(0);
  for (let distance = 1; distance <= STRIDE_TICKS_MAX; distance++) {
    const before = v128.load(motionAt(tick - distance));
    const after = v128.load(motionAt(tick + distance - 1));
    v128.store(MOMENT - (distance << 4), before);
    v128.store(MOMENT + ((distance - 1) << 4), after);
    energy = f32x4.add(energy, sumOfSquares(before, after));
    v128.store(ENERGIES + (distance << 4), energy);
  }
}

/** The mean square within this many ticks of the moment. @inline */
export function powerWithin(ticks: i32): v128 {
  return f32x4.mul(v128.load(ENERGIES + (ticks << 4)), f32x4.splat(0.5 / f32(ticks)));
}

/** The result is valid until the next call. */
export function rhythmOf(stride: i32): Rhythm {
  const strideBytes: usize = stride << 4;
  const waves = wavesOf(stride);
  const earlier = MOMENT - strideBytes;
  let product = f32x4.splat(0);
  let strideCosine = product;
  let strideSine = product;
  let step = product;
  for (let offset: usize = 0; offset < strideBytes; offset += 16) {
    const before = v128.load(earlier + offset);
    const after = v128.load(offset, MOMENT);
    const both = f32x4.add(before, after);
    const wave = v128.load(waves + offset);
    product = f32x4.add(product, f32x4.mul(before, after));
    strideCosine = f32x4.add(strideCosine, f32x4.mul(both, v128.shuffle<f32>(wave, wave, 2, 2, 2, 2)));
    strideSine = f32x4.add(strideSine, f32x4.mul(both, v128.shuffle<f32>(wave, wave, 3, 3, 3, 3)));
    step = f32x4.add(step, f32x4.mul(v128.shuffle<f32>(both, both, 3, 3, 3, 3), wave));
  }
  const perTick = f32(1) / f32(stride);
  const toneScale = perTick * perTick * 0.5;
  const rhythm = changetype<Rhythm>(RHYTHM);
  rhythm.power = powerWithin(stride);
  rhythm.repeated = f32x4.mul(product, f32x4.splat(perTick));
  rhythm.strideTone = f32x4.mul(sumOfSquares(strideCosine, strideSine), f32x4.splat(toneScale));
  rhythm.stepCosine = f32x4.extract_lane(step, 0);
  rhythm.stepSine = f32x4.extract_lane(step, 1);
  rhythm.stepTone = (rhythm.stepCosine * rhythm.stepCosine + rhythm.stepSine * rhythm.stepSine) * toneScale;
  return rhythm;
}

// The scales of time that the counter works at, and all that it remembers.

import { STEP_STATE, STEP_STATE_BYTES } from "../abi/memory";

/** Input at any rate is resampled to ticks of 25 Hz. */
export const TICK_MS: f64 = 40;
/** The gait is judged once in a frame of this many ticks. */
export const FRAME_TICKS = 8;
/** A stride is two steps. These are 214 and 50 steps a minute. */
export const STRIDE_TICKS_MIN = 14;
export const STRIDE_TICKS_MAX = 60;
/** A gait is a length of stride in ticks, or one of these two. A pause is a rest just after a walk. */
export const RESTING = 0;
export const PAUSED = 1;
export const GAITS = 64;
/** How long the verdict on a frame stays open. */
export const OPEN_FRAMES = 30;

const KEPT_TICKS = 512;
const KEPT_FRAMES = 32;

@unmanaged
class State {
  /** The last sample, as x, y, z and magnitude. */
  sample: v128;
  /** The integral of the signal over the tick in progress. */
  area: v128;
  /** What changes more slowly than a stride: gravity and posture. */
  baseline: v128;
  /** The latest time given, and that time with its jitter smoothed. */
  stampMs: f64;
  timeMs: f64;
  intervalMs: f64;
  /** When tick 0 began. A run is a stretch of samples without a gap. */
  runStartMs: f64;
  lastStepMs: f64;
  /** The part of a step taken since the last whole one, at the end of the last settled frame. */
  phase: f32;
  samples: i32;
  ticks: i32;
  frames: i32;
  /** The gait of the last frame whose steps were given. */
  settledGait: i32;
  hasStepped: bool;
}

const SCORES = STEP_STATE + 256;
const ORIGINS = SCORES + GAITS * 4;
const MOTION = ORIGINS + KEPT_FRAMES * GAITS;
assert(offsetof<State>() <= 256 && MOTION + KEPT_TICKS * 16 <= STEP_STATE + STEP_STATE_BYTES);

/** @inline */
export function state(): State {
  return changetype<State>(STEP_STATE);
}

/** Where a tick's x, y, z and magnitude are, less their baseline. @inline */
export function motionAt(tick: i32): usize {
  return MOTION + ((tick & (KEPT_TICKS - 1)) << 4);
}

/** Where the score is of the best account of the run that ends in this gait. @inline */
export function scoreAt(gait: i32): usize {
  return SCORES + (gait << 2);
}

/** Where the gait is that came before this one, in the best account that has it at this frame. @inline */
export function originAt(frame: i32, gait: i32): usize {
  return ORIGINS + (frame & (KEPT_FRAMES - 1)) * GAITS + gait;
}

/** @inline */
export function middleOf(frame: i32): i32 {
  return frame * FRAME_TICKS + FRAME_TICKS / 2;
}

export function forgetMotion(): void {
  memory.fill(MOTION, 0, KEPT_TICKS * 16);
}

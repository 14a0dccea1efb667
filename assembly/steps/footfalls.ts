// Turns frames whose gait is final into the times of steps, like a phase-locked loop. The phase advances by 1 per step,
// at the pace of the gait, and is pulled towards the peaks of the bounce. So even a step with no peak is counted.

import { STEP_TIMES } from "../abi/memory";
import { rhythmOf, selectMoment } from "./rhythm";
import { FRAME_TICKS, middleOf, STRIDE_TICKS_MIN, state, TICK_MS } from "./state";

/** The fraction of the phase error that is corrected in each frame. It is too small to make the phase run backwards. */
const PHASE_GAIN: f32 = 0.3;
/** Peaks appear this much too early: half a tick from resampling, and the rest from the high-pass filter. */
const LEAD_TICKS: f64 = 1.5;

let stepCount = 0;

/** Returns how many step times were written since the last call. */
export function collectSteps(): i32 {
  const count = stepCount;
  stepCount = 0;
  return count;
}

/** Writes a step at `ticks` after the start of the frame, but never outside its run or before the previous step. */
function writeStep(frame: i32, ticks: f32): void {
  const s = state();
  const timeMs = min(s.runStartMs + max(0, f64(frame * FRAME_TICKS) + ticks + LEAD_TICKS) * TICK_MS, s.stampMs);
  s.lastStepMs = s.hasStepped ? max(s.lastStepMs, timeMs) : timeMs;
  s.hasStepped = true;
  store<f64>(STEP_TIMES + (stepCount++ << 3), s.lastStepMs);
}

/** The phase at the middle of the frame, in steps since a peak of the bounce. */
function measurePhase(frame: i32, stride: i32): f32 {
  selectMoment(middleOf(frame));
  const rhythm = rhythmOf(stride);
  return Mathf.atan2(-rhythm.stepSine, rhythm.stepCosine) / (Mathf.PI * 2);
}

function walk(frame: i32, stride: i32, starts: bool): void {
  const s = state();
  const stepTicks = f32(stride) / 2;
  const pace = f32(FRAME_TICKS) / stepTicks;
  const measured = measurePhase(frame, stride) - pace / 2;
  if (starts) {
    s.phase = measured - floor(measured);
    // A rhythm can be detected only after it has begun, so the step before it also belongs to the walk.
    writeStep(frame, -s.phase * stepTicks);
  }
  const error = measured - s.phase;
  const advance = pace + PHASE_GAIN * (error - nearest(error));
  for (s.phase += advance; s.phase >= 1; s.phase -= 1) {
    writeStep(frame, f32(FRAME_TICKS) * (f32(1) - (s.phase - 1) / advance));
  }
}

export function takeSteps(frame: i32, gait: i32): void {
  const s = state();
  const wasWalking = s.finalGait >= STRIDE_TICKS_MIN;
  if (gait >= STRIDE_TICKS_MIN) walk(frame, gait, !wasWalking);
  else if (wasWalking && s.phase > 0.5) writeStep(frame, ((f32(1) - s.phase) * f32(s.finalGait)) / 2);
  s.finalGait = gait;
}

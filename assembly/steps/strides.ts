// Turns settled frames into the times of steps.

import { STEP_TIMES } from "../abi/memory";
import { FRAME_TICKS, NOT_WALKING, state, TICK_MS } from "./state";

let stepCount = 0;

/** How many times have been written since this was last asked. */
export function collectSteps(): i32 {
  const count = stepCount;
  stepCount = 0;
  return count;
}

function giveStep(tick: f64): void {
  const s = state();
  const timeMs = min(s.runStartMs + tick * TICK_MS, s.stampMs);
  s.lastStepMs = s.hasStepped ? max(s.lastStepMs, timeMs) : timeMs;
  s.hasStepped = true;
  store<f64>(STEP_TIMES + (stepCount++ << 3), s.lastStepMs);
}

export function takeSteps(frame: i32, gait: i32): void {
  const s = state();
  if (s.settledGait === NOT_WALKING) s.phase = 0.5;
  s.settledGait = gait;
  if (gait === NOT_WALKING) return;
  const advance = (f32(FRAME_TICKS) * 2) / f32(gait);
  for (s.phase += advance; s.phase >= 1; s.phase -= 1) {
    giveStep((f64(frame + 1) - (s.phase - 1) / advance) * FRAME_TICKS);
  }
}

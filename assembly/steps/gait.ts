// Chooses the likeliest sequence of gaits with Viterbi's algorithm.

import { evidenceOf } from "./evidence";
import {
  FRAME_TICKS,
  GAITS,
  NOT_WALKING,
  OPEN_FRAMES,
  originAt,
  STRIDE_TICKS_MAX,
  STRIDE_TICKS_MIN,
  scoreAt,
  state,
} from "./state";
import { takeSteps } from "./strides";

const START_COST: f32 = 8;
const CHANGE_COST: f32 = 4;
const EARLIER_SCORES = memory.data(GAITS * 4, 16);

export function startGaits(): void {
  for (let gait = 0; gait < GAITS; gait++) store<f32>(scoreAt(gait), gait === NOT_WALKING ? 0 : -Infinity);
  state().frames = 0;
  state().settledGait = NOT_WALKING;
}

function bestGait(): i32 {
  let best = NOT_WALKING;
  for (let gait = STRIDE_TICKS_MIN; gait <= STRIDE_TICKS_MAX; gait++) {
    if (load<f32>(scoreAt(gait)) > load<f32>(scoreAt(best))) best = gait;
  }
  return best;
}

function settle(frame: i32): void {
  let gait = bestGait();
  for (let later = state().frames - 1; later > frame; later--) gait = load<u8>(originAt(later, gait));
  takeSteps(frame, gait);
}

export function judgeFrame(): void {
  const frame = state().frames++;
  const best = bestGait();
  const bestScore = load<f32>(scoreAt(best));
  memory.copy(EARLIER_SCORES, scoreAt(0), GAITS * 4);
  store<f32>(scoreAt(NOT_WALKING), 0);
  store<u8>(originAt(frame, NOT_WALKING), best);
  for (let stride = STRIDE_TICKS_MIN; stride <= STRIDE_TICKS_MAX; stride++) {
    let origin = NOT_WALKING;
    let score = load<f32>(EARLIER_SCORES) - START_COST;
    for (let from = stride - 3; from <= stride + 3; from++) {
      const changed = load<f32>(EARLIER_SCORES + (from << 2)) - (CHANGE_COST * f32(abs(from - stride))) / f32(stride);
      if (changed > score) {
        score = changed;
        origin = from;
      }
    }
    store<f32>(scoreAt(stride), score - bestScore + evidenceOf(frame * FRAME_TICKS + FRAME_TICKS / 2, stride));
    store<u8>(originAt(frame, stride), origin);
  }
  if (frame >= OPEN_FRAMES) settle(frame - OPEN_FRAMES);
}

export function settleOpenFrames(): void {
  for (let frame = max(0, state().frames - OPEN_FRAMES); frame < state().frames; frame++) settle(frame);
}

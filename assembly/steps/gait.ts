// Chooses the likeliest sequence of gaits, by Viterbi's algorithm. An account of the run scores the evidence of each
// frame in which it has the wearer walking, less a cost for each start and each change of pace. So a clear rhythm is
// believed after a few steps, and a doubtful one only if it lasts.

import { evidenceOf, isStill } from "./evidence";
import { takeSteps } from "./footfalls";
import { lookAt } from "./rhythm";
import {
  GAITS,
  middleOf,
  OPEN_FRAMES,
  originAt,
  PAUSED,
  RESTING,
  STRIDE_TICKS_MAX,
  STRIDE_TICKS_MIN,
  scoreAt,
  state,
} from "./state";

/** A frame of clear walking scores about 1. */
const START_COST: f32 = 5.5;
/** People stop and go, so a start is cheaper after a walk. The benefit wears off in about 16 seconds. */
const RESUME_COST: f32 = 2;
const PAUSED_FRAME_COST: f32 = 0.07;
/** Times the relative change in the stride's length. */
const PACE_CHANGE_COST: f32 = 2.5;
/** Longer strides differ so little from their neighbours, and cost so much, that every second one will do. */
const FINE_STRIDE_TICKS = 32;
const IMPOSSIBLE: f32 = -1e9;

/** @inline */
function scoreOf(gait: i32): f32 {
  return load<f32>(scoreAt(gait));
}

/** @inline */
function setAccount(frame: i32, gait: i32, score: f32, origin: i32): void {
  store<f32>(scoreAt(gait), score);
  store<u8>(originAt(frame, gait), origin);
}

export function startGaits(): void {
  for (let gait = 0; gait < GAITS; gait++) store<f32>(scoreAt(gait), gait === RESTING ? 0 : IMPOSSIBLE);
  state().frames = 0;
  state().settledGait = RESTING;
}

/** The best of the strides and the given gait. */
function bestOfStridesAnd(gait: i32): i32 {
  let best = gait;
  let bestScore = scoreOf(gait);
  for (let stride = STRIDE_TICKS_MIN; stride <= STRIDE_TICKS_MAX; stride++) {
    if (scoreOf(stride) <= bestScore) continue;
    best = stride;
    bestScore = scoreOf(stride);
  }
  return best;
}

function bestGait(): i32 {
  return bestOfStridesAnd(scoreOf(PAUSED) > scoreOf(RESTING) ? PAUSED : RESTING);
}

/** Lets a stride take over the account of its neighbour, if that is better. @inline */
function changePace(frame: i32, stride: i32, neighbour: i32): void {
  const score = scoreOf(neighbour) - PACE_CHANGE_COST / f32(stride);
  if (score > scoreOf(stride)) setAccount(frame, stride, score, load<u8>(originAt(frame, neighbour)));
}

/** Gives each stride the best account that can lead to it. One sweep each way covers every change of pace. */
function enterStrides(frame: i32): void {
  const resumes = scoreOf(PAUSED) - RESUME_COST > scoreOf(RESTING) - START_COST;
  const entry = resumes ? scoreOf(PAUSED) - RESUME_COST : scoreOf(RESTING) - START_COST;
  for (let stride = STRIDE_TICKS_MIN; stride <= STRIDE_TICKS_MAX; stride++) {
    if (scoreOf(stride) >= entry) setAccount(frame, stride, scoreOf(stride), stride);
    else setAccount(frame, stride, entry, resumes ? PAUSED : RESTING);
  }
  for (let stride = STRIDE_TICKS_MIN + 1; stride <= STRIDE_TICKS_MAX; stride++) changePace(frame, stride, stride - 1);
  for (let stride = STRIDE_TICKS_MAX - 1; stride >= STRIDE_TICKS_MIN; stride--) changePace(frame, stride, stride + 1);
}

function settle(frame: i32): void {
  let gait = bestGait();
  for (let later = state().frames - 1; later > frame; later--) gait = load<u8>(originAt(later, gait));
  takeSteps(frame, gait);
}

export function judgeFrame(): void {
  const frame = state().frames++;
  const beforePause = bestOfStridesAnd(PAUSED);
  const best = scoreOf(beforePause) > scoreOf(RESTING) ? beforePause : RESTING;
  // Scores are kept relative to the best, so that they stay small.
  const bestScore = scoreOf(best);
  const pauseScore = scoreOf(beforePause) - PAUSED_FRAME_COST - bestScore;

  lookAt(middleOf(frame));
  const still = isStill();
  if (!still) enterStrides(frame);
  for (let stride = STRIDE_TICKS_MIN; stride <= STRIDE_TICKS_MAX; stride++) {
    const skipped = still || (stride > FINE_STRIDE_TICKS && (stride & 1) === 1);
    store<f32>(scoreAt(stride), skipped ? IMPOSSIBLE : scoreOf(stride) - bestScore + evidenceOf(stride));
  }
  setAccount(frame, PAUSED, pauseScore, beforePause);
  setAccount(frame, RESTING, 0, best);
  if (frame >= OPEN_FRAMES) settle(frame - OPEN_FRAMES);
}

export function settleOpenFrames(): void {
  const frames = state().frames;
  for (let frame = max(0, frames - OPEN_FRAMES); frame < frames; frame++) settle(frame);
  takeSteps(frames, RESTING);
}

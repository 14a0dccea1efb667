// How many steps a person can take in a given time. Devices' readings and imported rows are all checked here.
// The upload route is not: what it accepts is part of the API, and is in limits.ts.

import { DAY_MS, MINUTE_MS } from "../dates.js";

/** Well above the most that anyone has run in a day. */
export const DAY_STEPS_MAX = 400_000;
/** Twice a sprinter's pace. It is also Google Fit's limit. */
const MINUTE_STEPS_MAX = 600;
const RUNNER_STEPS_PER_MS = 3 / 1000;
/** A device holds steps back until it is sure that the wearer is walking, and then adds them all at once. */
const BURST_STEPS = 400;

/**
 * False if no one can take that many steps in that time, so that the count must be set aside.
 * A time shorter than a minute is given a whole minute, since many apps store a minute's steps at one instant.
 */
export function isPossiblePace(steps: number, lengthMs: number): boolean {
  const byMinutes = MINUTE_STEPS_MAX * Math.max(1, lengthMs / MINUTE_MS);
  return steps <= Math.min(byMinutes, DAY_STEPS_MAX * Math.max(1, lengthMs / DAY_MS));
}

/** The steps of someone who runs for the whole time. */
export function runnerSteps(elapsedMs: number): number {
  return elapsedMs * RUNNER_STEPS_PER_MS;
}

/** Stricter than `isPossiblePace`. It is for choosing between two explanations of a count, not for refusing one. */
export function isWalkable(steps: number, elapsedMs: number): boolean {
  return steps <= BURST_STEPS + runnerSteps(elapsedMs) && isPossiblePace(steps, elapsedMs);
}

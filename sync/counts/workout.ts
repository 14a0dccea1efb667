// Converts the count of a workout, such as a walk on a walking pad. It starts from zero each time, and the device may go
// on showing it for hours after the end.
//
// The rule for running totals does not fit: two short walks in a row would look like a dip. Here the device also tells
// how long the workout has lasted. That time dates the steps, and tells one workout from the next.

import { DAY_MS, QUARTER_MS } from "../dates.js";
import { type CountResult, tooFastReason, unlessZero } from "./intervals.js";
import { isPossiblePace, isWalkable } from "./pace.js";
import { type Count, isSlightDrop } from "./running-total.js";

/** For a device that does not tell the time. It is a slow walk, so that a workout is seldom taken for a new one. */
const MS_PER_STEP = 1000;
/** Two readings of a time in whole seconds can differ by this much more than the host's times. */
const ROUNDING_MS = 2000;
/** Added to the time for a rise, so that only nonsense is set aside. */
const REPORTING_DELAY_MS = QUARTER_MS;

export interface WorkoutCount extends Count {
  /** The length of the workout so far, usually without its pauses. */
  readonly seconds?: number | undefined;
  /** Whether the workout is going on at this moment. */
  readonly isMoving?: boolean | undefined;
}

/** The last count. The agent stores it as JSON: do not rename a key. */
export type WorkoutBaseline = Pick<WorkoutCount, "steps" | "seconds" | "isMoving" | "atMs" | "unsureClock">;

function lengthMs({ steps, seconds }: WorkoutBaseline): number {
  return Math.min(DAY_MS, seconds ? 1000 * seconds : MS_PER_STEP * steps);
}

/** Whether all of the count's workout fits into the time since the baseline. */
function couldBeNew(last: WorkoutBaseline, count: WorkoutCount): boolean {
  // The time is unknown, so assume only that a workout which was going on has gone on.
  if (count.gap && count.unsureClock !== last.unsureClock) return !last.isMoving;
  const elapsedMs = count.atMs - last.atMs;
  // Without this margin, a workout that was last heard in its first second would fit as well.
  const marginMs = last.isMoving === false ? 0 : ROUNDING_MS;
  return lengthMs(count) + marginMs <= elapsedMs && isPossiblePace(count.steps, elapsedMs);
}

function isSameWorkout(last: WorkoutBaseline, count: WorkoutCount): boolean {
  const newSteps = count.steps - last.steps;
  const newMs = count.seconds === undefined || last.seconds === undefined ? 0 : 1000 * (count.seconds - last.seconds);
  if (newSteps === 0 && newMs === 0) return true;
  // A time that runs backwards is a countdown, and a count that slips a little has been corrected.
  const hasRestarted = !isSlightDrop(last.steps, count.steps) || -newMs > count.atMs - last.atMs + ROUNDING_MS;
  if (hasRestarted || (newSteps < 0 && newMs <= 0)) return false;
  if (!couldBeNew(last, count)) return true;
  if (newSteps < 0 || newMs < 0) return false;
  if (!count.gap) return true;
  // Both are possible. The same workout is likelier only if it was going on then, and its end is shown now.
  return last.isMoving === true && !count.isMoving && isWalkable(newSteps, lengthMs(count) - lengthMs(last));
}

/** The count must be later than the baseline. Without a baseline, the whole workout so far is new. */
export function convertWorkout(last: WorkoutBaseline | undefined, count: WorkoutCount): CountResult<WorkoutBaseline> {
  const { seconds, isMoving, atMs, unsureClock, gap } = count;
  const earlier = last && isSameWorkout(last, count) ? last : undefined;
  const steps = Math.max(0, count.steps - (earlier?.steps ?? 0));
  const walkedMs = Math.max(1000, lengthMs(count) - (earlier ? lengthMs(earlier) : 0));
  if (count.steps < 0 || !isPossiblePace(steps, walkedMs + REPORTING_DELAY_MS)) {
    return { baseline: last, intervals: [], setAsideReason: tooFastReason(earlier?.steps ?? 0) };
  }
  // A workout that was going on when the link was lost went on from there. Any other is dated as late as it can be.
  const end = gap && earlier?.isMoving ? Math.min(atMs, earlier.atMs + walkedMs) : atMs;
  // The ledger would take intervals that overlap for the same steps.
  const start = Math.max(end - walkedMs, last?.atMs ?? Number.NEGATIVE_INFINITY);
  return {
    baseline: { steps: (earlier?.steps ?? 0) + steps, seconds, isMoving, atMs, unsureClock },
    intervals: unlessZero({ start: Math.floor(start), end: Math.floor(end), steps }),
  };
}

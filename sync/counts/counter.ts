// Converts a counter that only rises, until it wraps around to zero or its device restarts.
//
// The first count is only a baseline. A drop is a wrap if that gives believable steps and the device shows no restart.
// For any other rise or drop, running-total.ts says what it means.

import { DAY_MS, HOUR_MS, MINUTE_MS } from "../dates.js";
import {
  type CountResult,
  emptied,
  spanSince,
  tooFastReason,
  type Undoable,
  undoDip,
  undosAfter,
  unlessZero,
} from "./intervals.js";
import { isWalkable } from "./pace.js";
import { type Count, isSlightDrop, judgeCount, type Level, levelAfterReset, levelAt } from "./running-total.js";

/** Added to the time between two counts, since a device may report its steps this late. */
const REPORTING_DELAY_MS = 4 * MINUTE_MS;
/** Added as well if the time between two counts is an estimate. That is enough walking for most days. */
const UNSURE_TIME_MS = 2 * HOUR_MS;
/** If a wrap would mean more steps a day than this, a restart is more likely. */
const LIKELY_DAY_STEPS = 40_000;
/** Error limits for a device's uptime, which is read once per connection and then advanced by the host's clock. */
const UPTIME_ERROR_MS = 10 * MINUTE_MS;
const CLOCK_DRIFT = 0.001;

/** What a device reveals about its restarts. A restart sets its counter to zero. */
export interface DeviceBoot {
  /** Changes at each restart, on most firmware. */
  readonly id: number;
  readonly uptimeMs: number;
  /** The uptime at which the device's own timer returns to zero. */
  readonly wrapsAtMs: number;
  /** How often the counter has been set to zero, if the device records that. */
  readonly resets?: number | undefined;
}

/** The agent stores it as JSON: do not rename a key. */
export interface CounterBaseline extends Undoable<{ readonly boot?: DeviceBoot | undefined }> {
  readonly boot?: DeviceBoot | undefined;
  /** A count that was set aside. If the next count continues from it, the counter really did jump there. */
  readonly suspect?: CounterBaseline | undefined;
}

export interface CounterCount extends Count {
  readonly wrapsAt: number;
  readonly boot?: DeviceBoot | undefined;
}

type Result = CountResult<CounterBaseline>;

/** False if the device does not reveal its restarts. */
function showsRestart(baseline: CounterBaseline, count: CounterCount): boolean {
  const [before, now] = [baseline.boot, count.boot];
  if (before === undefined || now === undefined) return false;
  if (now.id !== before.id || (now.resets ?? 0) > (before.resets ?? 0)) return true;
  // The other sign of a restart is an uptime that is too low, unless the uptime itself may have wrapped.
  const elapsedMs = count.atMs - baseline.atMs;
  if (before.uptimeMs + elapsedMs > before.wrapsAtMs - DAY_MS) return false;
  // The host's time may be wrong, so the elapsed time is used as evidence only if the count has dropped too.
  const expectedUptimeMs = before.uptimeMs + (count.steps < baseline.steps ? elapsedMs * (1 - CLOCK_DRIFT) : 0);
  return now.uptimeMs < expectedUptimeMs - UPTIME_ERROR_MS;
}

function isBelievable(steps: number, baseline: CounterBaseline, count: CounterCount): boolean {
  const extraMs = REPORTING_DELAY_MS + (count.unsureClock === baseline.unsureClock ? 0 : UNSURE_TIME_MS);
  return steps >= 0 && isWalkable(steps, count.atMs - baseline.atMs + extraMs);
}

/** Undefined if the count has not dropped, or if a wrap does not explain the drop. */
function stepsThroughWrap(baseline: CounterBaseline, count: CounterCount): number | undefined {
  if (count.steps >= (baseline.dipSteps ?? baseline.steps)) return undefined;
  const steps = count.steps + count.wrapsAt - baseline.steps;
  const revealsResets = baseline.boot?.resets !== undefined && count.boot?.resets !== undefined;
  const hasOtherExplanation = !revealsResets || isSlightDrop(baseline.steps, count.steps);
  const isLikely = steps <= LIKELY_DAY_STEPS * Math.max(1, (count.atMs - baseline.atMs) / DAY_MS);
  return isBelievable(steps, baseline, count) && (isLikely || !hasOtherExplanation) ? steps : undefined;
}

/** Moves the baseline to `level`, and counts `steps`. */
function advance(baseline: CounterBaseline, count: CounterCount, level: Level, steps: number): Result {
  const intervals = unlessZero({ ...spanSince(baseline.atMs, count), steps });
  const { atMs, gap } = count;
  const step = { atMs, before: { boot: baseline.boot }, intervals: intervals.map(emptied), gap, days: 0 };
  return { baseline: { ...level, boot: count.boot, undos: undosAfter(baseline, level, step) }, intervals };
}

/** Undefined if the count cannot follow from the baseline. */
function continueFrom(baseline: CounterBaseline, count: CounterCount): Result | undefined {
  if (showsRestart(baseline, count)) {
    return isBelievable(count.steps, baseline, count)
      ? advance(baseline, count, levelAt(count), count.steps)
      : undefined;
  }
  const wrapped = stepsThroughWrap(baseline, count);
  if (wrapped !== undefined) return advance(baseline, count, levelAfterReset(baseline, count, "due"), wrapped);
  const { change, steps, level } = judgeCount(baseline, count);
  if (change === "return") {
    return undoDip(baseline, level, (restored, { gap }) =>
      convertCounter(restored, { ...count, gap: count.gap || gap }),
    );
  }
  // A daily total that has dipped far is put right at midnight. A counter might take weeks to pass its old level again.
  const hasDippedFar = change === "none" && !isSlightDrop(baseline.steps, count.steps);
  if (change === "impossible" || hasDippedFar || !isBelievable(steps, baseline, count)) return undefined;
  return advance(baseline, count, level, steps);
}

/** The count must be later than the baseline and its suspect. */
export function convertCounter(baseline: CounterBaseline | undefined, count: CounterCount): Result {
  const fresh = { ...levelAt(count), boot: count.boot };
  if (baseline === undefined) return { baseline: fresh, intervals: [] };
  const { suspect } = baseline;
  const isBetween = suspect && suspect.steps <= count.steps && !isSlightDrop(baseline.steps, count.steps);
  for (const earlier of isBetween ? [suspect, baseline] : [baseline, suspect]) {
    const result = earlier && continueFrom(earlier, count);
    if (result) return result;
  }
  const hasDropped = count.steps < baseline.steps;
  const dropped = hasDropped ? advance(baseline, count, levelAfterReset(baseline, count, undefined), 0) : undefined;
  return {
    baseline: { ...baseline, suspect: dropped?.baseline ?? fresh },
    intervals: [],
    setAsideReason: tooFastReason(baseline.steps),
  };
}

// Converts a total that returns to zero at the device's midnight, and when the device reboots.
//
// A rise is new steps, and a drop is a reset. The hard case is a rise when midnight has passed while the agent was not
// listening. That total is either the new day's, or still yesterday's, because some firmware resets late. If it could
// have been walked since midnight, the agent assumes the new day and sends the interval with a key. If a reset follows
// soon, the assumption was wrong, and the agent replaces the interval by sending another with the same key.

import { DAY_MS, floorTo, HOUR_MS, MINUTE_MS, QUARTER_MS, type Span } from "../../../sync/internal.js";
import {
  type Count,
  type CountResult,
  DAY_STEPS_MAX,
  RUNNER_STEPS_PER_MS,
  spanSince,
  tooFastReason,
  unlessZero,
} from "./counts.js";
import type { DeviceDay } from "./device-clock.js";

/** The midnight reset may come this late. */
const LATE_RESET_MS = HOUR_MS;
/** The midnight reset may come this early, if the device's clock is a little fast. */
const EARLY_RESET_MS = QUARTER_MS;
/** Some firmware does its midnight reset only when it is read, and within this time. */
const RESET_ON_READ_MS = 2 * MINUTE_MS;
/** A rise this large is always accepted, since a reading's time may be an estimate. A flipped 16th bit is still caught. */
const JUMP_STEPS_MAX = 30_000;

/** An interval that can replace an earlier one with the same key, until `untilMs`. */
interface Replacement extends Span {
  readonly key: string;
  readonly steps: number;
  readonly untilMs: number;
}

export interface TotalBaseline {
  readonly steps: number;
  readonly atMs: number;
  /** The day that the total belongs to, as a `DeviceDay.date`. The device resets by its own clock, not the host's. */
  readonly date: number;
  /** The source's very first interval, while new steps still extend it. See `firstTotal`. */
  readonly opening?: Replacement | undefined;
  /** The correction to send if the total that was assumed to be today's turns out to have been yesterday's. */
  readonly doubt?: Replacement | undefined;
}

type Result = CountResult<TotalBaseline>;

function isWalkableSince(sinceMs: number, { steps, atMs }: Count): boolean {
  return steps <= (atMs - sinceMs) * RUNNER_STEPS_PER_MS;
}

/** There is no baseline yet. The total spans from midnight, or is yesterday's if it is too large for today. */
function firstTotal(count: Count, day: DeviceDay): Result {
  const { steps, atMs } = count;
  const key = `day from ${atMs}`;
  const yesterday = { key, start: day.start - DAY_MS, end: day.start, steps, untilMs: day.start + LATE_RESET_MS };
  const mayBeYesterdays = atMs < yesterday.untilMs && steps > 0;
  if (mayBeYesterdays && !isWalkableSince(day.start, count)) {
    return { baseline: { steps, atMs, date: day.date - 1 }, intervals: [yesterday] };
  }
  // An earlier agent may have uploaded steps in this quarter-hour. The ledger would pool them with our next intervals,
  // and treat the pool as part of this total, which loses steps. So new steps extend this interval until the quarter ends.
  const untilMs = floorTo(atMs, QUARTER_MS) + QUARTER_MS;
  const opening = { key, start: Math.min(day.start, atMs - 1), end: atMs, steps, untilMs };
  return {
    baseline: { steps, atMs, date: day.date, opening, doubt: mayBeYesterdays ? yesterday : undefined },
    intervals: unlessZero(opening),
  };
}

/** The total has risen across midnight. Assumes that the agent missed a reset, and prepares the correction. */
function newDayTotal(baseline: TotalBaseline, { steps, atMs }: Count, day: DeviceDay): Result {
  const key = `day from ${atMs}`;
  const start = Math.max(baseline.atMs, day.start - DAY_MS);
  const doubt = {
    key,
    start,
    end: Math.max(day.start, start + 1),
    steps: baseline.date === day.date - 1 ? steps - baseline.steps : steps,
    untilMs: Math.max(atMs + RESET_ON_READ_MS, day.start + LATE_RESET_MS),
  };
  return {
    baseline: { steps, atMs, date: day.date, doubt },
    intervals: [{ key, start: Math.max(day.start, baseline.atMs), end: atMs, steps }],
  };
}

/** The device has reset since the baseline, but the total is too large for today. All of it belongs to yesterday. */
function yesterdaysTotal(baseline: TotalBaseline, { steps, atMs }: Count, day: DeviceDay): Result {
  return {
    baseline: { steps, atMs, date: day.date - 1 },
    intervals: [{ start: Math.max(baseline.atMs, day.start - DAY_MS), end: day.start, steps }],
  };
}

/** The very first interval with more steps added, or undefined if it can no longer be extended. */
function extendOpening({ opening }: TotalBaseline, added: number, atMs: number, day: Span): Replacement | undefined {
  if (opening === undefined || atMs > opening.untilMs || opening.start < day.start) return undefined;
  return { ...opening, end: atMs, steps: opening.steps + added };
}

/** The total has risen with no reset. The difference is new steps. */
function risenTotal(baseline: TotalBaseline, count: Count, day: DeviceDay): Result {
  const { steps, atMs } = count;
  const added = steps - baseline.steps;
  let { date } = day;
  const resetIsLate = baseline.date < day.date && !isWalkableSince(day.start, count);
  const resetWasEarly = baseline.date > day.date && day.end - atMs <= EARLY_RESET_MS;
  if (resetIsLate) date--;
  if (resetWasEarly) date++;
  let doubt = baseline.doubt && atMs <= baseline.doubt.untilMs ? baseline.doubt : undefined;
  const opening = extendOpening(baseline, added, atMs, day);
  // The correction replaces the opening interval, so it must grow with that interval.
  if (opening && doubt) doubt = { ...doubt, end: atMs, steps: opening.steps };
  return {
    baseline: { steps, atMs, date, opening, doubt },
    intervals: [opening ?? { ...spanSince(baseline.atMs, count), steps: added }],
  };
}

/** The total has dropped, so the device has reset. The whole total is new steps. */
function droppedTotal(baseline: TotalBaseline, count: Count, day: DeviceDay): Result {
  const { steps, atMs, gap } = count;
  const date = day.end - atMs <= EARLY_RESET_MS ? day.date + 1 : day.date;
  // If the date has changed, a later midnight caused this reset. It is then no reason to send the correction.
  const doubt = date === baseline.date ? baseline.doubt : undefined;
  const mayHaveMissedLateReset = gap && baseline.atMs < day.start + LATE_RESET_MS;
  const corrections = doubt && (atMs <= doubt.untilMs || mayHaveMissedLateReset) ? [doubt] : [];
  const opening = corrections.length === 0 ? extendOpening(baseline, steps, atMs, day) : undefined;
  const sinceReset = opening ?? { ...spanSince(Math.max(baseline.atMs, day.start), count), steps };
  return {
    baseline: { steps, atMs, date, opening },
    intervals: steps > 0 ? [...corrections, sinceReset] : corrections,
  };
}

function reasonToSetAside(baseline: TotalBaseline | undefined, { steps, atMs, gap }: Count): string | undefined {
  if (steps < 0 || steps > DAY_STEPS_MAX) return "No one takes that many steps in a day.";
  if (baseline === undefined) return undefined;
  const possibleRise = JUMP_STEPS_MAX + (gap ? atMs - baseline.atMs : 0) * RUNNER_STEPS_PER_MS;
  return steps - baseline.steps <= possibleRise ? undefined : tooFastReason(baseline.steps);
}

/** `day` is the device's day at the time of the count. */
export function convertTotal(baseline: TotalBaseline | undefined, count: Count, day: DeviceDay): Result {
  const setAsideReason = reasonToSetAside(baseline, count);
  if (setAsideReason) return { baseline, intervals: [], setAsideReason };
  if (baseline === undefined) return firstTotal(count, day);
  if (count.steps === baseline.steps) return { baseline: { ...baseline, atMs: count.atMs }, intervals: [] };
  const hasDropped = count.steps < baseline.steps;
  const mustHaveReset = hasDropped || baseline.date < day.date - 1;
  const isTooLargeForToday = count.gap && baseline.atMs < day.start && !isWalkableSince(day.start, count);
  if (mustHaveReset && isTooLargeForToday) return yesterdaysTotal(baseline, count, day);
  if (hasDropped) return droppedTotal(baseline, count, day);
  const missedMidnight = count.gap && baseline.date < day.date;
  const mayBeTodays = missedMidnight && isWalkableSince(Math.max(day.start, baseline.atMs), count);
  return mayBeTodays ? newDayTotal(baseline, count, day) : risenTotal(baseline, count, day);
}

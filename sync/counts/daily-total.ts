// Converts a total that returns to zero at the device's midnight, and when the device reboots.
//
// running-total.ts says what a rise and a drop mean. This file adds the days. The hard case is a total that is first seen
// after midnight. It is either the new day's, or still yesterday's, because some firmware resets late. If it could have
// been walked since midnight, it is assumed to be the new day's, and is sent with a key. If a late reset follows, the
// assumption was wrong, and the interval is replaced by sending another with the same key.

import { DAY_MS, HOUR_MS, MINUTE_MS, QUARTER_MS } from "../dates.js";
import { floorTo, type Span } from "../days.js";
import {
  type CountResult,
  emptied,
  type StepSpan,
  spanSince,
  tooFastReason,
  type Undoable,
  undoDip,
  undosAfter,
  unlessZero,
} from "./intervals.js";
import { DAY_STEPS_MAX, runnerSteps } from "./pace.js";
import {
  type Count,
  judgeCount,
  LATE_RESET_SIGNS,
  type Level,
  levelAt,
  type ResetHint,
  signsOfLateReset,
} from "./running-total.js";

/** A reset this soon after midnight is the midnight reset. A later one needs other signs. */
const LATE_RESET_MS = HOUR_MS;
/** The midnight reset may come this early, if the device's clock is a little fast. */
const EARLY_RESET_MS = QUARTER_MS;
/** Some firmware does its midnight reset only when it is read, and within this time. */
const RESET_ON_READ_MS = 2 * MINUTE_MS;
/** With no gap, a larger rise is set aside however long the count stood still. This catches a flipped 16th bit. */
const JUMP_STEPS_MAX = 30_000;

/** The true times of a device's last midnight and its next one. */
export interface DeviceDay extends Span {
  /** The date that the device shows, in days since 1970. */
  readonly date: number;
}

/** An interval that can replace an earlier one with the same key, until `untilMs`. */
interface Replacement extends Span {
  readonly key: string;
  readonly steps: number;
  readonly untilMs: number;
}

/** The correction to send if the total that was assumed to be today's turns out to have been yesterday's. */
interface Doubt extends Replacement {
  /** The interval that the correction replaces. */
  readonly assumed?: StepSpan | undefined;
  /** How many signs of a late reset are needed after `untilMs`, if not the usual number. */
  readonly signsNeeded?: number | undefined;
  readonly hasRisen?: true | undefined;
}

interface Pending {
  /** The source's very first interval, while new steps still extend it. See `firstTotal`. */
  readonly opening?: Replacement | undefined;
  readonly doubt?: Doubt | undefined;
}

/** The agent stores it as JSON: do not rename a key. */
export interface TotalBaseline extends Undoable<Pending>, Pending {
  /** The day that the total belongs to, as a `DeviceDay.date`. The device resets by its own clock, not the host's. */
  readonly date: number;
}

interface Result extends CountResult<TotalBaseline> {
  readonly baseline: TotalBaseline;
}

function isWalkableSince(sinceMs: number, { steps, atMs }: Count): boolean {
  return steps <= runnerSteps(atMs - sinceMs);
}

export function isJustBeforeMidnight({ atMs }: Count, day: DeviceDay): boolean {
  return day.end - atMs <= EARLY_RESET_MS;
}

/** There is no baseline yet. The total spans from midnight, or is yesterday's if it is too large for today. */
function firstTotal(count: Count, day: DeviceDay): Result {
  const { steps, atMs } = count;
  const key = `day from ${atMs}`;
  const yesterday = { key, start: day.start - DAY_MS, end: day.start, steps, untilMs: day.start + LATE_RESET_MS };
  if (atMs < yesterday.untilMs && steps > 0 && !isWalkableSince(day.start, count)) {
    return { baseline: { ...levelAt(count), date: day.date - 1 }, intervals: [yesterday] };
  }
  // An earlier agent may have uploaded steps in this quarter-hour. The ledger would pool them with our next intervals,
  // and treat the pool as part of this total, which loses steps. So new steps extend this interval until the quarter ends.
  const untilMs = floorTo(atMs, QUARTER_MS) + QUARTER_MS;
  const opening = { key, start: Math.min(day.start, atMs - 1), end: atMs, steps, untilMs };
  // Nothing is known of yesterday, so moving this total there takes every sign of a late reset.
  const doubt = steps > 0 ? { ...yesterday, assumed: opening, signsNeeded: LATE_RESET_SIGNS + 1 } : undefined;
  return { baseline: { ...levelAt(count), date: day.date, opening, doubt }, intervals: unlessZero(opening) };
}

/** The day's first total, if it may also be yesterday's. Assumes that it is today's, and prepares the correction. */
function newDayTotal(baseline: TotalBaseline, level: Level, day: DeviceDay): Result {
  const { steps, atMs } = level;
  const key = `day from ${atMs}`;
  const assumed = { key, start: Math.min(Math.max(day.start, baseline.atMs), atMs - 1), end: atMs, steps };
  const start = Math.max(baseline.atMs, day.start - DAY_MS);
  const doubt = {
    key,
    start,
    end: start < day.start ? day.start : atMs,
    steps: baseline.date === day.date - 1 ? steps - baseline.steps : steps,
    untilMs: Math.max(atMs + RESET_ON_READ_MS, day.start + LATE_RESET_MS),
    assumed,
  };
  return { baseline: { ...level, date: day.date, doubt }, intervals: [assumed] };
}

/** The device has reset since the baseline, but the total is too large for today. All of it belongs to yesterday. */
function yesterdaysTotal(baseline: TotalBaseline, level: Level, day: DeviceDay): Result {
  return {
    baseline: { ...level, date: day.date - 1 },
    intervals: [{ start: Math.max(baseline.atMs, day.start - DAY_MS), end: day.start, steps: level.steps }],
  };
}

/** The very first interval with more steps added, or undefined if it can no longer be extended. */
function extendOpening({ opening }: TotalBaseline, added: number, atMs: number, day: Span): Replacement | undefined {
  if (opening === undefined || atMs > opening.untilMs || opening.start < day.start) return undefined;
  return { ...opening, end: atMs, steps: opening.steps + added };
}

/** The total has risen with no reset. The difference is new steps. */
function risenTotal(baseline: TotalBaseline, level: Level, count: Count, day: DeviceDay): Result {
  const { steps, atMs } = count;
  const added = steps - baseline.steps;
  let { date } = day;
  const resetIsLate = baseline.date < day.date && !isWalkableSince(day.start, count);
  const resetWasEarly = baseline.date > day.date && isJustBeforeMidnight(count, day);
  if (resetIsLate) date--;
  if (resetWasEarly) date++;
  let doubt: Doubt | undefined =
    baseline.doubt && date === baseline.date ? { ...baseline.doubt, hasRisen: true } : undefined;
  const opening = extendOpening(baseline, added, atMs, day);
  // The correction replaces the opening interval, so it must grow with that interval.
  if (opening && doubt) doubt = { ...doubt, end: atMs, steps: opening.steps, assumed: opening };
  return {
    baseline: { ...level, date, opening, doubt },
    intervals: [opening ?? { ...spanSince(baseline.atMs, count), steps: added }],
  };
}

/** The correction to send if the count is a reset. Undefined if that reset would not be the midnight one, coming late. */
function correctionFor(baseline: TotalBaseline, count: Count, day: DeviceDay): Doubt | undefined {
  const { doubt } = baseline;
  // If the date has changed, a later midnight caused this reset. It is then no reason to send the correction.
  if (doubt === undefined || baseline.date !== day.date || isJustBeforeMidnight(count, day)) return undefined;
  const mayBeInFirstHour = count.atMs <= doubt.untilMs || (count.gap && baseline.atMs < day.start + LATE_RESET_MS);
  const signs = signsOfLateReset(baseline, count, day.start, doubt.hasRisen === true);
  return mayBeInFirstHour || signs >= (doubt.signsNeeded ?? LATE_RESET_SIGNS) ? doubt : undefined;
}

/** The device has reset. The whole total is new steps. */
function resetTotal(baseline: TotalBaseline, level: Level, count: Count, day: DeviceDay): Result {
  const { steps, atMs } = count;
  const correction = correctionFor(baseline, count, day);
  const opening = correction ? undefined : extendOpening(baseline, steps, atMs, day);
  const sinceReset = opening ?? { ...spanSince(Math.max(baseline.atMs, day.start), count), steps };
  return {
    baseline: { ...level, date: isJustBeforeMidnight(count, day) ? day.date + 1 : day.date, opening },
    intervals: [...(correction ? [correction] : []), ...(steps > 0 ? [sinceReset] : [])],
  };
}

function changedTotal(baseline: TotalBaseline, level: Level, count: Count, day: DeviceDay): Result {
  const hasDropped = count.steps < baseline.steps;
  const missedWholeDay = baseline.date < day.date - 1;
  // A rise that is counted whole starts a new level, in which no earlier drop is in doubt.
  const newLevel = hasDropped ? level : levelAt(count);
  const isTooLargeForToday = count.gap && baseline.atMs < day.start && !isWalkableSince(day.start, count);
  if ((hasDropped || missedWholeDay) && isTooLargeForToday) return yesterdaysTotal(baseline, newLevel, day);
  const missedMidnight = count.gap && baseline.date < day.date;
  const mayBeTodays = missedMidnight && isWalkableSince(Math.max(day.start, baseline.atMs), count);
  const mayBeYesterdays = !hasDropped || (missedWholeDay && count.steps > 0 && !isJustBeforeMidnight(count, day));
  if (mayBeTodays && mayBeYesterdays) return newDayTotal(baseline, newLevel, day);
  return hasDropped ? resetTotal(baseline, level, count, day) : risenTotal(baseline, level, count, day);
}

function hintFor(baseline: TotalBaseline, count: Count, day: DeviceDay): ResetHint {
  const daysPassed = day.date - baseline.date;
  if (daysPassed > 1 || (daysPassed === 1 && isWalkableSince(day.start, count))) return "due";
  if (correctionFor(baseline, count, day)) return "late";
  return isJustBeforeMidnight(count, day) ? "likely" : undefined;
}

/** Adds to the result what is needed to take it back, if it comes after a drop that is still in doubt. */
function withUndo(before: TotalBaseline, { baseline, intervals }: Result, { atMs, gap }: Count): Result {
  const { opening, doubt } = before;
  const earlierVersionOf = (interval: StepSpan): StepSpan =>
    [opening, doubt?.assumed].find((each) => each && each.key === interval.key) ?? emptied(interval);
  // A correction that the first release prepared does not say what it replaces, so it cannot be taken back.
  const undoable = intervals.filter((interval) => interval !== doubt || opening || doubt.assumed);
  const undos = undosAfter(before, baseline, {
    atMs,
    before: { opening, doubt },
    intervals: undoable.map(earlierVersionOf),
    gap,
    days: baseline.date - before.date,
  });
  return { baseline: { ...baseline, undos }, intervals };
}

/** `day` is the device's day at the time of the count, and the count must be later than the baseline. */
export function convertTotal(
  baseline: TotalBaseline | undefined,
  count: Count,
  day: DeviceDay,
): CountResult<TotalBaseline> {
  if (count.steps < 0 || count.steps > DAY_STEPS_MAX) {
    return { baseline, intervals: [], setAsideReason: "No one takes that many steps in a day." };
  }
  if (baseline === undefined) return firstTotal(count, day);
  const { change, steps, level } = judgeCount(baseline, count, hintFor(baseline, count, day));
  if (change === "return") {
    return undoDip(baseline, level, (restored, { gap, days }) =>
      convertTotal({ ...restored, date: baseline.date - days }, { ...count, gap: count.gap || gap }, day),
    );
  }
  if (change === "impossible" || (change === "rise" && !count.gap && steps > JUMP_STEPS_MAX)) {
    return { baseline, intervals: [], setAsideReason: tooFastReason(baseline.steps) };
  }
  const unchanged = { baseline: { ...baseline, ...level }, intervals: [] };
  return withUndo(baseline, change === "none" ? unchanged : changedTotal(baseline, level, count, day), count);
}

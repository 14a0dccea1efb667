// Converts a daily total that comes with the final totals of the two days before it. Those have no dates, and devices
// differ in which of the two is yesterday's.
//
// They are used for the steps that were never read: the rest of the day of the last count, and whole days after it.
// The device's clock is unknown, so the evidence is how the pair changes. At each midnight yesterday's total moves to
// the other place in the pair. That shows that exactly one midnight has passed, and it proves the order, which is then
// remembered. After two midnights, the older total must be at least the last count, which may also rule out one order.
//
// Whenever the evidence allows two answers, the pair is ignored, and today's total is left to daily-total.ts.

import { HOUR_MS, QUARTER_MS } from "../dates.js";
import { convertTotal, type DeviceDay, isJustBeforeMidnight, type TotalBaseline } from "./daily-total.js";
import { type CountResult, type StepSpan, spanSince, unlessZero } from "./intervals.js";
import { DAY_STEPS_MAX, isPossiblePace, isWalkable } from "./pace.js";
import { type Count, levelAt } from "./running-total.js";

/** A clock that nobody sets drifts, and misses a change of daylight saving. */
const CLOCK_ERROR_MS = HOUR_MS + QUARTER_MS;

export type PastTotals = readonly [number, number];

/** The index of yesterday's total in the pair. */
type Order = 0 | 1;
const ORDERS: readonly Order[] = [0, 1];

export interface CountWithPastDays extends Count {
  readonly pastTotals?: PastTotals | undefined;
}

/** The last count that is known to be from the same day of the device as the remembered pair. */
interface LastCount extends Pick<TotalBaseline, "steps" | "atMs" | "date" | "unsureClock"> {
  /** The end of its day, as it was expected then. Another zone or clock gives another end. */
  readonly dayEndMs: number;
}

/** The agent stores it as JSON: do not rename a key. */
export interface PastDays {
  readonly totals: PastTotals;
  readonly order?: Order | undefined;
  readonly last: LastCount;
  /**
   * Present if later counts did not go on from `last`, so that the steps counted on its day are unknown. `resetDate` is
   * set if they began with a reset on a later date, since that leaves the earlier days as they were.
   */
  readonly interruption?: { readonly resetDate?: number | undefined } | undefined;
  /** Yesterday's total, if it is certain. */
  readonly yesterdaySteps?: number | undefined;
  /** True if the device's last midnight was far from the expected one. */
  readonly isClockWrong?: boolean | undefined;
  /** True if the caller has been told of steps that were left out, and no day has been certain since. */
  readonly hasLeftOut?: boolean | undefined;
}

export interface PastDaysResult extends CountResult<TotalBaseline> {
  /** To pass in with the next count. */
  readonly pastDays: PastDays | undefined;
  /** The pair, if some of its steps were left out. It is not given again until a past day has been certain. */
  readonly leftOut?: PastTotals | undefined;
}

type DayAt = (atMs: number) => DeviceDay;

/** What a changed pair says about the time since the last count. */
interface Explanation {
  readonly order: Order;
  /** The steps that were never read, oldest first. The last span ends at today's start. */
  readonly unread: readonly StepSpan[];
}

function yesterdayOf(totals: PastTotals, order: Order): number {
  return totals[order];
}

function dayBeforeOf(totals: PastTotals, order: Order): number {
  return totals[order === 0 ? 1 : 0];
}

function lastCountOf({ steps, atMs, date, unsureClock }: TotalBaseline, dayAt: DayAt): LastCount {
  return { steps, atMs, date, unsureClock, dayEndMs: dayAt(atMs).end };
}

function isNearMidnight(atMs: number, day: DeviceDay): boolean {
  return Math.min(atMs - day.start, day.end - atMs) <= CLOCK_ERROR_MS;
}

function fitsItsTime({ start, end, steps }: StepSpan): boolean {
  return isWalkable(steps, end - start);
}

/** The steps from the last count to the end of its day. */
function restOfDay(last: LastCount, finalSteps: number, end: number): StepSpan {
  return { start: Math.min(last.atMs, end - 1), end, steps: finalSteps - last.steps };
}

/** Whether the device has passed exactly one midnight, if it has this order. */
function hasMovedOnce({ totals: before, last }: PastDays, totals: PastTotals, order: Order): boolean {
  return dayBeforeOf(totals, order) === yesterdayOf(before, order) && yesterdayOf(totals, order) >= last.steps;
}

/** The one order that is possible. If the totals are equal, the order makes no difference. */
function onlyOrder(possible: readonly Order[], totals: PastTotals): Order | undefined {
  return possible.length === 1 || totals[0] === totals[1] ? possible[0] : undefined;
}

function explainOneMidnight(known: PastDays, totals: PastTotals, today: DeviceDay): Explanation | undefined {
  // What the pair shows comes before what is remembered, since the source may now be another device.
  const possible = ORDERS.filter((order) => hasMovedOnce(known, totals, order));
  const order = onlyOrder(possible, totals) ?? possible.find((each) => each === known.order);
  if (order === undefined) return undefined;
  return { order, unread: [restOfDay(known.last, yesterdayOf(totals, order), today.start)] };
}

/** Only the calendar says how many days these were, so there must be no reason to doubt the clocks. */
function canCountDays({ last, isClockWrong }: PastDays, count: Count, dayAt: DayAt): boolean {
  const today = dayAt(count.atMs);
  const isSameZone = dayAt(last.atMs).end === last.dayEndMs;
  const totalIsTodays = !isNearMidnight(count.atMs, today) && isWalkable(count.steps, count.atMs - today.start);
  return isSameZone && totalIsTodays && !isClockWrong;
}

function explainSeveralMidnights(
  known: PastDays,
  totals: PastTotals,
  today: DeviceDay,
  dayAt: DayAt,
): Explanation | undefined {
  const { last } = known;
  const yesterday = dayAt(today.start - 1);
  const dayBefore = dayAt(yesterday.start - 1);
  const holdsLastDay = dayBefore.date === last.date;
  const orders = known.order === undefined ? ORDERS : [known.order];
  // A device that was switched off may have passed fewer midnights than the calendar. A total of zero can match by
  // chance, so that match matters only if the last count's steps would then be counted twice.
  const mayHaveBeenOff = (order: Order): boolean =>
    hasMovedOnce(known, totals, order) && (dayBeforeOf(totals, order) > 0 || (last.steps > 0 && !holdsLastDay));
  if (orders.some(mayHaveBeenOff)) return undefined;
  const mayBeLastDay = (order: Order): boolean => dayBeforeOf(totals, order) >= last.steps;
  const order = onlyOrder(holdsLastDay ? orders.filter(mayBeLastDay) : orders, totals);
  if (order === undefined) return undefined;
  const wholeDay = ({ start, end }: DeviceDay, steps: number): StepSpan => ({ start, end, steps });
  const newer = wholeDay(yesterday, yesterdayOf(totals, order));
  const olderSteps = dayBeforeOf(totals, order);
  if (holdsLastDay) return { order, unread: [restOfDay(last, olderSteps, dayBefore.end), newer] };
  // After a day switched off, the older total would be that of the last count's day.
  const couldCountTwice = last.steps > 0 && mayBeLastDay(order);
  return { order, unread: couldCountTwice ? [newer] : [wholeDay(dayBefore, olderSteps), newer] };
}

function explain(known: PastDays, totals: PastTotals, count: Count, dayAt: DayAt): Explanation | undefined {
  const today = dayAt(count.atMs);
  if (known.interruption && known.interruption.resetDate !== today.date) return undefined;
  if (totals.some((steps) => steps < 0 || steps > DAY_STEPS_MAX)) return undefined;
  // One midnight shows in the pair itself, so it needs no true time.
  const isTimeEstimated = (known.last.unsureClock ?? count.unsureClock) !== undefined;
  if (today.date - known.last.date <= 1 || isTimeEstimated) return explainOneMidnight(known, totals, today);
  const explanation = canCountDays(known, count, dayAt)
    ? explainSeveralMidnights(known, totals, today, dayAt)
    : undefined;
  return explanation?.unread.every(fitsItsTime) ? explanation : undefined;
}

/** The correction for a total that daily-total.ts took for a new day's, although the device had not yet reset. */
function correctionOf({ doubt, date }: TotalBaseline, count: Count, today: DeviceDay): StepSpan[] {
  const wasAssumedNew = doubt !== undefined && doubt.signsNeeded === undefined;
  if (!wasAssumedNew || date !== today.date || isJustBeforeMidnight(count, today)) return [];
  // The device's midnight is not where it was expected, so these steps may be from any time until they were read.
  return [{ ...doubt, end: doubt.assumed?.end ?? doubt.end }];
}

/** The device has certainly reset since the baseline, so the whole count is new steps, whatever its size. */
function startNewDay(
  baseline: TotalBaseline,
  unread: readonly StepSpan[],
  count: Count,
  today: DeviceDay,
): (CountResult<TotalBaseline> & { readonly isClockWrong: boolean }) | undefined {
  const sinceMidnight = { ...spanSince(today.start, count), steps: count.steps };
  const isMidnightRight =
    baseline.atMs < today.start && unread.every(fitsItsTime) && isWalkable(count.steps, count.atMs - today.start);
  const date = !isMidnightRight && isJustBeforeMidnight(count, today) ? today.date + 1 : today.date;
  const newDay = { ...levelAt(count), date };
  if (isMidnightRight) {
    return { baseline: newDay, intervals: [...unread, sinceMidnight].flatMap(unlessZero), isClockWrong: false };
  }
  // The device has its own midnight, at an unknown time. The steps before and after it were all taken since the baseline.
  const steps = unread.reduce((sum, span) => sum + span.steps, count.steps);
  if (!isPossiblePace(steps, count.atMs - baseline.atMs + QUARTER_MS)) return undefined;
  const span = spanSince(baseline.atMs, { ...count, gap: count.gap || steps > count.steps });
  return {
    baseline: newDay,
    intervals: [...correctionOf(baseline, count, today), ...unlessZero({ ...span, steps })],
    isClockWrong: !isNearMidnight(count.atMs, today) && !isNearMidnight(baseline.atMs, today),
  };
}

/** Some devices may go on showing yesterday's total until the next step. If it is today's too, it is counted later. */
function withoutYesterday(count: Count, yesterdaySteps: number | undefined): Count {
  return count.steps === yesterdaySteps ? { ...count, steps: 0 } : count;
}

/** The count has no pair, or the same pair as before. */
function convertSamePair(
  baseline: TotalBaseline,
  known: PastDays,
  shown: CountWithPastDays,
  dayAt: DayAt,
): PastDaysResult {
  const { totals, last } = known;
  const today = dayAt(shown.atMs);
  // Without its pair, the same total on a later date does not show whether the device has passed its midnight.
  const saysNothing = !shown.pastTotals && shown.gap && shown.steps === baseline.steps && today.date > baseline.date;
  if (saysNothing) return { baseline, intervals: [], pastDays: known };
  const count = baseline.steps === 0 ? withoutYesterday(shown, known.yesterdaySteps) : shown;
  // Two different totals cannot stay in place through a midnight, on a device that has been seen to move them.
  const isSameDay = shown.pastTotals !== undefined && known.order !== undefined && totals[0] !== totals[1];
  const from = isSameDay ? { ...baseline, date: Math.max(baseline.date, today.date), doubt: undefined } : baseline;
  const converted = convertTotal(from, count, today);
  const after = converted.baseline;
  if (after === undefined || converted.setAsideReason) return { ...converted, baseline, pastDays: known };
  const correction = isSameDay ? correctionOf(baseline, count, today) : [];
  const result = { ...converted, intervals: [...correction, ...converted.intervals] };
  const hasDropped = count.steps < last.steps;
  const isPlainRise = !known.interruption && (!count.gap || after.date === last.date);
  if (!hasDropped && (isPlainRise || shown.pastTotals)) {
    return { ...result, pastDays: { ...known, last: lastCountOf(after, dayAt), interruption: undefined } };
  }
  const resetDate = hasDropped && !isSameDay && after.date > last.date ? after.date : undefined;
  return { ...result, pastDays: { ...known, interruption: known.interruption ?? { resetDate } } };
}

/** Whether the pair has steps that were not read on their own day. */
function hasStepsLeft(totals: PastTotals, known: PastDays | undefined, explanation: Explanation | undefined): boolean {
  if (explanation === undefined) {
    const seen = known ? [...known.totals, known.last.steps] : [];
    return totals.some((steps) => steps > 0 && !seen.includes(steps));
  }
  const olderSteps = dayBeforeOf(totals, explanation.order);
  return explanation.unread.length === 1 && olderSteps > 0 && !known?.totals.includes(olderSteps);
}

/** Undefined unless it is certain what the new pair means. */
function convertNewPair(
  baseline: TotalBaseline,
  known: PastDays,
  totals: PastTotals,
  shown: Count,
  dayAt: DayAt,
):
  | (CountResult<TotalBaseline> & { readonly explanation: Explanation; readonly learned: Partial<PastDays> })
  | undefined {
  const explanation = explain(known, totals, shown, dayAt);
  if (explanation === undefined) return undefined;
  const { order, unread } = explanation;
  const today = dayAt(shown.atMs);
  const yesterdaySteps = yesterdayOf(totals, order);
  // Only a total that has moved proves the order for good. A reboot can make the other evidence mislead.
  const isProof = today.date - known.last.date <= 1 && totals[0] !== totals[1];
  const learned = { order: isProof ? order : known.order, yesterdaySteps };
  if (known.interruption) {
    // Today's steps are being counted already.
    if (!unread.every(fitsItsTime)) return undefined;
    const result = convertTotal(baseline, shown, today);
    return { ...result, intervals: [...unread.flatMap(unlessZero), ...result.intervals], explanation, learned };
  }
  const result = startNewDay(baseline, unread, withoutYesterday(shown, yesterdaySteps), today);
  return result && { ...result, explanation, learned: { ...learned, isClockWrong: result.isClockWrong } };
}

/**
 * Like `convertTotal`, which it equals for a device that never gives past totals. `known` is the last result's
 * `pastDays`, and `dayAt` gives the device's day at any time.
 */
export function convertTotalWithPastDays(
  baseline: TotalBaseline | undefined,
  known: PastDays | undefined,
  count: CountWithPastDays,
  dayAt: DayAt,
): PastDaysResult {
  const totals = count.pastTotals;
  const isNewPair = totals?.some((steps, index) => steps !== known?.totals[index]);
  if (baseline && known && !isNewPair) return convertSamePair(baseline, known, count, dayAt);
  const certain = baseline && known && totals && convertNewPair(baseline, known, totals, count, dayAt);
  const { baseline: after, intervals, setAsideReason } = certain ?? convertTotal(baseline, count, dayAt(count.atMs));
  if (setAsideReason) return { baseline, intervals: [], setAsideReason, pastDays: known };
  if (totals === undefined || after === undefined) {
    return { baseline: after, intervals, pastDays: known && { ...known, interruption: {} } };
  }
  const hasStepsLeftOut = hasStepsLeft(totals, known, certain?.explanation);
  const wasLeavingOut = known?.hasLeftOut === true && !certain;
  return {
    // The device has moved its totals, so a later drop is not its midnight reset coming late.
    baseline: baseline && known ? { ...after, doubt: undefined } : after,
    intervals,
    pastDays: {
      ...{ order: known?.order, isClockWrong: known?.isClockWrong, ...certain?.learned },
      totals,
      last: lastCountOf(after, dayAt),
      hasLeftOut: hasStepsLeftOut || wasLeavingOut,
    },
    leftOut: hasStepsLeftOut && !wasLeavingOut ? totals : undefined,
  };
}

// A total that goes back to zero at the device's midnight, and when it reboots.
//
// A drop is a reset, and a rise is new steps. What is hard is a rise across a gap that holds a midnight: it is
// either a new day's total, or yesterday's, which some firmware goes on showing for a while.

import { DAY_MS, floorTo, HOUR_MS, MINUTE_MS, QUARTER_MS } from "../../../sync/days.js";
import { type Advance, type Count, DAY_STEPS_MAX, STEPS_PER_MS_MAX, spanSince, unlessZero } from "./advance.js";
import type { DeviceDay } from "./device-clock.js";

/** A drop this soon after what looked like a new day's total shows that it was yesterday's. */
const DOUBT_MS = 2 * MINUTE_MS;
/** A reset this shortly before midnight is midnight's, by a clock that is a little fast. */
const EARLY_RESET_MS = QUARTER_MS;

export interface TotalBaseline {
  readonly steps: number;
  readonly atMs: number;
  /** The device's own date when the total last changed. Its reset follows its own clock, whatever the host's says. */
  readonly date: number;
  /** What that date becomes if the clock that is being set turns out to have been. Setting it resets nothing. */
  readonly dateIfSet?: number | undefined;
  /** The very first interval, while later steps are still added to it. */
  readonly opening?: { readonly start: number; readonly steps: number; readonly untilMs: number } | undefined;
  /** What the latest new day's interval becomes if it turns out to have been yesterday's. */
  readonly doubt?:
    | {
        readonly key: string;
        readonly start: number;
        readonly end: number;
        readonly steps: number;
        readonly untilMs: number;
      }
    | undefined;
}

function fitsSince(sinceMs: number, { steps, atMs }: Count): boolean {
  return steps <= (atMs - sinceMs) * STEPS_PER_MS_MAX;
}

function first(count: Count, day: DeviceDay): Advance<TotalBaseline> {
  const { steps, atMs } = count;
  if (atMs - day.start < HOUR_MS && !fitsSince(day.start, count)) {
    return {
      baseline: { steps, atMs, date: day.date - 1 },
      intervals: [{ start: day.start - DAY_MS, end: day.start, steps }],
    };
  }
  // An earlier agent may have sent steps of this quarter-hour. The ledger would pool them with our next ones, and let
  // this interval explain both. So until the quarter is over, later steps make this interval longer instead.
  const opening = { start: Math.min(day.start, atMs - 1), steps, untilMs: floorTo(atMs, QUARTER_MS) + QUARTER_MS };
  return {
    baseline: { steps, atMs, date: day.date, opening },
    intervals: unlessZero({ start: opening.start, end: atMs, steps }),
  };
}

function isNewDay(baseline: TotalBaseline, count: Count, day: DeviceDay): boolean {
  return count.gap && count.steps > baseline.steps && baseline.date < day.date && fitsSince(day.start, count);
}

function newDay(baseline: TotalBaseline, { steps, atMs }: Count, day: DeviceDay): Advance<TotalBaseline> {
  const key = `day from ${atMs}`;
  const start = Math.max(baseline.atMs, day.start - DAY_MS);
  const doubt = {
    key,
    start,
    end: Math.max(day.start, start + 1),
    steps: steps - baseline.steps,
    untilMs: atMs + DOUBT_MS,
  };
  return {
    baseline: { steps, atMs, date: day.date, doubt },
    intervals: [{ key, start: Math.max(day.start, baseline.atMs), end: atMs, steps }],
  };
}

export function advanceTotal(
  baseline: TotalBaseline | undefined,
  count: Count,
  day: DeviceDay,
): Advance<TotalBaseline> {
  const { steps, atMs } = count;
  if (steps < 0 || steps > DAY_STEPS_MAX) {
    return { baseline, intervals: [], objection: "No one takes that many in a day." };
  }
  if (baseline === undefined) return first(count, day);
  if (steps === baseline.steps) return { baseline: { ...baseline, atMs }, intervals: [] };
  if (isNewDay(baseline, count, day)) return newDay(baseline, count, day);

  const reset = steps < baseline.steps;
  const added = reset ? steps : steps - baseline.steps;
  const alreadyTomorrow = day.end - atMs <= EARLY_RESET_MS && (reset || baseline.date > day.date);
  const date = alreadyTomorrow ? day.date + 1 : day.date;
  if (baseline.opening && atMs <= baseline.opening.untilMs && baseline.opening.start >= day.start) {
    const opening = { ...baseline.opening, steps: baseline.opening.steps + added };
    return {
      baseline: { steps, atMs, date, opening },
      intervals: added > 0 ? [{ start: opening.start, end: atMs, steps: opening.steps }] : [],
    };
  }
  const intervals = unlessZero({
    ...spanSince(reset ? Math.max(baseline.atMs, day.start) : baseline.atMs, count),
    steps: added,
  });
  const doubt = baseline.doubt && atMs <= baseline.doubt.untilMs ? baseline.doubt : undefined;
  if (reset) return { baseline: { steps, atMs, date }, intervals: doubt ? [doubt, ...intervals] : intervals };
  return { baseline: { steps, atMs, date, doubt }, intervals };
}

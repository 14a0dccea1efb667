// A total that goes back to zero at the device's midnight, and when it reboots.
//
// A drop is a reset, and a rise is new steps. What is hard is a rise across a gap that holds a midnight: it is
// either a new day's total, or yesterday's, which some firmware goes on showing for a while. It is taken for the
// new day's if it can be, under a key, so that a drop soon afterwards can put it right.

import { DAY_MS, floorTo, HOUR_MS, MINUTE_MS, QUARTER_MS, type Span } from "../../../sync/internal.js";
import { type Advance, type Count, DAY_STEPS_MAX, RUNNER_STEPS_PER_MS, spanSince, unlessZero } from "./counts.js";
import type { DeviceDay } from "./device-clock.js";

/** How long after midnight a reset may still be midnight's. */
const LATE_RESET_MS = HOUR_MS;
/** A reset this shortly before midnight is midnight's, by a clock that is a little fast. */
const EARLY_RESET_MS = QUARTER_MS;
/** Some firmware resets only once it has been read. */
const RESET_ON_READ_MS = 2 * MINUTE_MS;
/** Leeway for readings whose times are a guess. A wrong bit above the fifteenth still exceeds it. */
const LEAP_STEPS_MAX = 30_000;

/** An interval that may yet be sent, under the key of one that has been. */
interface Revision extends Span {
  readonly key: string;
  readonly steps: number;
  readonly untilMs: number;
}

export interface TotalBaseline {
  readonly steps: number;
  readonly atMs: number;
  /** The device's own date that the total is of. Its reset follows its own clock, whatever the host's says. */
  readonly date: number;
  /** The very first interval, while later steps are still added to it. */
  readonly opening?: Revision | undefined;
  /** What a day's first interval becomes if it turns out to have been yesterday's. */
  readonly doubt?: Revision | undefined;
}

function fitsSince(sinceMs: number, { steps, atMs }: Count): boolean {
  return steps <= (atMs - sinceMs) * RUNNER_STEPS_PER_MS;
}

function first(count: Count, day: DeviceDay): Advance<TotalBaseline> {
  const { steps, atMs } = count;
  const key = `day from ${atMs}`;
  const yesterday = { key, start: day.start - DAY_MS, end: day.start, steps, untilMs: day.start + LATE_RESET_MS };
  const mayBeYesterdays = atMs < yesterday.untilMs && steps > 0;
  if (mayBeYesterdays && !fitsSince(day.start, count)) {
    return { baseline: { steps, atMs, date: day.date - 1 }, intervals: [yesterday] };
  }
  // An earlier agent may have sent steps of this quarter-hour. The ledger would pool them with our next ones, and let
  // this interval explain both. So until the quarter is over, later steps make this interval longer instead.
  const untilMs = floorTo(atMs, QUARTER_MS) + QUARTER_MS;
  const opening = { key, start: Math.min(day.start, atMs - 1), end: atMs, steps, untilMs };
  return {
    baseline: { steps, atMs, date: day.date, opening, doubt: mayBeYesterdays ? yesterday : undefined },
    intervals: unlessZero(opening),
  };
}

function newDay(baseline: TotalBaseline, { steps, atMs }: Count, day: DeviceDay): Advance<TotalBaseline> {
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

/** A total that began after the last reading, and is too large to be today's. */
function yesterdays(baseline: TotalBaseline, { steps, atMs }: Count, day: DeviceDay): Advance<TotalBaseline> {
  return {
    baseline: { steps, atMs, date: day.date - 1 },
    intervals: [{ start: Math.max(baseline.atMs, day.start - DAY_MS), end: day.start, steps }],
  };
}

function lengthenedOpening(baseline: TotalBaseline, added: number, atMs: number, day: DeviceDay): Revision | undefined {
  const { opening } = baseline;
  if (opening === undefined || atMs > opening.untilMs || opening.start < day.start) return undefined;
  return { ...opening, end: atMs, steps: opening.steps + added };
}

function rise(baseline: TotalBaseline, count: Count, day: DeviceDay): Advance<TotalBaseline> {
  const { steps, atMs } = count;
  const stillYesterdays = baseline.date < day.date && !fitsSince(day.start, count);
  const alreadyTomorrows = baseline.date > day.date && day.end - atMs <= EARLY_RESET_MS;
  const date = day.date + Number(alreadyTomorrows) - Number(stillYesterdays);
  const doubt = baseline.doubt && atMs <= baseline.doubt.untilMs ? baseline.doubt : undefined;
  const opening = lengthenedOpening(baseline, steps - baseline.steps, atMs, day);
  if (opening) {
    return {
      baseline: { steps, atMs, date, opening, doubt: doubt && { ...doubt, end: atMs, steps: opening.steps } },
      intervals: [opening],
    };
  }
  return {
    baseline: { steps, atMs, date, doubt },
    intervals: [{ ...spanSince(baseline.atMs, count), steps: steps - baseline.steps }],
  };
}

function drop(baseline: TotalBaseline, count: Count, day: DeviceDay): Advance<TotalBaseline> {
  const { steps, atMs, gap } = count;
  const date = day.end - atMs <= EARLY_RESET_MS ? day.date + 1 : day.date;
  const lateResetUnseen = gap && baseline.atMs < day.start + LATE_RESET_MS;
  // A reset that the next midnight explains says nothing of the day before.
  const doubt = date === baseline.date ? baseline.doubt : undefined;
  const revised = doubt && (atMs <= doubt.untilMs || lateResetUnseen) ? [doubt] : [];
  const opening = revised.length === 0 ? lengthenedOpening(baseline, steps, atMs, day) : undefined;
  const since = opening ?? { ...spanSince(Math.max(baseline.atMs, day.start), count), steps };
  return { baseline: { steps, atMs, date, opening }, intervals: steps > 0 ? [...revised, since] : revised };
}

function objectionTo(baseline: TotalBaseline | undefined, { steps, atMs, gap }: Count): string | undefined {
  if (steps < 0 || steps > DAY_STEPS_MAX) return "No one takes that many in a day.";
  if (baseline === undefined) return undefined;
  const unseenMs = gap ? atMs - baseline.atMs : 0;
  if (steps - baseline.steps <= LEAP_STEPS_MAX + unseenMs * RUNNER_STEPS_PER_MS) return undefined;
  return `No one gets there so soon from ${baseline.steps}.`;
}

export function advanceTotal(
  baseline: TotalBaseline | undefined,
  count: Count,
  day: DeviceDay,
): Advance<TotalBaseline> {
  const objection = objectionTo(baseline, count);
  if (objection) return { baseline, intervals: [], objection };
  if (baseline === undefined) return first(count, day);
  if (count.steps === baseline.steps) return { baseline: { ...baseline, atMs: count.atMs }, intervals: [] };
  const hasReset = count.steps < baseline.steps || baseline.date < day.date - 1;
  const tooManyForToday = count.gap && baseline.atMs < day.start && !fitsSince(day.start, count);
  if (hasReset && tooManyForToday) return yesterdays(baseline, count, day);
  if (count.steps < baseline.steps) return drop(baseline, count, day);
  const mayHaveReset = count.gap && baseline.date < day.date && fitsSince(Math.max(day.start, baseline.atMs), count);
  return mayHaveReset ? newDay(baseline, count, day) : rise(baseline, count, day);
}

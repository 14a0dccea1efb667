// The best day, week and month, and the longest streak. If two are equal, the earlier one holds the record.

import type { Goals } from "../../../sync/internal.js";
import { type Period, periodOf } from "./period.js";
import { best, type Day, isAtGoal } from "./statistics.js";

export interface Streak {
  readonly from: string;
  readonly to: string;
  readonly length: number;
}

/** The days must be in order. Undefined if none has steps. */
export function bestPeriod(kind: Period["kind"], days: readonly Day[], firstWeekday: number) {
  const periods: (Period & { steps: number })[] = [];
  for (const { date, steps } of days) {
    const last = periods.at(-1);
    if (last && date <= last.to) last.steps += steps;
    else periods.push({ ...periodOf(kind, date, firstWeekday), steps });
  }
  return best(periods);
}

/** The days must be consecutive. Undefined if none reached its goal. */
export function longestStreak(days: readonly Day[], goals: Goals): Streak | undefined {
  let longest: Streak | undefined;
  let current: Streak | undefined;
  for (const day of days) {
    current = isAtGoal(day, goals)
      ? { from: current?.from ?? day.date, to: day.date, length: (current?.length ?? 0) + 1 }
      : undefined;
    if (current && current.length > (longest?.length ?? 0)) longest = current;
  }
  return longest;
}

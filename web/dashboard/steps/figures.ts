// What is worked out from days' totals.

import type { Steps } from "../../../sync/index.js";

export interface Day {
  readonly date: string;
  readonly steps: number;
}

/** A walk may fill two hours equally by chance, but not this many. */
const SPREAD_HOURS = 4;

export const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

/** A bucket's start is written in the user's zone. */
export function daysOf({ buckets }: Steps): Day[] {
  return buckets.map(({ start, steps }) => ({ date: start.slice(0, 10), steps }));
}

/** Of the days that have steps. Today is not over, and counts only if it is the only one. */
export function dailyAverage(days: readonly Day[], today: string): number {
  const walked = days.filter(({ steps }) => steps > 0);
  const over = walked.filter(({ date }) => date < today);
  const counted = over.length > 0 ? over : walked;
  return Math.round(sum(counted.map(({ steps }) => steps)) / Math.max(1, counted.length));
}

/** Undefined if none has steps. */
export function best<Item extends { readonly steps: number }>(items: readonly Item[]): Item | undefined {
  return items.toSorted((a, b) => b.steps - a.steps).find(({ steps }) => steps > 0);
}

/** Whether the highest hours are only the equal shares of a longer report, such as a day's total. */
export function isSpread(hours: readonly { readonly steps: number }[]): boolean {
  const most = best(hours)?.steps ?? 0;
  return hours.filter(({ steps }) => steps > 0 && steps >= most - 1).length >= SPREAD_HOURS;
}

/** The days in a row at the goal, up to the date. Today cannot break it yet. `isOpen` if it may go further back than the days do. */
export function streak(
  days: readonly Day[],
  date: string,
  today: string,
  goal: number,
): { length: number; isOpen: boolean } {
  const judged = days.filter((day) => day.date <= date && (day.date < today || day.steps >= goal));
  const lastMiss = judged.findLastIndex(({ steps }) => steps < goal);
  return { length: judged.length - 1 - lastMiss, isOpen: lastMiss < 0 };
}

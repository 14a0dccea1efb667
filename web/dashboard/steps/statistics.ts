// Averages, streaks and other numbers that are computed from totals.

import type { Steps } from "../../../sync/index.js";

export interface Day {
  readonly date: string;
  readonly steps: number;
}

/** Two hours may have equal counts by chance, but this many equal hours are unlikely. */
const SPREAD_HOURS = 4;

export const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

/** A bucket's start is written in the user's zone. */
export function daysOf({ buckets }: Steps): Day[] {
  return buckets.map(({ start, steps }) => ({ date: start.slice(0, 10), steps }));
}

/** The average of the days that have steps. Today is not over, so it counts only if no other day has steps. */
export function dailyAverage(days: readonly Day[], today: string): number {
  const walked = days.filter(({ steps }) => steps > 0);
  const over = walked.filter(({ date }) => date < today);
  const counted = over.length > 0 ? over : walked;
  return Math.round(sum(counted.map(({ steps }) => steps)) / Math.max(1, counted.length));
}

/** The item with the most steps. Undefined if none has any. */
export function best<Item extends { readonly steps: number }>(items: readonly Item[]): Item | undefined {
  return items.toSorted((a, b) => b.steps - a.steps).find(({ steps }) => steps > 0);
}

/** Whether the highest hours look like equal shares of one longer interval, such as a day's total. */
export function isSpread(hours: readonly { readonly steps: number }[]): boolean {
  const most = best(hours)?.steps ?? 0;
  return hours.filter(({ steps }) => steps > 0 && steps >= most - 1).length >= SPREAD_HOURS;
}

/**
 * The consecutive days that reached the goal, up to `date`. Today is not over, so it cannot break the streak. `isOpen`
 * is true if the streak may have started before the first of `days`.
 */
export function streak(days: readonly Day[], date: string, today: string, goal: number) {
  const judged = days.filter((day) => day.date <= date && (day.date < today || day.steps >= goal));
  const lastMiss = judged.findLastIndex(({ steps }) => steps < goal);
  return { length: judged.length - 1 - lastMiss, isOpen: lastMiss < 0 };
}

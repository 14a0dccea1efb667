// Averages, streaks and other numbers that are computed from totals.

import { type Breakdown, type Goals, goalOn, type Steps } from "../../../sync/internal.js";

export interface Day {
  readonly date: string;
  readonly steps: number;
}

export interface Hour {
  readonly start: string;
  /** Times on the clock, such as "08:00". */
  readonly from: string;
  readonly to: string;
  /** Set for an hour that comes twice, because the clocks go back. */
  readonly pass: "first" | "second" | undefined;
  readonly steps: number;
}

export const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

/** A bucket's start is written in the user's zone. */
export function daysOf({ buckets }: Steps): Day[] {
  return buckets.map(({ start, steps }) => ({ date: start.slice(0, 10), steps }));
}

/** The hours of one day. */
export function hoursOf({ buckets }: Steps): Hour[] {
  const withoutOffset = (time: string): string => time.slice(0, 16);
  const starts = buckets.map(({ start }) => withoutOffset(start));
  return buckets.map(({ start, end, steps }, index) => {
    const onClock = withoutOffset(start);
    // If the clocks go back at the hour's end, it is named by the time that they showed just before.
    const lengthMs = Date.parse(end) - Date.parse(start);
    const until = withoutOffset(end) > onClock ? end : new Date(Date.parse(`${onClock}Z`) + lengthMs).toISOString();
    const [first, last] = [starts.indexOf(onClock), starts.lastIndexOf(onClock)];
    const pass = first === last ? undefined : index === first ? "first" : "second";
    return { start, from: start.slice(11, 16), to: until.slice(11, 16), pass, steps };
  });
}

const mean = (counts: readonly number[]): number => Math.round(sum(counts) / Math.max(1, counts.length));

/** The days that have steps. Today is not over, so it counts only if no other day has steps. */
function averagedDays(days: readonly Day[], today: string): Day[] {
  const walked = days.filter(({ steps }) => steps > 0);
  const over = walked.filter(({ date }) => date < today);
  return over.length > 0 ? over : walked;
}

export function dailyAverage(days: readonly Day[], today: string): number {
  return mean(averagedDays(days, today).map(({ steps }) => steps));
}

/** The goal that the daily average is measured against: the mean goal of the same days. With no steps, it is the last day's. */
export function averageGoal(days: readonly Day[], today: string, goals: Goals): number {
  return (
    mean(averagedDays(days, today).map(({ date }) => goalOn(date, goals))) || goalOn(days.at(-1)?.date ?? today, goals)
  );
}

/** Each day is judged by the goal that it had then. */
export function isAtGoal({ date, steps }: Day, goals: Goals): boolean {
  return steps >= goalOn(date, goals);
}

/** The item with the most steps. Undefined if none has any. */
export function best<Item extends { readonly steps: number }>(items: readonly Item[]): Item | undefined {
  return items.toSorted((a, b) => b.steps - a.steps).find(({ steps }) => steps > 0);
}

/** Whether even the highest hour is mostly a share of a longer interval, such as a day's total. */
export function isSpread({ buckets, sources }: Breakdown): boolean {
  const highest = best(buckets);
  if (highest === undefined) return false;
  const index = buckets.indexOf(highest);
  return 2 * sum(sources.map(({ spread }) => spread?.[index] ?? 0)) > highest.steps;
}

/**
 * The consecutive days that reached the goal, up to `date`. Today is not over, so it cannot break the streak. `isOpen`
 * is true if the streak may have started before the first of `days`.
 */
export function streak(days: readonly Day[], date: string, today: string, goals: Goals) {
  const judged = days.filter((day) => day.date <= date && (day.date < today || isAtGoal(day, goals)));
  const lastMiss = judged.findLastIndex((day) => !isAtGoal(day, goals));
  return { length: judged.length - 1 - lastMiss, isOpen: lastMiss < 0 };
}

// What daily-total.ts and counter.ts share. Each turns one count at a time into intervals, and a baseline for the next.

import { MINUTE_MS } from "../dates.js";
import { floorTo, type Span } from "../days.js";
import { LIMITS } from "../limits.js";
import { type Count, hasNewDrop, type Level } from "./running-total.js";

/** An interval whose times are still milliseconds. */
export interface StepSpan extends Span {
  readonly steps: number;
  readonly key?: string | null | undefined;
}

export interface CountResult<Baseline> {
  /** The baseline for the next count. */
  readonly baseline: Baseline | undefined;
  /** Some may be new versions of earlier intervals, so send them all with the count's time as `observedAt`. */
  readonly intervals: readonly StepSpan[];
  /** Present if the count is not believable. */
  readonly setAsideReason?: string;
}

/** How to take back what was counted since a drop, if the drop turns out to be a dip. */
export interface Undo<Rest> {
  /** What the baseline held before the drop, besides its level. */
  readonly before: Rest;
  /** Versions that replace the intervals sent since. */
  readonly intervals: readonly StepSpan[];
  /** Whether any count since had a gap. */
  readonly gap: boolean;
}

/**
 * The undo to keep once a count has moved the baseline to `level`. `step` undoes that count alone.
 * Undefined if no drop is in doubt.
 */
export function undoAfter<Rest>(
  baseline: Level & { readonly undo?: Undo<Rest> | undefined },
  level: Level,
  step: Undo<Rest>,
): Undo<Rest> | undefined {
  const { undo } = baseline;
  if (level.drop === undefined) return undefined;
  if (undo === undefined || hasNewDrop(baseline, level)) return step;
  // If an interval has changed several times, only its earliest version is restored.
  const further = step.intervals.filter(({ key }) => !key || undo.intervals.every((each) => each.key !== key));
  return { before: undo.before, intervals: [...undo.intervals, ...further], gap: undo.gap || step.gap };
}

/** The version of an interval that takes its steps back. */
export function emptied({ start, end, key }: StepSpan): StepSpan {
  return { start, end, steps: 0, key };
}

/** The span in which a count's new steps were taken. With no gap, they were taken in the current minute. */
export function spanSince(sinceMs: number, { atMs, gap }: Count): Span {
  const earliestMs = gap ? atMs - LIMITS.intervalMs : floorTo(atMs - 1, MINUTE_MS);
  return { start: Math.min(Math.max(sinceMs, earliestMs), atMs - 1), end: atMs };
}

export function unlessZero(interval: StepSpan): StepSpan[] {
  return interval.steps > 0 ? [interval] : [];
}

export function tooFastReason(baselineSteps: number): string {
  return `The count was ${baselineSteps} before, and no one can walk that fast.`;
}

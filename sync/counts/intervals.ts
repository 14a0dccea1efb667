// What daily-total.ts and counter.ts share. Each turns one count at a time into intervals, and a baseline for the next.

import { MINUTE_MS } from "../dates.js";
import { floorTo, type Span } from "../days.js";
import { LIMITS } from "../limits.js";
import type { Count, Level } from "./running-total.js";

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

/** How to take back what was counted from one drop until the next, if the drop turns out to be a dip. */
export interface Undo<Rest> {
  /** The time of the drop, which identifies it. */
  readonly atMs: number;
  /** What the baseline held before the drop, besides its level. */
  readonly before: Rest;
  /** Versions that replace the intervals sent since. */
  readonly intervals: readonly StepSpan[];
  /** Whether any count since had a gap. */
  readonly gap: boolean;
  /** How far the baseline's date has moved since. It is a difference, because a change of the clock rewrites the date. */
  readonly days: number;
}

/** A baseline with one undo for each of its drops, in the same order. */
export interface Undoable<Rest> extends Level {
  readonly undos?: readonly Undo<Rest>[] | undefined;
}

function withoutKeysOf(others: readonly StepSpan[], intervals: readonly StepSpan[]): StepSpan[] {
  return intervals.filter(({ key }) => !key || others.every((other) => other.key !== key));
}

function joinUndos<Rest>(earlier: Undo<Rest>, later: Undo<Rest>): Undo<Rest> {
  // If an interval has changed several times, only its earliest version is restored.
  const intervals = [...earlier.intervals, ...withoutKeysOf(earlier.intervals, later.intervals)];
  return { ...earlier, intervals, gap: earlier.gap || later.gap, days: earlier.days + later.days };
}

/** The undos to keep once a count has moved the baseline to `level`. `step` undoes that count alone. */
export function undosAfter<Rest>(baseline: Undoable<Rest>, level: Level, step: Undo<Rest>): Undo<Rest>[] | undefined {
  const kept: Undo<Rest>[] = [];
  for (const undo of [...(baseline.undos ?? []), step]) {
    if (undo.atMs === level.drops?.[kept.length]?.atMs) kept.push(undo);
    else if (kept.length > 0) kept.push(joinUndos(kept.pop() as Undo<Rest>, undo));
  }
  return kept.length > 0 ? kept : undefined;
}

/**
 * Takes back what was counted during a dip. `level` is from the "return" verdict. `convertAgain` converts the count
 * from the baseline that there was before the dip.
 */
export function undoDip<Rest, Baseline>(
  { undos = [] }: Undoable<Rest>,
  level: Level,
  convertAgain: (restored: Undoable<Rest> & Rest, undo: Undo<Rest>) => CountResult<Baseline>,
): CountResult<Baseline> {
  const earlierDrops = level.drops?.length ?? 0;
  const undo = undos.slice(earlierDrops).reduce(joinUndos);
  const result = convertAgain({ ...level, ...undo.before, undos: undos.slice(0, earlierDrops) }, undo);
  // All of these get the same `observedAt`, so the ledger could not tell which version of a key is the last.
  return { ...result, intervals: [...withoutKeysOf(result.intervals, undo.intervals), ...result.intervals] };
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

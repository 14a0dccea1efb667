// What daily-total.ts and counter.ts share. Each compares a new count with a baseline, which is the last count accepted.

import { floorTo, LIMITS, MINUTE_MS, type Span } from "../../../sync/internal.js";
import type { StepSpan } from "../store/outbox.js";
import type { CountReading } from "../store/readings.js";

/** Well above the most that anyone has run in a day. */
export const DAY_STEPS_MAX = 400_000;
export const RUNNER_STEPS_PER_MS = 3 / 1000;

export interface Count extends CountReading {
  /** Always later than the time of the previous count. */
  readonly atMs: number;
}

export interface CountResult<Baseline> {
  /** The baseline for the next count. */
  readonly baseline: Baseline | undefined;
  readonly intervals: readonly StepSpan[];
  /** Present if the count is not believable. */
  readonly setAsideReason?: string;
}

/** The span in which a count's new steps were taken. If the agent was listening, they were taken in the current minute. */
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

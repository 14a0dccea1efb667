// What the rules for a total and for a counter have in common.

import { floorTo, LIMITS, MINUTE_MS, type Span } from "../../../sync/internal.js";
import type { Steps } from "../store/outbox.js";

/** Well past the most that anyone has run in a day. */
export const DAY_STEPS_MAX = 400_000;
export const RUNNER_STEPS_PER_MS = 3 / 1000;

export interface Count {
  readonly steps: number;
  /** Later than that of the count before. */
  readonly atMs: number;
  /** Whether the count may have changed unseen since then. */
  readonly gap: boolean;
}

export interface Advance<Baseline> {
  readonly baseline: Baseline | undefined;
  readonly intervals: readonly Steps[];
  /** Why the count is set aside, if it is. */
  readonly objection?: string;
}

/** When the steps that led to this count were taken. A device that was being listened to has only just taken them. */
export function spanSince(sinceMs: number, { atMs, gap }: Count): Span {
  const earliestMs = gap ? atMs - LIMITS.intervalMs : floorTo(atMs - 1, MINUTE_MS);
  return { start: Math.min(Math.max(sinceMs, earliestMs), atMs - 1), end: atMs };
}

export function unlessZero(interval: Steps): Steps[] {
  return interval.steps > 0 ? [interval] : [];
}

// A counter that only goes up, until it wraps round or its device restarts.

import { DAY_MS } from "../../../sync/days.js";
import { type Advance, type Count, DAY_STEPS_MAX, RUNNER_STEPS_PER_MS, spanSince, unlessZero } from "./advance.js";

/** Devices hold steps back until they are sure of a walk, and then add them at once. */
const BURST_STEPS = 1000;
/** Beyond this, a drop is more likely a restart than a wrap. */
const LIKELY_DAY_STEPS = 40_000;

export interface CounterBaseline {
  readonly steps: number;
  readonly atMs: number;
  /** A count that was set aside. If the next one follows from it, the counter really has jumped. */
  readonly suspect?: CounterBaseline | undefined;
}

/** Undefined if no one could have taken that many. */
function stepsSince(baseline: CounterBaseline, { steps, atMs }: Count, wrapsAt: number): number | undefined {
  const elapsedMs = atMs - baseline.atMs;
  const days = Math.max(1, elapsedMs / DAY_MS);
  const possible = Math.min(BURST_STEPS + elapsedMs * RUNNER_STEPS_PER_MS, DAY_STEPS_MAX * days);
  const wrapped = steps + wrapsAt - baseline.steps;
  if (steps < baseline.steps && wrapped <= Math.min(possible, LIKELY_DAY_STEPS * days)) return wrapped;
  const added = steps >= baseline.steps ? steps - baseline.steps : steps;
  return added >= 0 && added <= possible ? added : undefined;
}

export function advanceCounter(
  baseline: CounterBaseline | undefined,
  count: Count,
  wrapsAt: number,
): Advance<CounterBaseline> {
  const next = { steps: count.steps, atMs: count.atMs };
  if (baseline === undefined) return { baseline: next, intervals: [] };
  for (const earlier of baseline.suspect ? [baseline, baseline.suspect] : [baseline]) {
    const steps = stepsSince(earlier, count, wrapsAt);
    if (steps !== undefined) {
      return { baseline: next, intervals: unlessZero({ ...spanSince(earlier.atMs, count), steps }) };
    }
  }
  return {
    baseline: { ...baseline, suspect: next },
    intervals: [],
    objection: `No one gets there so soon from ${baseline.steps}.`,
  };
}

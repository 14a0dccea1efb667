// A counter that only goes up, until it wraps round or its device restarts.

import { DAY_MS, MINUTE_MS } from "../../../sync/internal.js";
import type { DeviceBoot } from "../store/journal.js";
import { type Advance, type Count, DAY_STEPS_MAX, RUNNER_STEPS_PER_MS, spanSince, unlessZero } from "./counts.js";

/** Devices hold steps back until they are sure of a walk, and then add them at once. */
const BURST_STEPS = 1000;
/** Beyond this, a drop is more likely a restart than a wrap. */
const LIKELY_DAY_STEPS = 40_000;
/** Between readings of its clock a device's uptime is worked out from the host's, and the two drift. */
const UPTIME_ERROR_MS = 10 * MINUTE_MS;
const CLOCK_DRIFT = 0.001;

export interface CounterBaseline {
  readonly steps: number;
  readonly atMs: number;
  readonly boot?: DeviceBoot | undefined;
  /** A count that was set aside. If the next one follows from it, the counter really has jumped. */
  readonly suspect?: CounterBaseline | undefined;
}

type CounterCount = Count & Pick<CounterBaseline, "boot">;

/** False where the device does not tell, or its uptime may only have wrapped. */
function hasRestarted(baseline: CounterBaseline, count: CounterCount): boolean {
  const [before, now] = [baseline.boot, count.boot];
  if (before === undefined || now === undefined) return false;
  if (now.id !== before.id || (now.resets ?? 0) > (before.resets ?? 0)) return true;
  const elapsedMs = count.atMs - baseline.atMs;
  if (before.uptimeMs + elapsedMs > before.wrapsAtMs - DAY_MS) return false;
  // The host's own idea of the time may be wrong, so it is believed only where the count has fallen too.
  const leastMs = before.uptimeMs + (count.steps < baseline.steps ? elapsedMs * (1 - CLOCK_DRIFT) : 0);
  return now.uptimeMs < leastMs - UPTIME_ERROR_MS;
}

/** Undefined if no one could have taken that many. */
function stepsSince(baseline: CounterBaseline, count: CounterCount, wrapsAt: number): number | undefined {
  const { steps, atMs } = count;
  const elapsedMs = atMs - baseline.atMs;
  const days = Math.max(1, elapsedMs / DAY_MS);
  const possible = Math.min(BURST_STEPS + elapsedMs * RUNNER_STEPS_PER_MS, DAY_STEPS_MAX * days);
  if (hasRestarted(baseline, count)) return steps <= possible ? steps : undefined;
  const wrapped = steps + wrapsAt - baseline.steps;
  const wouldTellOfReset = baseline.boot?.resets !== undefined && count.boot?.resets !== undefined;
  const likely = wouldTellOfReset ? possible : Math.min(possible, LIKELY_DAY_STEPS * days);
  if (steps < baseline.steps && wrapped <= likely) return wrapped;
  const added = steps >= baseline.steps ? steps - baseline.steps : steps;
  return added >= 0 && added <= possible ? added : undefined;
}

export function advanceCounter(
  baseline: CounterBaseline | undefined,
  count: CounterCount,
  wrapsAt: number,
): Advance<CounterBaseline> {
  const next = { steps: count.steps, atMs: count.atMs, ...(count.boot && { boot: count.boot }) };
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

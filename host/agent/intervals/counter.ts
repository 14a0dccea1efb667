// Converts a counter that only rises, until it wraps around to zero or its device restarts.
//
// The first count is only a baseline. After that, a rise is new steps. A drop is a wrap if that gives believable steps
// and the device shows no restart. Any other drop is a restart, and the whole count is new steps.

import { DAY_MS, MINUTE_MS } from "../../../sync/internal.js";
import type { CounterReading, DeviceBoot } from "../store/readings.js";
import {
  type Count,
  type CountResult,
  DAY_STEPS_MAX,
  RUNNER_STEPS_PER_MS,
  spanSince,
  tooFastReason,
  unlessZero,
} from "./counts.js";

/** A device holds steps back until it is sure that the wearer is walking, and then adds them all at once. */
const BURST_STEPS = 1000;
/** If a wrap would mean more steps a day than this, a restart is more likely. */
const LIKELY_DAY_STEPS = 40_000;
/** Error limits for a device's uptime, which is read once per connection and then advanced by the host's clock. */
const UPTIME_ERROR_MS = 10 * MINUTE_MS;
const CLOCK_DRIFT = 0.001;

export interface CounterBaseline {
  readonly steps: number;
  readonly atMs: number;
  readonly boot?: DeviceBoot | undefined;
  /** A count that was set aside. If the next count continues from it, the counter really did jump there. */
  readonly suspect?: CounterBaseline | undefined;
}

type CounterCount = Count & CounterReading;

/** False if the device does not reveal its restarts. */
function showsRestart(baseline: CounterBaseline, count: CounterCount): boolean {
  const [before, now] = [baseline.boot, count.boot];
  if (before === undefined || now === undefined) return false;
  if (now.id !== before.id || (now.resets ?? 0) > (before.resets ?? 0)) return true;
  // The other sign of a restart is an uptime that is too low, unless the uptime itself may have wrapped.
  const elapsedMs = count.atMs - baseline.atMs;
  if (before.uptimeMs + elapsedMs > before.wrapsAtMs - DAY_MS) return false;
  // The host's time may be wrong, so the elapsed time is used as evidence only if the count has dropped too.
  const expectedUptimeMs = before.uptimeMs + (count.steps < baseline.steps ? elapsedMs * (1 - CLOCK_DRIFT) : 0);
  return now.uptimeMs < expectedUptimeMs - UPTIME_ERROR_MS;
}

/** Undefined if no one could have taken that many steps. */
function stepsSince(baseline: CounterBaseline, count: CounterCount): number | undefined {
  const { steps, atMs, wrapsAt } = count;
  const elapsedMs = atMs - baseline.atMs;
  const days = Math.max(1, elapsedMs / DAY_MS);
  const possibleSteps = Math.min(BURST_STEPS + elapsedMs * RUNNER_STEPS_PER_MS, DAY_STEPS_MAX * days);
  if (showsRestart(baseline, count)) return steps <= possibleSteps ? steps : undefined;
  const hasDropped = steps < baseline.steps;
  const stepsIfWrapped = steps + wrapsAt - baseline.steps;
  const revealsResets = baseline.boot?.resets !== undefined && count.boot?.resets !== undefined;
  const wrapLimit = revealsResets ? possibleSteps : Math.min(possibleSteps, LIKELY_DAY_STEPS * days);
  if (hasDropped && stepsIfWrapped <= wrapLimit) return stepsIfWrapped;
  const added = hasDropped ? steps : steps - baseline.steps;
  return added >= 0 && added <= possibleSteps ? added : undefined;
}

export function convertCounter(
  baseline: CounterBaseline | undefined,
  count: CounterCount,
): CountResult<CounterBaseline> {
  const next = { steps: count.steps, atMs: count.atMs, boot: count.boot };
  if (baseline === undefined) return { baseline: next, intervals: [] };
  for (const earlier of baseline.suspect ? [baseline, baseline.suspect] : [baseline]) {
    const steps = stepsSince(earlier, count);
    if (steps === undefined) continue;
    return { baseline: next, intervals: unlessZero({ ...spanSince(earlier.atMs, count), steps }) };
  }
  return { baseline: { ...baseline, suspect: next }, intervals: [], setAsideReason: tooFastReason(baseline.steps) };
}

// When a verb that could go on for ever stops.

import { StepwireError, withSignals } from "../../../common/index.js";

export interface Limits {
  readonly count?: number | undefined;
  /** In seconds. */
  readonly duration?: number | undefined;
}

/**
 * Runs work that takes items until its signal is aborted, calling `took` after each. Reaching a limit, or
 * being interrupted, is how such a verb is meant to end, and so is no failure.
 */
export async function withinLimits(
  { count = Number.POSITIVE_INFINITY, duration }: Limits,
  interrupted: AbortSignal,
  work: (signal: AbortSignal, took: () => void) => Promise<unknown>,
): Promise<void> {
  const enough = new AbortController();
  const timer = duration === undefined ? undefined : setTimeout(() => enough.abort(), 1000 * duration);
  let taken = 0;
  const took = (): void => {
    if (++taken >= count) enough.abort();
  };
  try {
    await withSignals([interrupted, enough.signal], "Listening", (signal) => work(signal, took));
  } catch (error) {
    if (!(error instanceof StepwireError && error.code === "ABORTED")) throw error;
  } finally {
    clearTimeout(timer);
  }
}

// --count and --duration, which stop a verb that would otherwise run for ever.

import type { Command } from "commander";
import { StepwireError, withSignals } from "../../common/index.js";
import { count, DURATION_HELP, seconds } from "./flags.js";

export interface Limits {
  readonly count?: number | undefined;
  /** In seconds. */
  readonly duration?: number | undefined;
}

export function withLimits(command: Command, items: string): Command {
  return command
    .option("--count <n>", `stop after this many ${items}`, count)
    .option("--duration <time>", DURATION_HELP, seconds);
}

/**
 * Runs the work with a signal that is aborted at a limit or on Ctrl-C. The work calls `countItem` after each item.
 * Such a verb is meant to end this way, so the abort is not treated as a failure.
 */
export async function withinLimits(
  { count: itemsMax = Number.POSITIVE_INFINITY, duration }: Limits,
  interrupted: AbortSignal,
  work: (signal: AbortSignal, countItem: () => void) => Promise<unknown>,
): Promise<void> {
  const enough = new AbortController();
  const timer = duration === undefined ? undefined : setTimeout(() => enough.abort(), 1000 * duration);
  let items = 0;
  const countItem = (): void => {
    if (++items >= itemsMax) enough.abort();
  };
  try {
    await withSignals([interrupted, enough.signal], "Listening", (signal) => work(signal, countItem));
  } catch (error) {
    if (!(error instanceof StepwireError && error.code === "ABORTED")) throw error;
  } finally {
    clearTimeout(timer);
  }
}

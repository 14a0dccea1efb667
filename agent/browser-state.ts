// What a browser knows about a device's clock. It is the browser's checkpoint, until an agent has written one.
//
// It is stored as JSON in the ledger and in the browser: do not rename a key. It has no `lastReading`, so catch-up.ts
// never takes it for a newer copy of an agent's state.

import type { KnownSource } from "./known-sources.js";
import type { SourceState } from "./store/source-states.js";

export interface BrowserState extends Pick<SourceState, "clock" | "clockPeriods" | "lastReadMs"> {
  /** The time of the last reading. */
  readonly atMs: number;
  /** The times at which the clock has stood still, oldest first. The buckets of those times are split. */
  readonly stoppedTimes?: readonly string[] | undefined;
}

export function browserStateText(browser: BrowserState): string {
  return JSON.stringify({ browser });
}

export function browserStateIn(known: KnownSource | undefined): BrowserState | undefined {
  try {
    const { browser }: { browser?: BrowserState } = JSON.parse(known?.state ?? "{}");
    return Number.isFinite(browser?.atMs) ? browser : undefined;
  } catch {
    return undefined;
  }
}

/**
 * An agent that has never read a device goes on with the clock that a browser has found. Otherwise, after a change of
 * daylight saving, it would assume another offset and move the browser's buckets.
 */
export function withBrowserClock(state: SourceState, known: KnownSource | undefined): SourceState {
  const browser = Object.keys(state).length === 0 ? browserStateIn(known) : undefined;
  return browser ? { clock: browser.clock, clockPeriods: browser.clockPeriods } : state;
}

// The events that the agent emits, and wording that several of them share.

import { counted } from "../common/index.js";
import { DAY_MS, formatInstant, HOUR_MS, MINUTE_MS } from "../sync/internal.js";
import type { SetAside } from "./store/outbox.js";

/** Something that the agent did or found. `message` describes it for people. */
export type AgentEvent = { readonly message: string } & (
  | /** `steps` is the sum of the history that was read, or the count that the device shows. */
  { readonly type: "read"; readonly source: string; readonly steps: number }
  /** `deleted` counts the intervals that the ledger dropped, because the user has deleted those steps. */
  | { readonly type: "uploaded"; readonly source: string; readonly intervals: number; readonly deleted?: number }
  /** How much of a long history has been read, from 0 to 1. */
  | { readonly type: "progress"; readonly source: string; readonly fraction: number }
  /** For information only: the user does not have to do anything. */
  | { readonly type: "notice"; readonly source?: string }
  | { readonly type: "problem"; readonly source?: string; readonly code: string }
);

export type OnEvent = (event: AgentEvent) => void;

export const SET_CLOCK_ADVICE = 'To have the agent set it, put "clock": "set" in agent.json, or give --clock set.';
export const UTC_CLOCK_NOTICE =
  'Its clock seems to be on UTC, as some other programs set it. Its steps may then be stored at the wrong hours. In agent.json, put "clock": "utc" to leave it so, or "clock": "set" to move it to local time.';

const NOTABLE_CLOCK_ERROR_MS = 2 * MINUTE_MS;
const UNITS_MS = { day: DAY_MS, hour: HOUR_MS, minute: MINUTE_MS };

/** The event as a line for a terminal or a log. */
export function describeEvent({ source, message }: AgentEvent): string {
  return source === undefined ? message : `${source}: ${message}`;
}

export function setAsideEvent(source: string, { steps, end, reason }: SetAside): AgentEvent {
  const message = `Set aside ${counted(steps, "step")} at ${formatInstant(end, "UTC")}. ${reason}`;
  return { type: "problem", source, code: "SET_ASIDE", message };
}

/** Such as "3 hours". */
export function roughDuration(ms: number): string {
  const [unit, unitMs] = Object.entries(UNITS_MS).find(([, size]) => ms >= 2 * size) ?? ["second", 1000];
  return counted(Math.round(ms / unitMs), unit);
}

/** Such as "3 hours behind". Undefined if the error is small, or is about the same as the previous one. */
export function describeClockError(errorMs: number, previousErrorMs: number): string | undefined {
  if (Math.min(Math.abs(errorMs), Math.abs(errorMs - previousErrorMs)) <= NOTABLE_CLOCK_ERROR_MS) return undefined;
  return `${roughDuration(Math.abs(errorMs))} ${errorMs > 0 ? "ahead" : "behind"}`;
}

export function describeUndatedTotals(totals: readonly number[]): string {
  const shown = totals.map((steps) => counted(steps, "step")).join(" and ");
  return `It holds the totals of two past days, ${shown}, but it is not certain which days they are. Steps of those days that were not read at the time are left out.`;
}

export function describeStoppedClock(shownTime: string): string {
  return `Its clock has stopped, and still shows ${shownTime}. New steps are stored at the time when they are read. Restart the device, and set its clock.`;
}

// A destination's name and state in plain words.

import type { DestinationStatus } from "../../../sync/index.js";
import type { Tone } from "../context.js";
import { ago, counted } from "../words.js";

const NAMES: Readonly<Record<string, string>> = { "google-fit": "Google Fit", "intervals-icu": "intervals.icu" };

const CONSENT_FAILURES = new Map([
  ["CONSENT_DENIED", "Permission was not given."],
  ["SCOPE_NOT_GRANTED", "Permission to write activity was left unticked."],
  ["STALE_CONSENT", "The request was used before, or took over ten minutes."],
  ["LIMIT_EXCEEDED", "There are too many destinations. Remove one first."],
]);

export function nameOf({ kind, host }: DestinationStatus): string {
  return NAMES[kind] ?? (host ? `${kind} at ${host}` : kind);
}

export function stateOf({ state, backlogDays, failingSince }: DestinationStatus): {
  badge: string;
  tone: Tone;
  text: string;
} {
  const waiting =
    backlogDays === 0
      ? "Nothing is waiting."
      : `${counted(backlogDays, "day")} of steps ${backlogDays === 1 ? "is" : "are"} waiting.`;
  if (state === "parked")
    return { badge: "Stopped", tone: "bad", text: `It needs you before it can go on. ${waiting}` };
  if (state !== "ok") {
    const since = failingSince ? `It began to fail ${ago(failingSince)}, and` : "It";
    return { badge: "Trying again", tone: "warning", text: `${since} is tried again by itself. ${waiting}` };
  }
  if (backlogDays > 0) return { badge: "Sending", tone: "good", text: waiting };
  return { badge: "Up to date", tone: "good", text: "Nothing is waiting. New steps are sent as they arrive." };
}

/** The Worker's advice names a command, for which the page has a button. */
export function withoutCommand(problem: string): string {
  return problem.replace(/ with "stepwire [^"]*"/, "");
}

/** The code comes from the address, which anyone can write, so it is never shown itself. */
export function consentFailure(code: string): string {
  return CONSENT_FAILURES.get(code) ?? "Google did not complete the request. Try again.";
}

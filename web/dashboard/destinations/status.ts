// A destination's name and state in plain words.

import type { DestinationStatus } from "../../../sync/index.js";
import { HOUR_MS } from "../../../sync/internal.js";
import type { Tone } from "../context.js";
import { counted, formatAgo, formatDate } from "../format.js";
import { DESTINATION_KINDS } from "./add.js";

const CONSENT_FAILURES = new Map([
  ["CONSENT_DENIED", "Permission was not given."],
  ["SCOPE_NOT_GRANTED", "The permission was not ticked on Google’s page."],
  ["STALE_CONSENT", "The request was already used, or is over ten minutes old."],
  ["LIMIT_EXCEEDED", "There are too many destinations. Remove one first."],
]);

/** The destination's entry in DESTINATION_KINDS, if an account can have only one of that kind. */
export function singleKindOf({ kind }: DestinationStatus) {
  return DESTINATION_KINDS.find((entry) => entry.kind === kind && !entry.several);
}

export function nameOf(destination: DestinationStatus): string {
  const { kind, name, host } = destination;
  return `${name ?? singleKindOf(destination)?.name ?? kind}${host ? ` at ${host}` : ""}`;
}

/** A destination that is still retried is announced only after this long, because most outages end by themselves. */
const LONG_FAILING_MS = 6 * HOUR_MS;

export function isLongFailing({ failingSince }: Pick<DestinationStatus, "failingSince">): boolean {
  return failingSince !== null && Date.now() - Date.parse(failingSince) >= LONG_FAILING_MS;
}

/** Empty if it is sent every day. */
export function coverageOf({ coverage = [] }: DestinationStatus): string {
  const from = coverage.at(-1)?.from;
  const resent = coverage.length > 1 ? ", and those that you sent again" : "";
  return from ? `It gets the days from ${formatDate(from, "dayAndYear")}${resent}.` : "";
}

export function stateOf(destination: DestinationStatus): { badge: string; tone: Tone; text: string } {
  const { state, backlogDays, failingSince } = destination;
  const days = `${counted(backlogDays, "day")} of steps ${backlogDays === 1 ? "is" : "are"}`;
  const waiting = `${backlogDays === 0 ? "Nothing is" : days} waiting.`;
  if (state === "parked") return { badge: "Stopped", tone: "bad", text: `Sending needs your help. ${waiting}` };
  if (state !== "ok" && backlogDays === 0) {
    return {
      badge: "Failing",
      tone: "warning",
      text: "The last attempt failed. It is tried again with the next steps.",
    };
  }
  if (state !== "ok") {
    const since = failingSince ? `Sending began to fail ${formatAgo(failingSince)}, and` : "Sending";
    return { badge: "Trying again", tone: "warning", text: `${since} is retried automatically. ${waiting}` };
  }
  if (backlogDays > 0) return { badge: "Sending", tone: "good", text: waiting };
  return { badge: "Up to date", tone: "good", text: "Nothing is waiting. New steps are sent as they arrive." };
}

/** Removes the terminal command from the Worker's advice, because the page has a button for it. */
export function withoutCommand(problem: string): string {
  return problem.replace(/ with "stepwire [^"]*"/, "").replace(/Run "stepwire destinations test" on it/, "Retry it");
}

/** The code comes from the URL, which anyone can write, so the code itself is never shown. */
export function consentFailure(code: string): string {
  return CONSENT_FAILURES.get(code) ?? "Google did not complete the request. Try again.";
}

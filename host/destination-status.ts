import { counted } from "../common/index.js";
import type { DestinationStatus } from "../sync/index.js";

/** A destination's state as one line for the terminal. */
export function describeDestination(status: DestinationStatus): string {
  const { kind, name, host, state, backlogDays, refusedSteps, problem } = status;
  const backlog = `${counted(backlogDays, "day")} to send`;
  const summaries: Record<string, string> = {
    ok: backlogDays === 0 ? "up to date" : backlog,
    retrying: backlogDays === 0 ? "failing, nothing to send" : `trying again, ${backlog}`,
    parked: `stopped, ${backlog}`,
  };
  const title = `${name ?? kind}${host ? ` at ${host}` : ""}`;
  const refused = refusedSteps > 0 ? `, ${counted(refusedSteps, "step")} refused` : "";
  return `${title}: ${summaries[state] ?? state}${refused}.${problem ? ` ${problem}` : ""}`;
}

/** Which days it is sent, as a sentence. Undefined if it is sent all of them. */
export function describeCoverage({ id, coverage = [] }: DestinationStatus): string | undefined {
  const from = coverage.at(-1)?.from;
  if (!from) return undefined;
  const resent = coverage.length > 1 ? ", and those that were resent" : "";
  return `It gets the days from ${from}${resent}. "stepwire destinations resend ${id}" sends earlier ones.`;
}

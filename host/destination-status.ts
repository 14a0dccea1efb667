import { counted } from "../common/index.js";
import type { DestinationStatus } from "../sync/index.js";

/** A destination's state as one line for the terminal. */
export function describeDestination(status: DestinationStatus): string {
  const { kind, host, state, backlogDays, refusedSteps, problem } = status;
  const backlog = `${counted(backlogDays, "day")} to send`;
  const summaries: Record<string, string> = {
    ok: backlogDays === 0 ? "up to date" : backlog,
    retrying: `trying again, ${backlog}`,
    parked: `stopped, ${backlog}`,
  };
  const name = host ? `${kind} at ${host}` : kind;
  const refused = refusedSteps > 0 ? `, ${counted(refusedSteps, "step")} refused` : "";
  return `${name}: ${summaries[state] ?? state}${refused}.${problem ? ` ${problem}` : ""}`;
}

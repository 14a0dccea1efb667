import type { DestinationStatus } from "./schemas.js";

/** A destination's state in plain words, for the terminal and the page alike. */
export function describeDestination({
  kind,
  host,
  state,
  backlogDays,
  refusedSteps,
  problem,
}: DestinationStatus): string {
  const backlog = `${backlogDays} day${backlogDays === 1 ? "" : "s"} to send`;
  const summary =
    {
      ok: backlogDays === 0 ? "up to date" : backlog,
      retrying: `trying again, ${backlog}`,
      parked: `stopped, ${backlog}`,
    }[state] ?? state;
  return `${kind}${host ? ` at ${host}` : ""}: ${summary}${refusedSteps > 0 ? `, ${refusedSteps} steps refused` : ""}.${problem ? ` ${problem}` : ""}`;
}

import { type GoogleHealthStatus, minuteText } from "../sync/internal.js";

/** The state of the connection to Google Health as one line for the terminal. */
export function describeGoogleHealth({ source, state, pulledAt, historyReached, problem }: GoogleHealthStatus): string {
  const summaries: Record<string, string> = {
    ok: historyReached === null ? "up to date" : `reading history, back to ${historyReached} so far`,
    retrying: "trying again",
    parked: "stopped",
  };
  const lastRead = pulledAt === null ? "not read yet" : `last read ${minuteText(pulledAt)} UTC`;
  const resume = state === "parked" ? ' "stepwire sources pull google-health" tries again.' : "";
  return `Google Health, as ${source}: ${summaries[state] ?? state}, ${lastRead}.${problem ? ` ${problem}` : ""}${resume}`;
}

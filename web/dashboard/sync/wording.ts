// The page's words for the devices, and for the agent's messages where those speak of agent.json or of flags.

import {
  type AgentEvent,
  type ClockPolicy,
  SET_CLOCK_ADVICE,
  type TurnKindName,
  UTC_CLOCK_NOTICE,
  withoutKeys,
} from "../../../agent/index.js";

export const KINDS: Record<TurnKindName, { readonly title: string; readonly source: string }> = {
  "colmi-r02": { title: "Colmi or QRing ring", source: "ring" },
  huami: { title: "Mi Band 2 to 6, or an older Amazfit", source: "band" },
  banglejs: { title: "Bangle.js 2", source: "bangle" },
};

export const CLOCKS: Record<ClockPolicy, string> = {
  keep: "Leave it alone",
  set: "Set it when syncing",
  local: "Its app keeps it on local time",
  utc: "A program keeps it on UTC",
};

const AGAIN = "Nothing is lost: the device still has its steps.";
const ERRORS: Readonly<Record<string, string>> = {
  WRONG_KEY:
    "The band refused the key. Check it under Edit. A band gets a new key when it is unpaired or reset to factory settings.",
  LINK_LOST: `The link to the device was lost. ${AGAIN} Move closer, and sync again.`,
  WORKER_UNREACHABLE: `Your Worker cannot be reached. ${AGAIN} Check the connection, and sync again.`,
  FORBIDDEN: "This browser is read-only, and has no token to upload with. Sign in using a token that may manage.",
  CHANNEL_NOT_FOUND: "That device is of another kind, or must be paired in the system's Bluetooth settings first.",
};
const NO_CURVE =
  "This band seems to need the newer login, which no browser can do. If the key is right, read it with the agent on a computer or a Raspberry Pi.";

/** The dashboard's bundle has its own class of errors, so `instanceof` would miss those. */
export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | undefined)?.code;
}

function inPageWords(message: string): string {
  return withoutKeys(message)
    .replace(SET_CLOCK_ADVICE, `To have it set, choose "${CLOCKS.set}" under Edit.`)
    .replace(UTC_CLOCK_NOTICE, "Its clock seems to be on UTC, so steps may be at the wrong hours. Say so under Edit.")
    .replaceAll("The agent", "The sync")
    .replaceAll("This machine's", "This browser's");
}

export function describeFailure(error: Error): string {
  if (error.message.includes("sect163r2")) return NO_CURVE;
  return ERRORS[codeOf(error) ?? ""] ?? inPageWords(error.message);
}

/** Undefined for an event that only shows progress. */
export function noteOf(event: AgentEvent): string | undefined {
  if (event.type === "progress") return undefined;
  if (event.type !== "uploaded") return inPageWords(event.message);
  return event.deleted ? "Some steps were left out, because they were deleted from this source earlier." : undefined;
}

import { StepwireError } from "../../common/index.js";

/** The message to show, or undefined if the user cancelled. */
export function messageOf(error: unknown): string | undefined {
  if (error instanceof StepwireError && (error.code === "ABORTED" || error.code === "CLOSED")) return undefined;
  return error instanceof Error ? error.message : String(error);
}

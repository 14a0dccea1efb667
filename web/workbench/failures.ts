import { StepwireError } from "../../common/index.js";

/** The message to show, or undefined if the user cancelled. */
export function messageOf(error: unknown): string | undefined {
  if (error instanceof StepwireError && (error.code === "ABORTED" || error.code === "CLOSED")) return undefined;
  return error instanceof Error ? error.message : String(error);
}

/** Runs the action, and returns a `StepwireError` instead of throwing it. */
export function attempt<T>(
  action: () => T,
): { value: T; error?: undefined } | { value?: undefined; error: StepwireError } {
  try {
    return { value: action() };
  } catch (error) {
    if (error instanceof StepwireError) return { error };
    throw error;
  }
}

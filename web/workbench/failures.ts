import { StepwireError } from "../../common/index.js";

/** Undefined for what the user called off. */
export function messageOf(error: unknown): string | undefined {
  if (error instanceof StepwireError && (error.code === "ABORTED" || error.code === "CLOSED")) return undefined;
  return error instanceof Error ? error.message : String(error);
}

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

import { StepwireError } from "../../common/index.js";

export type Subject =
  "node" | "dataFolder" | "sqlite" | "configuration" | "backEnd" | "adapter" | "permissions" | "clock" | "worker";

export interface Finding {
  readonly check: Subject;
  /** A "note" is worth knowing, but stops nothing. */
  readonly state: "ok" | "note" | "problem";
  readonly message: string;
  /** Every problem has one. */
  readonly cure: string | null;
}

export function ok(check: Subject, message: string): Finding {
  return { check, state: "ok", message, cure: null };
}

export function note(check: Subject, message: string, cure: string | null = null): Finding {
  return { check, state: "note", message, cure };
}

export function problem(check: Subject, message: string, cure: string): Finding {
  return { check, state: "problem", message, cure };
}

/** The project's error messages give the cause in their first sentence, and the cure after it. */
export function problemFromMessage(check: Subject, text: string): Finding {
  const [, cause = text, cure = "See docs/troubleshooting.md."] =
    /^((?:\([^)]*\)|[^(])*?\.) ([A-Z"].*)$/s.exec(text) ?? [];
  return problem(check, cause, cure);
}

export function problemFromError(check: Subject, error: unknown): Finding {
  if (error instanceof StepwireError) return problemFromMessage(check, error.message);
  const [reason] = String(error instanceof Error ? error.message : error).split("\n");
  return problem(check, `The check failed: ${reason}`, "Install stepwire again. If that does not help, report it.");
}

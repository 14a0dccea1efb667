import { StepwireError } from "../../common/index.js";
import type { Grouping } from "../../sync/internal.js";
import type { DateOrder, DecimalMark } from "../tables/index.js";

export const REPEATS = ["sum", "largest"] as const;
export type Repeats = (typeof REPEATS)[number];

export const UNZIPPED_GB_MAX = 16;

/** The flags of `stepwire import`, which docs/import.md explains, and the callbacks that report how it is going. */
export interface ImportOptions {
  /** Where days begin, and what times without an offset mean. */
  readonly zone?: string | undefined;
  /** In place of "google-fit", "apple-health" and so on. */
  readonly source?: string | undefined;
  /** Names, or numbers from 1. */
  readonly stepsColumn?: string | undefined;
  readonly dateColumn?: string | undefined;
  readonly endColumn?: string | undefined;
  readonly dateOrder?: DateOrder | undefined;
  /** The date of a file that has only times of day. */
  readonly date?: string | undefined;
  readonly decimal?: DecimalMark | undefined;
  readonly repeats?: Repeats | undefined;
  /** Whose rows to take from a table of several people. */
  readonly person?: string | undefined;
  readonly runningTotal?: boolean | undefined;
  /** How long Health Auto Export's rows are, in a file that has too few to show it. */
  readonly grouping?: Grouping | undefined;
  readonly skipBad?: boolean | undefined;
  /** In GB. */
  readonly maxUnzipped?: number | undefined;
  /** Whether a smaller count replaces the ledger's. */
  readonly replace?: boolean | undefined;
  /** The upload stops before the day that would take it past this many row writes. */
  readonly maxRows?: number | undefined;
  readonly signal?: AbortSignal | undefined;
  /** `fraction` runs from 0 to 1 in each phase. */
  onProgress?(
    phase: "Reading" | "Combining" | "Sorting" | "Adding up" | "Comparing" | "Sending",
    fraction: number,
  ): void;
  onRetry?(error: Error, pauseMs: number): void;
}

export function badImport(name: string, problem: string, cause?: unknown): StepwireError {
  return new StepwireError("INVALID_IMPORT", `${name}: ${problem}`, { cause });
}

/** The error for something that the file does not say, where a wrong guess might go unnoticed. */
export function unclearImport(name: string, question: string): StepwireError {
  return new StepwireError("UNCLEAR_IMPORT", `${name}: ${question}`);
}

/** For a file whose counts are mostly impossible. */
export function notSteps(name: string, problem: string, mayBeRunningTotal = false): StepwireError {
  const running = mayBeRunningTotal ? " If each count is the day's total so far, give --running-total." : "";
  const advice = "Leave the file out, or give --skip-bad to import the rest.";
  return badImport(name, `${problem}. It may hold something else, such as distances.${running} ${advice}`);
}

export function stopIfAborted({ signal }: ImportOptions): void {
  if (!signal?.aborted) return;
  throw new StepwireError("ABORTED", "The import was stopped. Running it again adds nothing twice.");
}

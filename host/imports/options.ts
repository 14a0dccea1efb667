import { StepwireError } from "../../common/index.js";
import type { DecimalMark } from "../text/numbers.js";

export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export const REPEATS = ["sum", "largest"] as const;
export type Repeats = (typeof REPEATS)[number];

export const UNZIPPED_GB_MAX = 16;

/** What the user says of the files. The rest is worked out from them. */
export interface ImportOptions {
  /** Where days begin, and what times without an offset mean. */
  readonly zone: string;
  /** In place of "google-fit", "apple-health" and so on. */
  readonly source?: string | undefined;
  /** Names, or numbers from 1. */
  readonly stepsColumn?: string | undefined;
  readonly dateColumn?: string | undefined;
  readonly endColumn?: string | undefined;
  readonly dateOrder?: DateOrder | undefined;
  /** Of a file that has only times of day. */
  readonly date?: string | undefined;
  readonly decimal?: DecimalMark | undefined;
  readonly repeats?: Repeats | undefined;
  readonly runningTotal?: boolean | undefined;
  readonly skipBad?: boolean | undefined;
  /** In GB. */
  readonly maxUnzipped?: number | undefined;
  readonly signal?: AbortSignal | undefined;
}

export function badImport(name: string, problem: string, cause?: unknown): StepwireError {
  return new StepwireError("INVALID_IMPORT", `${name}: ${problem}`, { cause });
}

/** The file does not say, and a guess could be wrong without anyone noticing. */
export function unclearImport(name: string, question: string): StepwireError {
  return new StepwireError("UNCLEAR_IMPORT", `${name}: ${question}`);
}

export function stopIfAborted({ signal }: Pick<ImportOptions, "signal">): void {
  if (signal?.aborted)
    throw new StepwireError("ABORTED", "The import was stopped. Running it again adds nothing twice.");
}

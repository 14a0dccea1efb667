import { StepwireError } from "../../common/index.js";

export const MS_PER_TIME_UNIT = { s: 1000, ms: 1, us: 1e-3, ns: 1e-6 } as const;
export type TimeUnit = keyof typeof MS_PER_TIME_UNIT;

export const UNITS_PER_G = { g: 1, mg: 1000, "m/s2": 9.80665 } as const;

/** What the user says of a recording. The rest is worked out from its header and its data. */
export interface RecordingOptions {
  /** Names, or numbers from 1. */
  readonly columns?: readonly string[] | undefined;
  readonly timeColumn?: string | undefined;
  readonly timeUnit?: TimeUnit | undefined;
  /** In Hz. Rows are then evenly spaced, whatever times they have. */
  readonly rate?: number | undefined;
  /** How many of the file's units make 1 g. */
  readonly unit?: number | undefined;
  /** Leaves even acceleration in the file's own unit. */
  readonly asWritten?: boolean;
}

/** Steps need times, and acceleration with gravity. A pipeline takes any signal. */
export type Need = "acceleration" | "any";

export function badRecording(name: string, problem: string): StepwireError {
  return new StepwireError("INVALID_RECORDING", `${name}: ${problem}`);
}

/** The file does not say, and a guess could be wrong without anyone noticing. */
export function unclearRecording(name: string, question: string): StepwireError {
  return new StepwireError("UNCLEAR_RECORDING", `${name}: ${question}`);
}

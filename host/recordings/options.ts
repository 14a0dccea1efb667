import { StepwireError } from "../../common/index.js";
import { hasUnknownCharacters, SAVE_AS_UTF8 } from "../tables/index.js";

export const MS_PER_TIME_UNIT = { s: 1000, ms: 1, us: 1e-3, ns: 1e-6 } as const;
export type TimeUnit = keyof typeof MS_PER_TIME_UNIT;

export const UNITS_PER_G = { g: 1, mg: 1000, "m/s2": 9.80665 } as const;

/** What the user says about a recording. The rest is worked out from its header and its data. */
export interface RecordingOptions {
  /** Names, or numbers from 1. */
  readonly columns?: readonly string[] | undefined;
  readonly timeColumn?: string | undefined;
  readonly timeUnit?: TimeUnit | undefined;
  /** In Hz. Rows are then evenly spaced, and their times are ignored. */
  readonly rate?: number | undefined;
  /** How many of the file's units make 1 g. */
  readonly unit?: number | undefined;
  /** Keeps acceleration in the file's own unit, and does not convert it to g. */
  readonly asWritten?: boolean;
}

/** Counting steps needs times, and acceleration that includes gravity. A pipeline takes any signal. */
export type SignalKind = "acceleration" | "any";

const withAdvice = (text: string): string => (hasUnknownCharacters(text) ? `${text} ${SAVE_AS_UTF8}` : text);

export function badRecording(name: string, problem: string): StepwireError {
  return new StepwireError("INVALID_RECORDING", `${name}: ${withAdvice(problem)}`);
}

/** The error for something that the file does not say, where a wrong guess might go unnoticed. */
export function unclearRecording(name: string, question: string): StepwireError {
  return new StepwireError("UNCLEAR_RECORDING", `${name}: ${withAdvice(question)}`);
}

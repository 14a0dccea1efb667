// A pipeline as plain data. It does not say where it runs, so the same description can be installed on a board.

export const NUMBERS = ["float", "int8", "uint8", "int16", "uint16", "int32", "uint32"] as const;
export type Numbers = (typeof NUMBERS)[number];

export interface InputOptions {
  /** 1 by default. */
  readonly channels?: number;
  /** "float" by default. Integers are divided, rounded and wrapped as on a MetaWear board. */
  readonly numbers?: Numbers;
  /** Gives times to samples that are pushed without any. */
  readonly rateHz?: number;
}

export type MathOperation =
  | "add"
  | "subtract"
  | "multiply"
  | "divide"
  | "modulus"
  | "exponent"
  | "sqrt"
  | "leftShift"
  | "rightShift"
  | "abs"
  | "constant";

type NoOptions = Record<never, never>;

/** Each processor's options, with the defaults filled in. */
export interface ProcessorOptions {
  accounter: { mode: "count" | "time" };
  accumulator: { outputBytes: number };
  average: { depth: number; mode: "recursive" | "window" };
  buffer: NoOptions;
  comparator: {
    operation: "eq" | "neq" | "lt" | "lte" | "gt" | "gte";
    references: readonly number[];
    mode: "absolute" | "reference" | "zone" | "passFail";
  };
  counter: { outputBytes: number };
  delta: { magnitude: number; mode: "absolute" | "differential" | "binary" };
  fuser: { with: readonly string[] };
  highPass: { depth: number };
  math: { operation: MathOperation; rhs?: number; signed?: boolean };
  packer: { count: number };
  passthrough: { mode: "all" | "conditional" | "count"; count: number };
  pulse: { output: "width" | "area" | "peak" | "onDetect"; threshold: number; width: number };
  rms: NoOptions;
  rss: NoOptions;
  sample: { depth: number };
  threshold: { boundary: number; hysteresis: number; mode: "absolute" | "binary"; schmitt: boolean };
  time: { periodMs: number; mode: "absolute" | "differential" };
}

export type ProcessorType = keyof ProcessorOptions;

interface Placement {
  readonly name: string;
  /** An input or an earlier stage, or one channel of it: "acc.z", "pack.5". */
  readonly source: string;
}

export type Stage<Type extends ProcessorType = ProcessorType> = {
  [Each in Type]: { readonly type: Each } & Placement & Readonly<ProcessorOptions[Each]>;
}[Type];

export type StageDescription = {
  [Each in ProcessorType]: { readonly type: Each } & Partial<Placement & Readonly<ProcessorOptions[Each]>>;
}[ProcessorType];

export type StageChanges = { [Each in ProcessorType]: Partial<ProcessorOptions[Each]> }[ProcessorType];

/** Whenever `from` gives a sample, stage `to` is changed for the samples after it. */
export interface Feedback {
  readonly from: string;
  readonly to: string;
  readonly set?: "state" | "rhs" | "references" | "boundary" | "threshold" | "magnitude" | "periodMs";
  /** The value to set. By default it is the sample that `from` gave. */
  readonly value?: number;
  /** Resets the stage. Give either this or `set`. */
  readonly reset?: true;
}

export interface PipelineDescription {
  readonly formatVersion?: 1;
  /** By default there is one, named "input". */
  readonly inputs?: Readonly<Record<string, InputOptions>>;
  readonly stages: readonly StageDescription[];
  readonly feedback?: readonly Feedback[];
  /** By default, the stages that no other stage reads. */
  readonly outputs?: readonly string[];
}

/** A description that has been checked, and in which every name and default is spelled out. */
export interface Graph extends Required<PipelineDescription> {
  readonly stages: readonly Stage[];
}

/** The input or stage that a source such as "acc.z" names, and the channel if it picks one. */
export function splitSource(source: string): [name: string, channel: string | undefined] {
  const dot = source.indexOf(".");
  return dot < 0 ? [source, undefined] : [source.slice(0, dot), source.slice(dot + 1)];
}

/** The names of the inputs and stages that a stage reads. */
export function sourcesOf(stage: Stage): string[] {
  return [stage.source, ...(stage.type === "fuser" ? stage.with : [])].map((source) => splitSource(source)[0]);
}

export function needsTimes(stage: Stage): boolean {
  return stage.type === "time" || (stage.type === "accounter" && stage.mode === "time");
}

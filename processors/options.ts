// What each processor can be told, and the checking of it.

import type { Fail } from "../common/index.js";
import { listed, quote, suggest } from "../common/index.js";
import { type Feedback, type InputOptions, NUMBERS, type ProcessorOptions, type ProcessorType } from "./description.js";

const DEPTH_MAX = 65_535;
const FLOAT_MAX = 3.4e38;
const INPUT_CHANNELS_MAX = 64;
const REFERENCES_MAX = 64;
const FUSED_MAX = 12;
const PACK_MAX = 256;

interface Option {
  /** Follows "must be". */
  readonly expected: string;
  /** Undefined if the value will not do. */
  read(value: unknown): unknown;
  readonly fallback?: unknown;
  readonly optional?: boolean;
}

type Options<Values> = { readonly [Key in keyof Values]-?: Option };

/** The known word that this one spells, so that "high-pass" and "pass/fail" are understood. */
export function spelled<Word extends string>(word: unknown, known: readonly Word[]): Word | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_/]/g, "");
  if (typeof word !== "string") return undefined;
  return known.find((candidate) => candidate === word) ?? known.find((candidate) => plain(candidate) === plain(word));
}

function within(expected: string, holds: (value: number) => boolean): Option {
  return { expected, read: (value) => (typeof value === "number" && holds(value) ? value : undefined) };
}

function whole(least: number, most: number): Option {
  const expected = `a whole number from ${least} to ${most.toLocaleString("en-US")}`;
  return within(expected, (value) => Number.isInteger(value) && value >= least && value <= most);
}

function oneOf(...words: string[]): Option {
  return { expected: `one of ${listed(words)}`, read: (value) => spelled(value, words) };
}

function listOf(item: Option, noun: string, most: number): Option {
  const read = (value: unknown): unknown => {
    const items: unknown[] = Array.isArray(value) ? value : [value];
    const fits = items.length >= 1 && items.length <= most && [...items].every((each) => item.read(each) !== undefined);
    return fits ? [...items] : undefined;
  };
  return { expected: `a list of 1 to ${most} ${noun}`, read };
}

const or = (fallback: unknown, option: Option): Option => ({ ...option, fallback });
const optional = (option: Option): Option => ({ ...option, optional: true });
const mode = (usual: string, ...others: string[]): Option => or(usual, oneOf(usual, ...others));

const number = within("a number that a float can hold", (value) => Math.abs(value) <= FLOAT_MAX);
const distance = within("a number, 0 or more", (value) => value >= 0 && value <= FLOAT_MAX);
const flag: Option = { expected: "true or false", read: (value) => (typeof value === "boolean" ? value : undefined) };
const source: Option = { expected: "a name", read: (value) => (typeof value === "string" ? value : undefined) };
const depth = whole(1, DEPTH_MAX);
const outputBytes = or(4, whole(1, 4));

export const PROCESSORS: { readonly [Type in ProcessorType]: Options<ProcessorOptions[Type]> } = {
  accounter: { mode: mode("count", "time") },
  accumulator: { outputBytes },
  average: { depth, mode: mode("recursive", "window") },
  buffer: {},
  comparator: {
    operation: oneOf("eq", "neq", "lt", "lte", "gt", "gte"),
    references: listOf(number, "numbers", REFERENCES_MAX),
    mode: mode("absolute", "reference", "zone", "passFail"),
  },
  counter: { outputBytes },
  delta: { magnitude: distance, mode: mode("absolute", "differential", "binary") },
  fuser: { with: listOf(source, "names", FUSED_MAX) },
  highPass: { depth },
  math: {
    operation: oneOf(
      ...["add", "subtract", "multiply", "divide", "modulus", "exponent"],
      ...["sqrt", "leftShift", "rightShift", "abs", "constant"],
    ),
    rhs: optional(number),
    signed: optional(flag),
  },
  packer: { count: whole(1, PACK_MAX) },
  passthrough: { mode: mode("all", "conditional", "count"), count: or(0, whole(0, 2 ** 32 - 1)) },
  pulse: { output: oneOf("width", "area", "peak", "onDetect"), threshold: number, width: or(1, depth) },
  rms: {},
  rss: {},
  sample: { depth },
  threshold: {
    boundary: number,
    hysteresis: or(0, distance),
    mode: mode("absolute", "binary"),
    schmitt: or(false, flag),
  },
  time: { periodMs: distance, mode: mode("absolute", "differential") },
};

/** A passthrough's count would have no effect in its usual mode, so it brings its own. */
export function impliedOptions(type: ProcessorType, given: object): { mode?: "count" } {
  return type === "passthrough" && "count" in given && given.count !== undefined ? { mode: "count" } : {};
}

export const INPUT: Options<InputOptions> = {
  channels: optional(whole(1, INPUT_CHANNELS_MAX)),
  numbers: optional(oneOf(...NUMBERS)),
  rateHz: optional(within("a number above 0", (value) => value > 0 && value <= FLOAT_MAX)),
};

/** The one option of each processor that feedback can set. */
export const OPERANDS: { readonly [Type in ProcessorType]?: Feedback["set"] } = {
  comparator: "references",
  delta: "magnitude",
  math: "rhs",
  pulse: "threshold",
  threshold: "boundary",
  time: "periodMs",
};

/** The processors whose state is one number that can be set. */
export const SETTABLE: readonly ProcessorType[] = ["accounter", "accumulator", "counter", "delta", "passthrough"];

/** Those of them whose state is a count. */
export const COUNTING: readonly ProcessorType[] = ["accounter", "counter", "passthrough"];

export const FEEDBACK: Options<Feedback> = {
  from: source,
  to: source,
  set: optional(oneOf("state", ...Object.values(OPERANDS).map(String))),
  value: optional(number),
  reset: optional({ expected: "true", read: (value) => (value === true ? true : undefined) }),
};

function shown(value: unknown): string {
  return Array.isArray(value) ? `[${value.length > 0 ? listed(value.slice(0, 99).map(quote)) : ""}]` : quote(value);
}

export function refuseUnknownKeys(given: object, known: readonly string[], refuse: Fail): void {
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  refuse(`there is no option ${quote(unknown)}. ${known.length > 0 ? suggest(unknown, known) : "It takes none."}`);
}

export function asObject(value: unknown, refuse: Fail): Readonly<Record<string, unknown>> {
  const isObject = typeof value === "object" && value !== null && !Array.isArray(value);
  return isObject ? (value as Record<string, unknown>) : refuse(`it must be an object, not ${quote(value)}.`);
}

export function readOptions<Values>(options: Options<Values>, given: unknown, refuse: Fail): Values {
  const written = asObject(given, refuse);
  refuseUnknownKeys(written, Object.keys(options), refuse);
  const values: Record<string, unknown> = {};
  for (const [key, option] of Object.entries<Option>(options)) {
    const value = written[key] === undefined ? option.fallback : written[key];
    if (value === undefined && option.optional) continue;
    if (value === undefined) refuse(`${key} is missing. It must be ${option.expected}.`);
    values[key] = option.read(value) ?? refuse(`${key} must be ${option.expected}, not ${shown(value)}.`);
  }
  return values as Values;
}

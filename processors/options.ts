// The options of each processor, of an input and of feedback, with their checks and defaults.

import {
  type Fail,
  failOption,
  listed,
  quote,
  requireBoolean,
  requireInteger,
  requireKnownKey,
} from "../common/index.js";
import { type Feedback, type InputOptions, NUMBERS, type ProcessorOptions, type ProcessorType } from "./description.js";

const DEPTH_MAX = 65_535;
const FLOAT_MAX = 3.4e38;
const INPUT_CHANNELS_MAX = 64;
const REFERENCES_MAX = 64;
const FUSED_MAX = 12;
const PACK_MAX = 256;

interface Option {
  /** Returns the value in its standard form, or fails. */
  read(name: string, value: unknown, fail: Fail): unknown;
  readonly defaultValue?: unknown;
  readonly optional?: boolean;
}

type Options<Values> = { readonly [Key in keyof Values]-?: Option };

/** Finds a word, ignoring case and punctuation, so that "high-pass" and "pass/fail" are understood. */
export function matchWord<Word extends string>(word: unknown, known: readonly Word[]): Word | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_/]/g, "");
  return typeof word === "string" ? known.find((candidate) => plain(candidate) === plain(word)) : undefined;
}

function satisfying(expected: string, test: (value: unknown) => boolean): Option {
  return { read: (name, value, fail) => (test(value) ? value : failOption(name, expected, value, fail)) };
}

function float(expected: string, test: (value: number) => boolean): Option {
  return satisfying(expected, (value) => typeof value === "number" && Math.abs(value) <= FLOAT_MAX && test(value));
}

function integer(min: number, max: number): Option {
  return { read: (name, value, fail) => requireInteger(name, value, min, max, fail) };
}

function oneOf(...words: string[]): Option {
  const expected = `one of ${listed(words)}`;
  return { read: (name, value, fail) => matchWord(value, words) ?? failOption(name, expected, value, fail) };
}

/** A single value counts as a list of one. */
function listOf(item: Option, max: number): Option {
  return {
    read(name, value, fail) {
      const items: unknown[] = Array.isArray(value) ? value : [value];
      requireInteger(`the length of ${name}`, items.length, 1, max, fail);
      return Array.from(items, (each) => item.read(name, each, fail));
    },
  };
}

const withDefault = (defaultValue: unknown, option: Option): Option => ({ ...option, defaultValue });
const optional = (option: Option): Option => ({ ...option, optional: true });
/** The first mode is the default. */
const mode = (...modes: string[]): Option => withDefault(modes[0], oneOf(...modes));

const number = float("a number that a float can hold", () => true);
const nonNegative = float("a number, 0 or more", (value) => value >= 0);
const flag: Option = { read: requireBoolean };
const source = satisfying("a name", (value) => typeof value === "string");
const depth = integer(1, DEPTH_MAX);
const outputBytes = withDefault(4, integer(1, 4));

export const PROCESSORS: { readonly [Type in ProcessorType]: Options<ProcessorOptions[Type]> } = {
  accounter: { mode: mode("count", "time") },
  accumulator: { outputBytes },
  average: { depth, mode: mode("recursive", "window") },
  buffer: {},
  comparator: {
    operation: oneOf("eq", "neq", "lt", "lte", "gt", "gte"),
    references: listOf(number, REFERENCES_MAX),
    mode: mode("absolute", "reference", "zone", "passFail"),
  },
  counter: { outputBytes },
  delta: { magnitude: nonNegative, mode: mode("absolute", "differential", "binary") },
  fuser: { with: listOf(source, FUSED_MAX) },
  highPass: { depth },
  math: {
    operation: oneOf(
      ...["add", "subtract", "multiply", "divide", "modulus", "exponent"],
      ...["sqrt", "leftShift", "rightShift", "abs", "constant"],
    ),
    rhs: optional(number),
    signed: optional(flag),
  },
  packer: { count: integer(1, PACK_MAX) },
  passthrough: { mode: mode("all", "conditional", "count"), count: withDefault(0, integer(0, 2 ** 32 - 1)) },
  pulse: { output: oneOf("width", "area", "peak", "onDetect"), threshold: number, width: withDefault(1, depth) },
  rms: {},
  rss: {},
  sample: { depth },
  threshold: {
    boundary: number,
    hysteresis: withDefault(0, nonNegative),
    mode: mode("absolute", "binary"),
    schmitt: withDefault(false, flag),
  },
  time: { periodMs: nonNegative, mode: mode("absolute", "differential") },
};

/** A passthrough ignores its count in the default mode, so giving a count also selects the mode "count". */
export function impliedOptions(type: ProcessorType, given: object): { mode?: "count" } {
  return type === "passthrough" && "count" in given && given.count !== undefined ? { mode: "count" } : {};
}

export const INPUT: Options<InputOptions> = {
  channels: optional(integer(1, INPUT_CHANNELS_MAX)),
  numbers: optional(oneOf(...NUMBERS)),
  rateHz: optional(float("a number above 0", (value) => value > 0)),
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

/** The settable processors whose state is a count. */
export const COUNTING: readonly ProcessorType[] = ["accounter", "counter", "passthrough"];

export const FEEDBACK: Options<Feedback> = {
  from: source,
  to: source,
  set: optional(oneOf("state", ...Object.values(OPERANDS).map(String))),
  value: optional(number),
  reset: optional(satisfying("true", (value) => value === true)),
};

export function asObject(value: unknown, fail: Fail): Readonly<Record<string, unknown>> {
  const isObject = typeof value === "object" && value !== null && !Array.isArray(value);
  return isObject ? (value as Record<string, unknown>) : fail(`it must be an object, not ${quote(value)}.`);
}

export function readOptions<Values>(options: Options<Values>, given: unknown, fail: Fail): Values {
  const written = asObject(given, fail);
  for (const key of Object.keys(written)) requireKnownKey("it", key, Object.keys(options), fail);
  const values: Record<string, unknown> = {};
  for (const [key, option] of Object.entries<Option>(options)) {
    const value = written[key] === undefined ? option.defaultValue : written[key];
    if (value !== undefined || !option.optional) values[key] = option.read(key, value, fail);
  }
  return values as Values;
}

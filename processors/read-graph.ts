// Checks a description, and fills in its names and defaults. signals.ts does the checks that depend on channels.

import type { Fail } from "../common/index.js";
import {
  counted,
  lineAndColumn,
  listed,
  parseJson,
  quote,
  requireKnownKey,
  StepwireError,
  suggest,
} from "../common/index.js";
import { readChain } from "./chain.js";
import {
  type Feedback,
  type Graph,
  type InputOptions,
  type ProcessorType,
  type Stage,
  sourcesOf,
  splitSource,
} from "./description.js";
import { failInPart, failInStage, failPipeline } from "./errors.js";
import {
  asObject,
  COUNTING,
  FEEDBACK,
  INPUT,
  impliedOptions,
  matchWord,
  OPERANDS,
  PROCESSORS,
  readOptions,
  SETTABLE,
} from "./options.js";

export const TEXT_LENGTH_MAX = 1 << 20;
const STAGES_MAX = 256;
const FEEDBACK_MAX = 256;
const INPUTS_MAX = 16;
const SHIFT_MAX = 31;
const NAME = /^[A-Za-z]\w{0,63}$/;
const DESCRIPTION_KEYS = ["formatVersion", "inputs", "stages", "feedback", "outputs"];
const TYPES = Object.keys(PROCESSORS) as ProcessorType[];

function readJson(text: string): unknown {
  const fail = (offset: number, message: string, suggestion = ""): never => {
    const { line, column } = lineAndColumn(text, offset);
    return failPipeline(`Line ${line}, column ${column}: ${message} ${suggestion}`.trim());
  };
  return parseJson(text, fail, fail);
}

function parseText(text: string): unknown {
  if (text.length > TEXT_LENGTH_MAX) {
    throw new StepwireError("LIMIT_EXCEEDED", `A pipeline may have at most ${counted(TEXT_LENGTH_MAX, "character")}.`);
  }
  const withoutBom = text.replace(/^\uFEFF/, "");
  return /^\s*[{[/`]/.test(withoutBom) ? readJson(withoutBom) : { stages: readChain(withoutBom) };
}

function readList(value: unknown, key: string, min: number, max: number): unknown[] {
  if (!Array.isArray(value)) failPipeline(`The pipeline's ${key} must be a list, not ${quote(value)}.`);
  if (value.length < min) failPipeline(`The pipeline has no ${key}.`);
  if (value.length > max) {
    throw new StepwireError("LIMIT_EXCEEDED", `A pipeline's list of ${key} holds at most ${max}, not ${value.length}.`);
  }
  return [...value];
}

function readName(name: unknown, fail: Fail): string {
  if (typeof name === "string" && NAME.test(name)) return name;
  return fail(`${quote(name)} is not a name. Use a letter, then up to 63 letters, digits or underscores.`);
}

function readSource(source: unknown, known: readonly string[], fail: Fail): string {
  if (typeof source !== "string") return fail(`${quote(source)} is not a name.`);
  const [name] = splitSource(source);
  if (!known.includes(name)) fail(`no input or earlier stage is named ${quote(name)}. ${suggest(name, known)}`);
  return source;
}

function readInputs(given: unknown, defaults: InputOptions): Graph["inputs"] {
  const entries = Object.entries(asObject(given ?? { input: {} }, failInPart("The inputs")));
  readList(entries, "inputs", 1, INPUTS_MAX);
  return Object.fromEntries(
    entries.map(([name, options]) => {
      const fail = failInPart(`Input ${quote(name)}`, name);
      return [readName(name, fail), { ...defaults, ...readOptions(INPUT, options, fail) }];
    }),
  );
}

function checkOperand({ operation, rhs }: Stage<"math">, fail: Fail): void {
  if (operation === "sqrt" || operation === "abs") return;
  if (rhs === undefined) fail(`${operation} needs rhs, the number to use.`);
  if ((operation === "divide" || operation === "modulus") && Math.fround(rhs) === 0) fail("it would divide by 0.");
  const isShift = operation === "leftShift" || operation === "rightShift";
  if (isShift && !(Number.isInteger(rhs) && rhs >= 0 && rhs <= SHIFT_MAX)) {
    fail(`rhs must be a whole number of bits from 0 to ${SHIFT_MAX}, not ${rhs}.`);
  }
}

/** `known` has the names of the inputs and the earlier stages, and `previous` is the default source. */
function readStage(given: unknown, index: number, known: readonly string[], previous: string): Stage {
  const failByNumber = failInPart(`Stage ${index + 1}`);
  const { type: word, name: givenName, source = previous, channel, ...options } = asObject(given, failByNumber);
  const type = matchWord(word, TYPES) ?? failByNumber(`there is no processor ${quote(word)}. ${suggest(word, TYPES)}`);
  const name = readName(givenName ?? (known.includes(type) ? `${type}${index + 1}` : type), failByNumber);
  const fail = failInStage({ name, type }, index);
  if (known.includes(name)) fail("an input or another stage has that name.");
  const implied = impliedOptions(type, options);
  const checkedSource = readSource(source, known, fail);
  if (channel !== undefined && typeof channel !== "string" && typeof channel !== "number") {
    fail(`channel must be one letter or number, not ${quote(channel)}.`);
  }
  const stage = {
    type,
    name,
    source: channel === undefined ? checkedSource : `${checkedSource}.${channel}`,
    ...readOptions<object>(PROCESSORS[type], { ...implied, ...options }, fail),
  } as Stage;
  if (stage.type === "fuser") for (const other of stage.with) readSource(other, known, fail);
  if (stage.type === "math") checkOperand(stage, fail);
  return stage;
}

/** Feedback's fixed value must be valid for the option or state that it sets. */
function checkFixedValue(target: Stage, set: NonNullable<Feedback["set"]>, value: number, fail: Fail): void {
  if (set === "state") {
    const isCount = COUNTING.includes(target.type);
    if (isCount && !(Number.isSafeInteger(value) && value >= 0)) {
      fail(`a count must be a whole number, 0 or more, not ${value}.`);
    }
    return;
  }
  const { type, name, source, ...options } = target;
  readOptions<object>(PROCESSORS[type], { ...options, [set]: value }, fail);
  if (target.type === "math") checkOperand({ ...target, rhs: value }, fail);
}

function readFeedback(given: unknown, index: number, known: readonly string[], stages: readonly Stage[]): Feedback {
  const fail: Fail = failInPart(`Feedback ${index + 1}`);
  const feedback = readOptions(FEEDBACK, given, fail);
  const { from, to, set, value, reset } = feedback;
  readSource(from, known, fail);
  const names = stages.map(({ name }) => name);
  const target = stages[names.indexOf(to)] ?? fail(`no stage is named ${quote(to)}. ${suggest(to, names)}`);
  if ((set === undefined) === (reset === undefined)) fail("give either set or reset.");
  if (reset && value !== undefined) fail("a reset takes no value.");
  const settable = [OPERANDS[target.type] ?? [], SETTABLE.includes(target.type) ? "state" : []].flat();
  if (set !== undefined && !settable.includes(set)) {
    fail(`it cannot set the ${set} of ${quote(to)}. It can reset it, or set: ${listed(settable)}.`);
  }
  if (set !== undefined && target.type === "comparator" && target.references.length > 1) {
    fail(`it sets one reference, but ${quote(to)} has ${target.references.length}.`);
  }
  if (set !== undefined && value !== undefined) checkFixedValue(target, set, value, fail);
  return feedback;
}

function readOutputs(given: unknown, stages: readonly Stage[]): string[] {
  const names = stages.map(({ name }) => name);
  if (given === undefined) {
    const read = new Set(stages.flatMap(sourcesOf));
    const ends = stages.filter(({ name, type }) => type !== "buffer" && !read.has(name));
    return ends.length > 0 ? ends.map(({ name }) => name) : names.slice(-1);
  }
  const outputs = readList(given, "outputs", 1, STAGES_MAX).map((output) => {
    if (typeof output === "string" && names.includes(output)) return output;
    return failPipeline(`The output ${quote(output)} is not a stage. ${suggest(output, names)}`);
  });
  return [...new Set(outputs)];
}

/** Reads a chain, JSON text or a description. `defaults` apply to each input that does not give its own. */
export function readGraph(source: unknown, defaults: InputOptions = {}): Graph {
  const fail = failInPart("The pipeline");
  const given = asObject(typeof source === "string" ? parseText(source) : source, fail);
  if (given.formatVersion !== undefined && given.formatVersion !== 1) {
    fail(`its formatVersion is ${quote(given.formatVersion)}, and this stepwire reads only 1.`);
  }
  for (const key of Object.keys(given)) requireKnownKey("it", key, DESCRIPTION_KEYS, fail);
  const inputs = readInputs(given.inputs, readOptions(INPUT, defaults, failInPart("The options")));
  const known = Object.keys(inputs);
  const stages: Stage[] = [];
  for (const [index, each] of readList(given.stages ?? [], "stages", 1, STAGES_MAX).entries()) {
    const stage = readStage(each, index, known, stages.at(-1)?.name ?? String(known[0]));
    stages.push(stage);
    known.push(stage.name);
  }
  const feedback = readList(given.feedback ?? [], "feedback", 0, FEEDBACK_MAX).map((each, index) =>
    readFeedback(each, index, known, stages),
  );
  return { formatVersion: 1, inputs, stages, feedback, outputs: readOutputs(given.outputs, stages) };
}

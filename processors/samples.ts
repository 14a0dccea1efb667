// Checks the samples and times that are given to `push`, and hands them to the pipeline's inputs.

import type { Channel, InputFeed, Samples } from "../bindings/index.js";
import { counted, invalidArgument, isRecord, listed, quote, StepwireError, suggest } from "../common/index.js";
import type { PlannedInput } from "./plan.js";
import { rangeOf } from "./signals.js";

type Feed = InputFeed<PlannedInput>;

const GIVE_TIMES = "Give timesMs with them, or rateHz when the pipeline is built.";

/** For each kind of integer, the array type that can hold nothing else, and so needs no check of its values. */
const EXACT_ARRAYS = {
  float: undefined,
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
};

export function isNumberArray(column: unknown): column is Samples | number[] {
  if (ArrayBuffer.isView(column)) return "length" in column && typeof (column as Samples)[0] !== "bigint";
  return Array.isArray(column) && column.every((value) => typeof value === "number");
}

function asSamples(column: unknown, what: string, input: string): Samples {
  if (column instanceof Float32Array) return column;
  if (isNumberArray(column)) return Array.isArray(column) ? Float64Array.from(column) : column;
  throw invalidArgument(`${what} of ${quote(input)} must be an array of numbers, such as a Float32Array.`, input);
}

function checkRange(column: Samples, channel: Channel, { input: { name, numbers }, firstIndex }: Feed): void {
  const exact = EXACT_ARRAYS[numbers];
  if (exact === undefined || column instanceof exact) return;
  const [min, max] = rangeOf(channel);
  const row = column.findIndex((value) => !(Number.isInteger(value) && value >= min && value <= max));
  if (row < 0) return;
  const message = `${quote(name)} takes ${numbers}, whole numbers from ${min} to ${max}, but sample ${firstIndex + row} is ${column[row]}.`;
  throw new StepwireError("OUT_OF_RANGE", message, { field: name, actual: column[row] });
}

function checkLength({ length }: Samples, which: string, feed: Feed): void {
  if (length === feed.length) return;
  const { name } = feed.input;
  const message = `The first column of ${quote(name)} has ${counted(feed.length, "sample")}, but ${which} has ${length}.`;
  throw new StepwireError("WRONG_LENGTH", message, { field: name, expected: feed.length, actual: length });
}

function fillFeed(feed: Feed, given: unknown, givenTimes: unknown): void {
  const { name, channels } = feed.input;
  if (!Array.isArray(given) || given.length !== channels.length) {
    const isFlat = ArrayBuffer.isView(given) || (Array.isArray(given) && typeof given[0] === "number");
    const other = Array.isArray(given) ? given.length : quote(given);
    const actual = isFlat ? "one array of samples. Put each channel's array in a list, as in push([x])" : other;
    const wanted = `a list of ${counted(channels.length, "column")}, one for each channel`;
    throw invalidArgument(`${quote(name)} takes ${wanted}, and was given ${actual}.`, name);
  }
  const columns = channels.map((channel, index) => {
    const samples = asSamples(given[index], "Each column", name);
    if (channel.kind === "integer") checkRange(samples, channel, feed);
    return samples;
  });
  const timesMs = givenTimes === undefined ? undefined : asSamples(givenTimes, "The times", name);
  feed.set(columns, timesMs);
  if (timesMs) checkLength(timesMs, "timesMs", feed);
  for (const column of columns) checkLength(column, "another", feed);
}

function byInputName(feeds: readonly Feed[], given: unknown): ReadonlyMap<string, unknown> {
  const names = feeds.map(({ input }) => input.name);
  if (!isRecord(given)) {
    if (names.length === 1) return new Map(names.map((name) => [name, given]));
    throw invalidArgument(`The pipeline has several inputs. Give samples and times by name: { ${listed(names)} }.`);
  }
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown === undefined) return new Map(Object.entries(given));
  throw invalidArgument(`There is no input ${quote(unknown)}. ${suggest(unknown, names)}`, unknown);
}

export function fillFeeds(feeds: readonly Feed[], samples: unknown, timesMs: unknown): void {
  if (feeds.length === 1 && !isRecord(samples) && !isRecord(timesMs)) {
    fillFeed(feeds[0] as Feed, samples, timesMs);
    return;
  }
  const columns = byInputName(feeds, samples);
  const times = timesMs === undefined ? undefined : byInputName(feeds, timesMs);
  for (const feed of feeds) {
    const { name } = feed.input;
    if (columns.has(name)) fillFeed(feed, columns.get(name), times?.get(name));
  }
}

/** Returns whether the samples have times. Throws if they need times and have none. */
export function checkTimes(feeds: readonly Feed[]): boolean {
  const withoutTimes = feeds.find(({ hasTimes, length }) => !hasTimes && length > 0);
  if (withoutTimes === undefined) return feeds.some(({ hasTimes }) => hasTimes);
  const { name } = withoutTimes.input;
  for (const { input, hasTimes, length } of feeds) {
    if (length === 0) continue;
    if (input.stageNeedingTimes !== undefined && !hasTimes) {
      const problem = `${quote(input.stageNeedingTimes)} needs the times of the samples.`;
      throw invalidArgument(`${problem} ${GIVE_TIMES}`, input.name);
    }
    if (hasTimes || length !== withoutTimes.length) {
      const problem = `The samples of ${quote(name)} have no times, so they cannot be put in order with those of ${quote(input.name)}.`;
      throw invalidArgument(`${problem} ${GIVE_TIMES}`, name);
    }
  }
  return false;
}

// Works out what every signal of a graph carries, and rejects a stage that cannot process its input.

import type { Channel } from "../bindings/index.js";
import type { Fail } from "../common/index.js";
import { counted, quote } from "../common/index.js";
import { type Graph, type Numbers, type Stage, splitSource } from "./description.js";
import { failInPart, failInStage } from "./errors.js";

const CHANNELS_MAX = 1024;
const BOARD_PAYLOAD_BYTES = 17;
const LETTERS: Readonly<Record<number, string>> = { 2: "xy", 3: "xyz", 4: "wxyz" };

export interface Signal {
  readonly channels: readonly Channel[];
  /** The input whose samples give it its indexes and times. */
  readonly input: string;
  /** A buffer has no output. This is the source whose latest sample it stores. */
  readonly bufferedSource?: string;
}

/** Some or all of a signal's channels. */
export interface Selection {
  readonly name: string;
  readonly input: string;
  /** The signal's channels before the selected ones. */
  readonly skipped: readonly Channel[];
  readonly channels: readonly Channel[];
}

export type Signals = ReadonlyMap<string, Signal>;

const FLOAT: Channel = { kind: "float", bytes: 4, signed: true };

export function channelOf(numbers: Numbers = "float"): Channel {
  if (numbers === "float") return FLOAT;
  return { kind: "integer", bytes: Number(numbers.replace(/\D+/, "")) / 8, signed: numbers.startsWith("int") };
}

export function rangeOf({ bytes, signed }: Channel): [min: number, max: number] {
  const values = 2 ** (8 * bytes);
  return signed ? [-values / 2, values / 2 - 1] : [0, values - 1];
}

/** The names of a signal's channels: letters such as x, y and z for two to four channels, otherwise numbers from 0. */
export function channelNames(count: number): string[] {
  return Array.from({ length: count }, (_, index) => LETTERS[count]?.[index] ?? String(index));
}

export function select(signals: Signals, source: string, fail: Fail = failInPart(source)): Selection {
  const [name, picked] = splitSource(source);
  const { channels, input, bufferedSource } = signals.get(name) ?? fail(`there is no ${quote(name)}.`);
  if (bufferedSource !== undefined)
    fail(`${quote(name)} is a buffer, which gives no samples. Read ${quote(bufferedSource)}.`);
  if (picked === undefined) return { name, input, skipped: [], channels };
  const names = channelNames(channels.length);
  const index = /^\d+$/.test(picked) ? Number(picked) : names.indexOf(picked);
  const channel =
    channels[index] ?? fail(`${quote(name)} has no channel ${quote(picked)}. It has ${names.join(", ")}.`);
  return { name, input, skipped: channels.slice(0, index), channels: [channel] };
}

/** A stage can only calculate with channels that all hold the same kind of number. Returns that kind. */
function numberOf({ name, channels }: Selection, fail: Fail): Channel {
  const [first = FLOAT] = channels;
  if (channels.some(({ kind }) => kind === "prefix")) {
    fail("it cannot calculate with an accounter's prefix. Put the accounter after it.");
  }
  if (
    channels.some(({ kind, bytes, signed }) => kind !== first.kind || bytes !== first.bytes || signed !== first.signed)
  ) {
    fail(`the channels of ${quote(name)} hold different kinds of number. Pick one, as in "${name}.0".`);
  }
  return first;
}

function scalarOf(source: Selection, fail: Fail): Channel {
  const number = numberOf(source, fail);
  if (source.channels.length === 1) return number;
  const has = `${quote(source.name)} has ${source.channels.length}`;
  const example = channelNames(source.channels.length).at(-1);
  return fail(`it takes one channel, and ${has}. Put rss before it, or pick one with channel=${example}.`);
}

/** Gives an integer channel a new size and sign. A float channel stays as it is. */
function resized(number: Channel, bytes: number, signed: boolean): Channel {
  return number.kind === "integer" ? { kind: "integer", bytes, signed } : FLOAT;
}

function mathResult({ operation, rhs = 0, signed }: Stage<"math">, number: Channel): Channel {
  const shiftedBytes = Math.floor(rhs / 8);
  const isSigned = signed ?? number.signed;
  if (operation === "leftShift") return resized(number, Math.min(4, number.bytes + shiftedBytes), isSigned);
  if (operation === "rightShift") return resized(number, Math.max(1, number.bytes - shiftedBytes), isSigned);
  if (operation === "sqrt" || operation === "abs") return resized(number, 4, false);
  return resized(number, 4, isSigned || operation === "subtract" || operation === "constant");
}

function detectorResult(stage: Stage, number: Channel): Channel {
  const form = stage.type === "pulse" ? stage.output : "mode" in stage ? stage.mode : undefined;
  if (form === "binary") return resized(number, 1, true);
  if (form === "differential") return resized(number, number.bytes, true);
  if (form === "zone" || form === "passFail" || form === "onDetect") return resized(number, 1, false);
  if (form === "width") return resized(number, 2, false);
  return form === "area" ? resized(number, 4, number.signed) : number;
}

function prefixFor(channels: readonly Channel[]): Channel {
  const room = BOARD_PAYLOAD_BYTES - channels.reduce((sum, { bytes }) => sum + bytes, 0);
  return { kind: "prefix", bytes: room >= 1 ? Math.min(4, room) : 4, signed: false };
}

/** A fuser may name a buffer, as it would on a board. The fuser then reads the buffer's source. */
export function fusedSources(stage: Stage<"fuser">, signals: Signals, fail?: Fail): Selection[] {
  return stage.with.map((source) => select(signals, signals.get(source)?.bufferedSource ?? source, fail));
}

export function resultOf(stage: Stage, source: Selection, signals: Signals, fail: Fail): readonly Channel[] {
  const { channels } = source;
  switch (stage.type) {
    case "buffer":
    case "passthrough":
    case "sample":
      return channels;
    case "accounter":
      return [prefixFor(channels), ...channels];
    case "packer":
      return Array.from({ length: stage.count }, () => channels).flat();
    case "fuser":
      return [source, ...fusedSources(stage, signals, fail)].flatMap((each) => each.channels);
    case "counter":
      return [resized(channels.find(({ kind }) => kind !== "prefix") ?? FLOAT, stage.outputBytes, false)];
    case "accumulator": {
      const number = scalarOf(source, fail);
      return [resized(number, stage.outputBytes, number.signed)];
    }
    case "average":
    case "highPass": {
      const number = numberOf(source, fail);
      return channels.map(() => resized(number, number.bytes, number.signed || stage.type === "highPass"));
    }
    case "math": {
      const result = mathResult(stage, numberOf(source, fail));
      return channels.map(() => result);
    }
    case "rms":
    case "rss": {
      if (channels.length < 2) fail(`it combines two channels or more, and ${quote(stage.source)} has one.`);
      const number = numberOf(source, fail);
      return [resized(number, number.bytes, false)];
    }
    case "time":
      return stage.mode === "absolute" ? channels : [detectorResult(stage, scalarOf(source, fail))];
    default:
      return [detectorResult(stage, scalarOf(source, fail))];
  }
}

/** Whether the value fits the 32 bits, signed or unsigned, in which a board holds an option or a state. */
export function isRawInteger(value: number): boolean {
  return Number.isInteger(value) && value >= -(2 ** 31) && value < 2 ** 32;
}

function checkIntegers(stage: Stage, fail: Fail): void {
  for (const [key, value] of Object.entries(stage)) {
    const wrong = [value].flat().find((each) => typeof each === "number" && !isRawInteger(each));
    if (wrong === undefined || key === "periodMs") continue;
    fail(`its input is integers, so ${key} must be a whole number of at most 32 bits, not ${wrong}.`);
  }
  if (stage.type === "math" && stage.operation === "exponent" && (stage.rhs ?? 0) < 0) {
    fail("its input is integers, so the exponent cannot be negative.");
  }
}

export function findSignals({ inputs, stages, feedback }: Graph): Signals {
  const signals = new Map<string, Signal>();
  for (const [input, { channels = 1, numbers }] of Object.entries(inputs)) {
    signals.set(input, { input, channels: Array(channels).fill(channelOf(numbers)) });
  }
  for (const [index, stage] of stages.entries()) {
    const fail = failInStage(stage, index);
    const source = select(signals, stage.source, fail);
    const channels = resultOf(stage, source, signals, fail);
    if (channels.length > CHANNELS_MAX) {
      fail(`it would give ${counted(channels.length, "channel")}, past the limit of ${CHANNELS_MAX}.`);
    }
    if (source.channels[0]?.kind === "integer") checkIntegers(stage, fail);
    signals.set(stage.name, {
      channels,
      input: source.input,
      ...(stage.type === "buffer" && { bufferedSource: stage.source }),
    });
  }
  for (const [index, { from, set, value }] of feedback.entries()) {
    const fail = failInPart(`Feedback ${index + 1}`);
    const { channels } = select(signals, from, fail);
    if (set !== undefined && value === undefined && (channels.length > 1 || channels[0]?.kind === "prefix")) {
      fail(`${quote(from)} does not give one plain number. Pick a channel, as in "${from}.1", or give a value.`);
    }
  }
  return signals;
}

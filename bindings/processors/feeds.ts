// The samples of one push: checked, and copied into the core a block at a time.

import { counted, quote, StepwireError } from "../../common/index.js";
import type { InputPlace } from "../../processors/plan.js";
import { type Channel, rangeOf } from "../../processors/signals.js";
import { f32, f64, i32 } from "../core.js";
import { PIPELINE } from "../generated/memory.js";
import { LANE_BYTES, SignalAt } from "../generated/pipeline.js";

type Samples =
  Float32Array | Float64Array | Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array;

const NO_COLUMNS: readonly Samples[] = [];
const EXACT_ARRAYS = {
  float: undefined,
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
};

export function badPush(message: string, field?: string): StepwireError {
  return new StepwireError("INVALID_ARGUMENT", message, { field });
}

function asSamples(column: unknown, what: string, input: string): Samples {
  if (column instanceof Float32Array) return column;
  if (ArrayBuffer.isView(column) && "length" in column && typeof (column as Samples)[0] !== "bigint") {
    return column as Samples;
  }
  if (Array.isArray(column) && column.every((value) => typeof value === "number")) return Float64Array.from(column);
  throw badPush(`${what} of ${quote(input)} must be an array of numbers, such as a Float32Array.`, input);
}

function checkRange(column: Samples, channel: Channel, { name, options }: InputPlace, firstIndex: number): void {
  const exact = EXACT_ARRAYS[options.numbers ?? "float"];
  if (exact === undefined || column instanceof exact) return;
  const [least, most] = rangeOf(channel);
  const row = column.findIndex((value) => !(Number.isInteger(value) && value >= least && value <= most));
  if (row < 0) return;
  const message = `${quote(name)} takes ${options.numbers}, whole numbers from ${least} to ${most}, but sample ${firstIndex + row} is ${column[row]}.`;
  throw new StepwireError("OUT_OF_RANGE", message, { field: name, actual: column[row] });
}

/** One input, and what it has been given in this push. */
export class Feed {
  /** The index of the push's first sample. */
  firstIndex = 0;
  length = 0;
  /** Samples that have gone into the core, before this block and in it. */
  done = 0;
  taken = 0;
  private columns: readonly Samples[] = NO_COLUMNS;
  private timesMs: Samples | undefined;

  constructor(readonly place: InputPlace) {}

  give(columns: unknown, timesMs: unknown): void {
    const { place } = this;
    const { name, channels } = place;
    if (!Array.isArray(columns) || columns.length !== channels.length) {
      const isBare = ArrayBuffer.isView(columns) || (Array.isArray(columns) && typeof columns[0] === "number");
      const counts = Array.isArray(columns) ? columns.length : "no such list";
      const given = isBare ? "bare samples. Put each channel's array in a list, as in push([x])" : counts;
      const wanted = `a list of ${counted(channels.length, "column")}, one for each channel`;
      throw badPush(`${quote(name)} takes ${wanted}, and was given ${given}.`, name);
    }
    this.columns = channels.map((channel, index) => {
      const samples = asSamples(columns[index], "Each column", name);
      if (channel.kind === "integer") checkRange(samples, channel, place, this.firstIndex);
      return samples;
    });
    this.timesMs = timesMs === undefined ? undefined : asSamples(timesMs, "The times", name);
    this.length = this.columns[0]?.length ?? 0;
    if (this.timesMs) this.checkLength(this.timesMs, "its times number");
    for (const column of this.columns) this.checkLength(column, "another has");
  }

  private checkLength({ length }: Samples, which: string): void {
    if (length === this.length) return;
    const { name } = this.place;
    const message = `The first column of ${quote(name)} has ${counted(this.length, "sample")}, but ${which} ${length}.`;
    throw new StepwireError("WRONG_LENGTH", message, { field: name, expected: this.length, actual: length });
  }

  /** Lets go of the caller's arrays, and counts the samples that went through. */
  clear(): void {
    this.firstIndex += this.done;
    this.length = 0;
    this.done = 0;
    this.columns = NO_COLUMNS;
    this.timesMs = undefined;
  }

  get timed(): boolean {
    return this.timesMs !== undefined || this.place.options.rateHz !== undefined;
  }

  /** When the next sample comes: its time or, with no times, its place in the push. */
  get turn(): number {
    const row = this.done + this.taken;
    if (row === this.length) return Number.POSITIVE_INFINITY;
    if (!this.timed) return row;
    const timeMs = this.timeOf(row);
    return Number.isFinite(timeMs) ? timeMs : Number.NEGATIVE_INFINITY;
  }

  private timeOf(row: number): number {
    return this.timesMs?.[row] ?? ((this.firstIndex + row) * 1000) / (this.place.options.rateHz ?? 1);
  }

  private partTaken(samples: Samples): Samples {
    return this.taken === samples.length ? samples : samples.subarray(this.done, this.done + this.taken);
  }

  /** Copies the samples that the block has taken. */
  load(columnBytes: number): void {
    const { place, columns, done, taken } = this;
    const lanes = place.channels[0]?.kind === "float" ? f32 : i32;
    for (let channel = 0; channel < columns.length; channel++) {
      lanes.set(this.partTaken(columns[channel] as Samples), (place.columns + channel * columnBytes) / LANE_BYTES);
    }
    const times = place.times / f64.BYTES_PER_ELEMENT;
    if (this.timesMs) f64.set(this.partTaken(this.timesMs), times);
    else if (this.timed) for (let row = 0; row < taken; row++) f64[times + row] = this.timeOf(done + row);
    i32[(PIPELINE + place.signal + SignalAt.Count) / LANE_BYTES] = taken;
  }
}

/** Takes samples from several inputs in order of time, one tick for those that coincide. Returns the number of ticks. */
export function interleave(feeds: readonly Feed[], ticksMax: number): number {
  for (let tick = 0; tick < ticksMax; tick++) {
    let turn = Number.POSITIVE_INFINITY;
    for (const feed of feeds) turn = Math.min(turn, feed.turn);
    if (turn === Number.POSITIVE_INFINITY) return tick;
    for (const feed of feeds) {
      if (feed.turn === turn) i32[feed.place.ticks / LANE_BYTES + feed.taken++] = tick;
    }
  }
  return ticksMax;
}

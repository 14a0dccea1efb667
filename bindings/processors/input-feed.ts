// Copies the samples of one push into the core, a block at a time.

import { f32, f64, i32 } from "../core.js";
import { PIPELINE } from "../generated/memory.js";
import { LANE_BYTES, SignalAt } from "../generated/pipeline.js";
import type { InputPlan } from "./plan.js";

export type Samples =
  Float32Array | Float64Array | Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array;

const NO_COLUMNS: readonly Samples[] = [];

/** One input, and the samples that it has been given in the current push. */
export class InputFeed<Input extends InputPlan = InputPlan> {
  /** The index of the push's first sample, counted over all pushes. */
  firstIndex = 0;
  length = 0;
  /** How many samples of this push went into earlier blocks. */
  done = 0;
  /** How many samples go into the current block. */
  taken = 0;
  private columns: readonly Samples[] = NO_COLUMNS;
  private timesMs: Samples | undefined;

  constructor(readonly input: Input) {}

  /** The caller has checked that there is a column for each channel, and that all arrays have the same length. */
  set(columns: readonly Samples[], timesMs: Samples | undefined): void {
    this.columns = columns;
    this.timesMs = timesMs;
    this.length = columns[0]?.length ?? 0;
  }

  /** Releases the caller's arrays, and counts the samples that were processed. */
  clear(): void {
    this.firstIndex += this.done;
    this.done = 0;
    this.set(NO_COLUMNS, undefined);
  }

  get hasTimes(): boolean {
    return this.timesMs !== undefined || this.input.rateHz !== undefined;
  }

  /** The sort key of the next sample: its time or, if there are no times, its row. Infinity after the last sample. */
  get nextKey(): number {
    const row = this.done + this.taken;
    if (row === this.length) return Number.POSITIVE_INFINITY;
    if (!this.hasTimes) return row;
    const timeMs = this.timeOf(row);
    return Number.isFinite(timeMs) ? timeMs : Number.NEGATIVE_INFINITY;
  }

  private timeOf(row: number): number {
    return this.timesMs?.[row] ?? ((this.firstIndex + row) * 1000) / (this.input.rateHz ?? 1);
  }

  private blockOf(samples: Samples): Samples {
    return this.taken === samples.length ? samples : samples.subarray(this.done, this.done + this.taken);
  }

  loadBlock(columnBytes: number): void {
    const { input, columns, done, taken } = this;
    const lanes = input.channels[0]?.kind === "float" ? f32 : i32;
    for (let channel = 0; channel < columns.length; channel++) {
      lanes.set(this.blockOf(columns[channel] as Samples), (input.columns + channel * columnBytes) / LANE_BYTES);
    }
    const times = input.times / f64.BYTES_PER_ELEMENT;
    if (this.timesMs) f64.set(this.blockOf(this.timesMs), times);
    else if (this.hasTimes) for (let row = 0; row < taken; row++) f64[times + row] = this.timeOf(done + row);
    i32[(PIPELINE + input.signal + SignalAt.Count) / LANE_BYTES] = taken;
  }
}

/**
 * Fills a block with the samples of several inputs, in order of time. Each distinct time is one tick, so samples that
 * have the same time share a tick. Returns the number of ticks.
 */
export function interleave(feeds: readonly InputFeed[], ticksMax: number): number {
  for (let tick = 0; tick < ticksMax; tick++) {
    let earliest = Number.POSITIVE_INFINITY;
    for (const feed of feeds) earliest = Math.min(earliest, feed.nextKey);
    if (earliest === Number.POSITIVE_INFINITY) return tick;
    for (const feed of feeds) {
      if (feed.nextKey === earliest) i32[feed.input.ticks / LANE_BYTES + feed.taken++] = tick;
    }
  }
  return ticksMax;
}

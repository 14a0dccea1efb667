// Copies an output's rows from the core, one block after another, into arrays that belong to the caller.

import { f32, f64, i32 } from "../core.js";
import { PIPELINE } from "../generated/memory.js";
import { LANE_BYTES, SignalAt } from "../generated/pipeline.js";
import type { Channel, OutputPlan } from "./plan.js";

/** Floats give a Float32Array, integers an Int32Array or a Uint32Array, and an accounter's prefix a Float64Array. */
export type OutputColumn = Float32Array | Int32Array | Uint32Array | Float64Array;

export interface PipelineOutput {
  /** The length of every array here. */
  readonly count: number;
  /** One for each channel. */
  readonly columns: readonly OutputColumn[];
  /** For each row, the index of the input sample that caused it. Indexes count from the first sample ever pushed. */
  readonly index: Float64Array;
  /** That sample's time, if the samples have times. */
  readonly timesMs?: Float64Array;
}

type ArrayType = new (length: number) => OutputColumn;

interface CoreColumn {
  readonly type: ArrayType;
  readonly heap: OutputColumn;
  readonly start: number;
  /** The core holds a prefix as two columns of 32-bit halves. This is where the column of upper halves starts. */
  readonly upperStart: number | undefined;
}

/** An array that must grow gets the size that the output rate so far predicts, multiplied by this factor. */
const HEADROOM = 1.25;
/** Up to this many rows, a loop is quicker than making a view to copy from. */
const FEW_ROWS = 24;

const u32 = new Uint32Array(i32.buffer);

/** A result. It remembers the full arrays behind its columns, so that `into` can only overwrite arrays that we made. */
class Rows implements PipelineOutput {
  readonly count: number;
  readonly columns: readonly OutputColumn[];
  readonly index: Float64Array;
  declare readonly timesMs?: Float64Array;
  readonly #arrays: OutputColumn[];

  constructor(count: number, arrays: OutputColumn[], channelCount: number, hasTimes: boolean) {
    const cut = (array: OutputColumn): OutputColumn => (array.length === count ? array : array.subarray(0, count));
    this.count = count;
    this.columns = arrays.slice(0, channelCount).map(cut);
    this.index = cut(arrays[channelCount] as OutputColumn) as Float64Array;
    if (hasTimes) this.timesMs = cut(arrays[channelCount + 1] as OutputColumn) as Float64Array;
    this.#arrays = arrays;
  }

  static arraysOf(earlier: unknown): readonly OutputColumn[] | undefined {
    return typeof earlier === "object" && earlier !== null && #arrays in earlier ? earlier.#arrays : undefined;
  }
}

function doublesAt(address: number): CoreColumn {
  return { type: Float64Array, heap: f64, start: address / f64.BYTES_PER_ELEMENT, upperStart: undefined };
}

function coreColumnOf({ kind, bytes, signed }: Channel, address: number, columnBytes: number): CoreColumn {
  const start = address / LANE_BYTES;
  if (kind === "prefix") return { type: Float64Array, heap: i32, start, upperStart: start + columnBytes / LANE_BYTES };
  if (kind === "float") return { type: Float32Array, heap: f32, start, upperStart: undefined };
  const [type, heap] = signed || bytes < 4 ? [Int32Array, i32] : [Uint32Array, u32];
  return { type, heap, start, upperStart: undefined };
}

function copyRows({ heap, start, upperStart }: CoreColumn, array: OutputColumn, first: number, rows: number): void {
  if (upperStart !== undefined) {
    const halves = new Int32Array(array.buffer, first * array.BYTES_PER_ELEMENT, 2 * rows);
    for (let row = 0; row < rows; row++) {
      halves[2 * row] = i32[start + row] as number;
      halves[2 * row + 1] = i32[upperStart + row] as number;
    }
  } else if (rows > FEW_ROWS) {
    array.set(heap.subarray(start, start + rows), first);
  } else {
    for (let row = 0; row < rows; row++) array[first + row] = heap[start + row] as number;
  }
}

export class Collector {
  /** One for each channel, then one for the indexes and one for the times. */
  private readonly coreColumns: CoreColumn[] = [];
  private arrays: (OutputColumn | undefined)[] = [];
  private count = 0;
  private hasTimes = false;

  constructor(
    readonly output: OutputPlan,
    columnBytes: number,
  ) {
    let address = output.columns;
    for (const channel of output.channels) {
      this.coreColumns.push(coreColumnOf(channel, address, columnBytes));
      address += (channel.kind === "prefix" ? 2 : 1) * columnBytes;
    }
    this.coreColumns.push(doublesAt(output.indexes), doublesAt(output.times));
  }

  begin(hasTimes: boolean, into: unknown): void {
    const earlier = Rows.arraysOf(into);
    this.arrays = [];
    for (let index = 0; index < this.coreColumns.length - (hasTimes ? 0 : 1); index++) {
      const array = earlier?.[index];
      // A buffer that was sent to another thread has no length, and cannot be used.
      this.arrays.push(array?.length && array.constructor === this.coreColumns[index]?.type ? array : undefined);
    }
    this.count = 0;
    this.hasTimes = hasTimes;
  }

  /** Appends the rows of one block. So far, `done` of the input's `length` samples have been processed. */
  collect(done: number, length: number): void {
    const rows = i32[(PIPELINE + this.output.signal + SignalAt.Count) / LANE_BYTES] as number;
    if (rows === 0) return;
    const { arrays, count } = this;
    const needed = count + rows;
    for (let index = 0; index < arrays.length; index++) {
      const column = this.coreColumns[index] as CoreColumn;
      let array = arrays[index];
      if (array === undefined || array.length < needed) {
        const expected = done === length ? needed : Math.min(length, Math.ceil((needed * length * HEADROOM) / done));
        const larger = new column.type(expected);
        if (array !== undefined && count > 0) larger.set(array.subarray(0, count));
        array = larger;
        arrays[index] = array;
      }
      copyRows(column, array, count, rows);
    }
    this.count = needed;
  }

  finish(): PipelineOutput {
    const arrays = this.arrays.map((array, index) => array ?? new (this.coreColumns[index] as CoreColumn).type(0));
    this.arrays = [];
    return new Rows(this.count, arrays, this.output.channels.length, this.hasTimes);
  }
}

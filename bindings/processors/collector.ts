// Gathers an output's rows from the core, block after block, into arrays that belong to the caller.

import type { OutputPlace } from "../../processors/plan.js";
import type { Channel } from "../../processors/signals.js";
import { f32, f64, i32 } from "../core.js";
import { PIPELINE } from "../generated/memory.js";
import { LANE_BYTES, SignalAt } from "../generated/pipeline.js";

/** Floats give a Float32Array, integers an Int32Array or a Uint32Array, and an accounter's prefix a Float64Array. */
export type OutputColumn = Float32Array | Int32Array | Uint32Array | Float64Array;

export interface PipelineOutput {
  /** The length of every array here. */
  readonly count: number;
  /** One for each channel. */
  readonly columns: readonly OutputColumn[];
  /** The input sample that brought each row about, counted from the first that was ever pushed. */
  readonly index: Float64Array;
  /** That sample's time, if the samples have times. */
  readonly timesMs?: Float64Array;
}

type ArrayType = new (length: number) => OutputColumn;

/** A column in the core. */
interface Track {
  readonly type: ArrayType;
  readonly heap: OutputColumn;
  readonly start: number;
  /** Where the upper halves start, if the core holds this column's doubles in two. */
  readonly upperStart: number | undefined;
}

/** Room for a rate of output a little above that so far. */
const HEADROOM = 1.25;
/** Up to here a loop is quicker than making a view to copy from. */
const FEW_ROWS = 24;

const u32 = new Uint32Array(i32.buffer);

/** It knows the arrays behind it, so that `into` writes over nothing else. */
class Rows implements PipelineOutput {
  readonly count: number;
  readonly columns: readonly OutputColumn[];
  readonly index: Float64Array;
  declare readonly timesMs?: Float64Array;
  readonly #stores: OutputColumn[];

  constructor(count: number, stores: OutputColumn[], channelCount: number, timed: boolean) {
    const cut = (store: OutputColumn): OutputColumn => (store.length === count ? store : store.subarray(0, count));
    this.count = count;
    this.columns = stores.slice(0, channelCount).map(cut);
    this.index = cut(stores[channelCount] as OutputColumn) as Float64Array;
    if (timed) this.timesMs = cut(stores[channelCount + 1] as OutputColumn) as Float64Array;
    this.#stores = stores;
  }

  static storesOf(earlier: unknown): readonly OutputColumn[] | undefined {
    return typeof earlier === "object" && earlier !== null && #stores in earlier ? earlier.#stores : undefined;
  }
}

function doublesAt(address: number): Track {
  return { type: Float64Array, heap: f64, start: address / f64.BYTES_PER_ELEMENT, upperStart: undefined };
}

function trackOf({ kind, bytes, signed }: Channel, address: number, columnBytes: number): Track {
  const start = address / LANE_BYTES;
  if (kind === "prefix") return { type: Float64Array, heap: i32, start, upperStart: start + columnBytes / LANE_BYTES };
  if (kind === "float") return { type: Float32Array, heap: f32, start, upperStart: undefined };
  const [type, heap] = signed || bytes < 4 ? [Int32Array, i32] : [Uint32Array, u32];
  return { type, heap, start, upperStart: undefined };
}

function copyRows({ heap, start, upperStart }: Track, store: OutputColumn, first: number, rows: number): void {
  if (upperStart !== undefined) {
    const halves = new Int32Array(store.buffer, first * store.BYTES_PER_ELEMENT, 2 * rows);
    for (let row = 0; row < rows; row++) {
      halves[2 * row] = i32[start + row] as number;
      halves[2 * row + 1] = i32[upperStart + row] as number;
    }
  } else if (rows > FEW_ROWS) {
    store.set(heap.subarray(start, start + rows), first);
  } else {
    for (let row = 0; row < rows; row++) store[first + row] = heap[start + row] as number;
  }
}

export class Collector {
  /** The channels, the indexes and the times. */
  private readonly tracks: Track[] = [];
  private stores: (OutputColumn | undefined)[] = [];
  private count = 0;
  private timed = false;

  constructor(
    readonly place: OutputPlace,
    columnBytes: number,
  ) {
    let address = place.columns;
    for (const channel of place.channels) {
      this.tracks.push(trackOf(channel, address, columnBytes));
      address += (channel.kind === "prefix" ? 2 : 1) * columnBytes;
    }
    this.tracks.push(doublesAt(place.indexes), doublesAt(place.times));
  }

  begin(timed: boolean, into: unknown): void {
    const earlier = Rows.storesOf(into);
    this.stores = [];
    for (let index = 0; index < this.tracks.length - (timed ? 0 : 1); index++) {
      const store = earlier?.[index];
      // A buffer that was sent to another thread has no length, and cannot be used.
      this.stores.push(store?.length && store.constructor === this.tracks[index]?.type ? store : undefined);
    }
    this.count = 0;
    this.timed = timed;
  }

  /** Takes the rows of a block, after which `done` of the input's `length` samples have been through. */
  collect(done: number, length: number): void {
    const rows = i32[(PIPELINE + this.place.signal + SignalAt.Count) / LANE_BYTES] as number;
    if (rows === 0) return;
    const { stores, count } = this;
    const needed = count + rows;
    for (let index = 0; index < stores.length; index++) {
      const track = this.tracks[index] as Track;
      let store = stores[index];
      if (store === undefined || store.length < needed) {
        const expected = done === length ? needed : Math.min(length, Math.ceil((needed * length * HEADROOM) / done));
        const larger = new track.type(expected);
        if (store !== undefined && count > 0) larger.set(store.subarray(0, count));
        store = larger;
        stores[index] = store;
      }
      copyRows(track, store, count, rows);
    }
    this.count = needed;
  }

  finish(): PipelineOutput {
    const stores = this.stores.map((store, index) => store ?? new (this.tracks[index] as Track).type(0));
    this.stores = [];
    return new Rows(this.count, stores, this.place.channels.length, this.timed);
  }
}

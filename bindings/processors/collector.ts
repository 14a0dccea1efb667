// Gathers an output's rows from the core, block after block, into arrays that belong to the caller.

import { bufferFor } from "../codec/columns.js";
import { i32, u8 } from "../core.js";
import { PIPELINE } from "../generated/memory.js";
import { LANE_BYTES, SignalAt } from "../generated/pipeline.js";
import type { OutputPlace } from "./plan.js";
import type { Channel } from "./signals.js";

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

type ArrayType = typeof Float32Array | typeof Int32Array | typeof Uint32Array | typeof Float64Array;

interface Track {
  readonly type: ArrayType;
  readonly address: number;
  /** Where the upper halves are, if the core holds this column's doubles in two. */
  readonly upperHalves: number | undefined;
  readonly earlier: unknown;
  bytes: Uint8Array;
}

const EMPTY = new Uint8Array(0);
/** Room for a rate of output a little above that so far. */
const HEADROOM = 1.25;

function typeOf({ kind, bytes, signed }: Channel): ArrayType {
  if (kind !== "integer") return kind === "float" ? Float32Array : Float64Array;
  return signed || bytes < 4 ? Int32Array : Uint32Array;
}

function joinHalves({ address, upperHalves = 0, bytes }: Track, first: number, rows: number): void {
  const halves = new Int32Array(bytes.buffer, first * Float64Array.BYTES_PER_ELEMENT, 2 * rows);
  for (let row = 0; row < rows; row++) {
    halves[2 * row] = i32[address / LANE_BYTES + row] ?? 0;
    halves[2 * row + 1] = i32[upperHalves / LANE_BYTES + row] ?? 0;
  }
}

export class Collector {
  private readonly tracks: Track[] = [];
  private count = 0;
  private capacity = 0;

  /** `taken` has the buffers that `into` must not lend, because they are being read or written already. */
  constructor(
    readonly place: OutputPlace,
    columnBytes: number,
    timed: boolean,
    into: PipelineOutput | undefined,
    private readonly taken: ArrayBufferLike[],
  ) {
    const add = (type: ArrayType, address: number, earlier: unknown, upperHalves?: number): void => {
      this.tracks.push({ type, address, upperHalves, earlier, bytes: EMPTY });
    };
    let address = place.columns;
    for (const [index, channel] of place.channels.entries()) {
      const isSplit = channel.kind === "prefix";
      add(typeOf(channel), address, into?.columns?.[index], isSplit ? address + columnBytes : undefined);
      address += (isSplit ? 2 : 1) * columnBytes;
    }
    add(Float64Array, place.indexes, into?.index);
    if (timed) add(Float64Array, place.times, into?.timesMs);
  }

  /** Takes the rows of a block, after which `done` of the input's `length` samples have been through. */
  collect(done: number, length: number): void {
    const rows = i32[(PIPELINE + this.place.signal + SignalAt.Count) / LANE_BYTES] ?? 0;
    if (rows === 0) return;
    const count = this.count + rows;
    if (count > this.capacity) {
      const expected = done === length ? count : Math.ceil((count * length * HEADROOM) / done);
      this.grow(count, Math.min(length, expected));
    }
    for (const track of this.tracks) {
      const { address, type, bytes } = track;
      const rowBytes = type.BYTES_PER_ELEMENT;
      if (track.upperHalves !== undefined) joinHalves(track, this.count, rows);
      else bytes.set(u8.subarray(address, address + rows * rowBytes), this.count * rowBytes);
    }
    this.count = count;
  }

  /** An earlier result is used for as long as it holds the rows that are `needed`. */
  private grow(needed: number, expected: number): void {
    this.capacity = Number.POSITIVE_INFINITY;
    for (const track of this.tracks) {
      const { earlier, type, bytes } = track;
      if (bytes.length < needed * type.BYTES_PER_ELEMENT) {
        const fits = ArrayBuffer.isView(earlier) && earlier.buffer.byteLength >= needed * type.BYTES_PER_ELEMENT;
        const buffer = bufferFor(earlier, type, fits && bytes === EMPTY ? needed : expected, this.taken);
        if (earlier !== undefined) this.taken.push(buffer);
        track.bytes = new Uint8Array(buffer);
        track.bytes.set(bytes.subarray(0, this.count * type.BYTES_PER_ELEMENT));
      }
      this.capacity = Math.min(this.capacity, Math.floor(track.bytes.length / type.BYTES_PER_ELEMENT));
    }
  }

  finish(): PipelineOutput {
    const { count } = this;
    if (count === 0) this.keepEarlierMemory();
    const arrays = this.tracks.map(({ type, bytes }) => new type(bytes.buffer as ArrayBuffer, 0, count));
    const [index, timesMs] = arrays.splice(this.place.channels.length) as [Float64Array, Float64Array?];
    return timesMs ? { count, columns: arrays, index, timesMs } : { count, columns: arrays, index };
  }

  /** So that a block with no output does not cost the next one its `into`. */
  private keepEarlierMemory(): void {
    for (const track of this.tracks) {
      if (track.earlier === undefined) continue;
      track.bytes = new Uint8Array(bufferFor(track.earlier, track.type, 0, this.taken));
      this.taken.push(track.bytes.buffer);
    }
  }
}

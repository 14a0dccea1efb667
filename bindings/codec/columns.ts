import { counted } from "../../common/index.js";
import { decodeBlock, u8 } from "../core.js";
import { FRAME } from "../generated/memory.js";
import { commandError } from "./errors.js";
import type { Column, ColumnPlan, ColumnType } from "./plans.js";

export interface Batch<Columns = Record<string, Column>> {
  /** The length of every column: one row per good frame or, if the layout repeats, per item. */
  readonly count: number;
  readonly columns: Columns;
  /** Frames left out because `decode` would have rejected them, or matched them to another layout. */
  readonly rejected: number;
}

/** Only buffers that this module allocated are overwritten, whatever the caller passes as `into`. */
const ownBuffers = new WeakSet<ArrayBufferLike>();

function bufferFor(
  earlier: unknown,
  type: ColumnType,
  rows: number,
  taken: readonly ArrayBufferLike[],
): ArrayBufferLike {
  const bytes = rows * type.BYTES_PER_ELEMENT;
  const reusable = ArrayBuffer.isView(earlier) ? earlier.buffer : undefined;
  if (reusable && reusable.byteLength >= Math.max(bytes, 1) && ownBuffers.has(reusable) && !taken.includes(reusable)) {
    return reusable;
  }
  const buffer = new ArrayBuffer(bytes);
  ownBuffers.add(buffer);
  return buffer;
}

export class ColumnDecoder {
  constructor(private readonly plan: ColumnPlan) {}

  decode(frames: Uint8Array, into: Batch<object> | undefined): Batch {
    const { resident, command, frameBytes, rowsPerFrame, framesPerBlock, outputs } = this.plan;
    const spare = frames.length % frameBytes;
    if (spare !== 0) {
      const message = `${counted(frames.length, "byte")} are not a whole number of ${frameBytes}-byte frames. Keep the last ${spare} for the next call.`;
      const facts = { offset: frames.length - spare, expected: frameBytes, actual: spare };
      throw commandError("WRONG_LENGTH", command, message, facts);
    }
    const frameCount = frames.length / frameBytes;
    const earlier = new Map(Object.entries(into?.columns ?? {}));
    const taken = [frames.buffer];
    const targets = outputs.map((output) => {
      const buffer = bufferFor(earlier.get(output.name), output.type, frameCount * rowsPerFrame, taken);
      taken.push(buffer);
      return { ...output, bytes: new Uint8Array(buffer) };
    });
    const address = resident.address();
    let count = 0;
    for (let first = 0; first < frameCount; first += framesPerBlock) {
      const blockFrames = Math.min(framesPerBlock, frameCount - first);
      u8.set(frames.subarray(first * frameBytes, (first + blockFrames) * frameBytes), FRAME);
      const rows = decodeBlock(address, blockFrames) * rowsPerFrame;
      for (const { type, address: from, bytes } of targets) {
        bytes.set(u8.subarray(from, from + rows * type.BYTES_PER_ELEMENT), count * type.BYTES_PER_ELEMENT);
      }
      count += rows;
    }
    const columns = Object.fromEntries(
      targets.map(({ name, type, bytes }) => [name, new type(bytes.buffer, 0, count)]),
    );
    return { count, columns, rejected: frameCount - count / rowsPerFrame };
  }
}

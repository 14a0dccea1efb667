import { counted, StepwireError } from "../../common/index.js";
import type { Layout } from "../../language/model.js";
import { type Column, type ColumnPlan, type ColumnType, compileColumns } from "../../language/plan/column-plan.js";
import { decodeBlock, u8 } from "../core.js";
import { FRAME } from "../generated/memory.js";
import { ResidentPlan } from "./resident.js";

export interface Batch<Columns = Record<string, Column>> {
  /** The length of every column: one row per good frame or, if the layout repeats, per item. */
  readonly count: number;
  readonly columns: Columns;
  /** Frames left out because `decode` would have refused them, or given them another layout. */
  readonly rejected: number;
}

/** Only memory that this module allocated is written over, whatever is passed as `into`. */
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
  private readonly plan: ColumnPlan;
  private readonly resident: ResidentPlan;
  private readonly command: string;

  constructor(layouts: readonly Layout[], layout: Layout) {
    this.plan = compileColumns(layouts, layout);
    this.resident = new ResidentPlan(this.plan.bytes);
    this.command = layout.body.command;
  }

  decode(frames: Uint8Array, into: Batch<object> | undefined): Batch {
    const { frameBytes, rowsPerFrame, framesPerBlock, outputs } = this.plan;
    const spare = frames.length % frameBytes;
    if (spare !== 0) {
      const { command } = this;
      const message = `${command}: ${counted(frames.length, "byte")} are not a whole number of ${frameBytes}-byte frames. Keep the last ${spare} for the next call.`;
      throw new StepwireError("WRONG_LENGTH", message, {
        command,
        offset: frames.length - spare,
        expected: frameBytes,
        actual: spare,
      });
    }
    const frameCount = frames.length / frameBytes;
    const earlier = new Map(Object.entries(into?.columns ?? {}));
    const taken = [frames.buffer];
    const targets = outputs.map((output) => {
      const buffer = bufferFor(earlier.get(output.name), output.type, frameCount * rowsPerFrame, taken);
      taken.push(buffer);
      return { ...output, bytes: new Uint8Array(buffer) };
    });
    const address = this.resident.address();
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

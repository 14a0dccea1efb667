import * as core from "../core.js";
import { REPORT, TAPE, WIRE } from "../generated/memory.js";
import { FramerState, Report } from "../generated/status.js";
import { copyOut, copyToSlab, coreView, NOTHING } from "./copy.js";
import { requireBytes } from "./decoder.js";
import { reportWord } from "./faults.js";
import type { ResidentPlan } from "./resident.js";

const { cutFrames, i32, u8 } = core;

const FIRST_WORD = TAPE / 4;
/** Even if these and a longest pending frame hold only frames of one byte, the tape and its slack have a slot for each. */
const PIECE_BYTES = 1 << 15;

/**
 * Cuts a byte stream into frames. Any cut of the stream into chunks gives the same frames.
 *
 * @example
 * const framer = protocol.framer("READ_HOLDING_REGISTERS");
 * socket.on("data", (chunk) => {
 *   for (const bytes of framer.push(chunk)) console.log(protocol.decode("READ_HOLDING_REGISTERS", bytes));
 * });
 */
export interface Framer {
  /** Bytes that belonged to no frame, and how many separate runs they came in. */
  readonly damagedBytes: number;
  readonly damagedRuns: number;
  /** The frames that this chunk completes, as they were on the wire. */
  push(chunk: Uint8Array): Uint8Array[];
  /** For the end of the stream: any frames among the bytes held back. The rest is damage. */
  flush(): Uint8Array[];
}

/** Views of one copy of the bytes, since a buffer each would cost ten times as much as finding the frames. */
function framesOnTape(count: number, size: number): Uint8Array[] {
  const { buffer, byteOffset } = copyToSlab(coreView(WIRE, size));
  const frames = new Array<Uint8Array>(count);
  for (let index = 0, word = FIRST_WORD; index < count; index++, word += 2) {
    const start = i32[word] as number;
    frames[index] = new Uint8Array(buffer, byteOffset + start, (i32[word + 1] as number) - start);
  }
  return frames;
}

export class StreamFramer implements Framer {
  damagedBytes = 0;
  damagedRuns = 0;
  /** The start of a frame whose end has not come. */
  pending = NOTHING;
  private state = FramerState.InStep;

  /** The plan may be changed between chunks. */
  constructor(
    private readonly command: string,
    public plan: ResidentPlan,
  ) {}

  push(chunk: Uint8Array): Uint8Array[] {
    requireBytes(this.command, chunk);
    if (chunk.length <= PIECE_BYTES) return this.cut(chunk, false);
    const frames: Uint8Array[] = [];
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      for (const frame of this.cut(chunk.subarray(at, at + PIECE_BYTES), false)) frames.push(frame);
    }
    return frames;
  }

  flush(): Uint8Array[] {
    return this.cut(NOTHING, true);
  }

  private cut(piece: Uint8Array, final: boolean): Uint8Array[] {
    const size = this.pending.length + piece.length;
    u8.set(this.pending, WIRE);
    u8.set(piece, WIRE + this.pending.length);
    i32[(REPORT + Report.FramerState) / 4] = this.state;
    const count = cutFrames(this.plan.address(), size, Number(final));
    const consumed = reportWord(Report.ConsumedBytes);
    this.state = reportWord(Report.FramerState);
    this.damagedBytes += reportWord(Report.DamagedBytes);
    this.damagedRuns += reportWord(Report.DamagedRuns);
    this.pending = consumed === size ? NOTHING : copyOut(coreView(WIRE + consumed, size - consumed), false);
    return count === 0 ? [] : framesOnTape(count, consumed);
  }
}

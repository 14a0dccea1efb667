import { cutFrames, i32, u8 } from "../core.js";
import { REPORT, SLOTS_MAX, TAPE, WIRE } from "../generated/memory.js";
import { FramerState, Report } from "../generated/status.js";
import type { ResidentPlan } from "../plan/resident.js";
import { copyOut } from "./copy.js";
import { requireBytes } from "./decoder.js";
import { reportWord } from "./faults.js";

/** Small enough that the tape has a slot for every frame, even of one byte each. */
const PIECE_BYTES = SLOTS_MAX >> 4;
const NOTHING: Uint8Array = new Uint8Array(0);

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
    const frames: Uint8Array[] = [];
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      this.cut(chunk.subarray(at, at + PIECE_BYTES), false, frames);
    }
    return frames;
  }

  flush(): Uint8Array[] {
    const frames: Uint8Array[] = [];
    this.cut(NOTHING, true, frames);
    return frames;
  }

  private cut(piece: Uint8Array, final: boolean, frames: Uint8Array[]): void {
    const size = this.pending.length + piece.length;
    u8.set(this.pending, WIRE);
    u8.set(piece, WIRE + this.pending.length);
    i32[(REPORT + Report.FramerState) / 4] = this.state;
    const count = cutFrames(this.plan.address(), size, Number(final));
    const consumed = reportWord(Report.ConsumedBytes);
    this.state = reportWord(Report.FramerState);
    this.damagedBytes += reportWord(Report.DamagedBytes);
    this.damagedRuns += reportWord(Report.DamagedRuns);
    const copy = count > 0 ? copyOut(WIRE, size, false) : undefined;
    this.pending =
      consumed === size ? NOTHING : (copy?.subarray(consumed) ?? copyOut(WIRE + consumed, size - consumed, false));
    if (copy === undefined) return;
    const { buffer, byteOffset } = copy;
    for (let word = TAPE / 4; word < TAPE / 4 + 2 * count; word += 2) {
      const start = i32[word] as number;
      frames.push(new Uint8Array(buffer, byteOffset + start, (i32[word + 1] as number) - start));
    }
  }
}

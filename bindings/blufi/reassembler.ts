// Joins BluFi frames into messages.
//
// The core holds the state and the unfinished message of one reassembler: the one that ran last. When another one runs,
// they are copied out. Only the state is ever copied back. The saved bytes are joined to the rest when the message ends.

import { coreView } from "../codec/copy.js";
import * as core from "../core.js";
import {
  CRC_BYTES,
  DATA_BYTES_MAX,
  FrameHeader,
  HEADER_BYTES,
  RECEIVER_BYTES,
  ReceiverAt,
  ReceiveStatus,
  type Strictness,
} from "../generated/blufi.js";
import * as memory from "../generated/memory.js";
import { copyFromCore } from "./copy.js";
import type { Cipher } from "./fragment.js";

// V8 folds a local constant into the code, but looks an import up at each use. These are not destructured, because a
// bundler would then keep this module in programs that do not use BluFi.
const u8 = core.u8;
const takeFrame = core.takeFrame;
const FRAME = memory.FRAME;
const PARTIAL = ReceiveStatus.Partial;
const ENCRYPTED = ReceiveStatus.Encrypted;

const LONGEST_FRAME_BYTES = HEADER_BYTES + DATA_BYTES_MAX + CRC_BYTES;

export type ReceiveFault = Exclude<ReceiveStatus, ReceiveStatus.Partial | ReceiveStatus.Encrypted>;

export interface Message {
  readonly type: number;
  readonly payload: Uint8Array;
}

/**
 * Separate from the reassembler, because this module keeps the last state that ran, and must not keep a key in memory.
 */
class ReassemblyState {
  readonly fields = new Int32Array(RECEIVER_BYTES / 4);
  /** Has room for the whole message. Its first `savedBytes` have been copied out of the core. */
  saved: Uint8Array | undefined;
  savedBytes = 0;

  save(totalBytes: number, filledBytes: number): Uint8Array {
    this.saved ??= new Uint8Array(totalBytes);
    this.saved.set(coreView(memory.BLUFI_MESSAGE + this.savedBytes, filledBytes - this.savedBytes), this.savedBytes);
    this.savedBytes = filledBytes;
    return this.saved;
  }
}

let loaded = /* @__PURE__ */ new ReassemblyState();

function loadedField(field: ReceiverAt): number {
  return core.i32[(memory.BLUFI_RECEIVER + field) >> 2] as number;
}

function load(state: ReassemblyState): void {
  const start = memory.BLUFI_RECEIVER / 4;
  loaded.fields.set(core.i32.subarray(start, start + RECEIVER_BYTES / 4));
  if (loadedField(ReceiverAt.Filled) > 0) loaded.save(loadedField(ReceiverAt.Total), loadedField(ReceiverAt.Filled));
  core.i32.set(state.fields, start);
  loaded = state;
}

export abstract class Reassembler {
  /** For frames that are flagged as encrypted. */
  cipher: Cipher | undefined;
  private readonly state = new ReassemblyState();

  constructor(private readonly strictness: Strictness) {}

  /** Whether to reject a frame that is otherwise valid. */
  protected abstract rejects(frame: Uint8Array): boolean;

  /** Whether a message of this type must share its buffer with no other data. */
  protected abstract isSecret(type: number): boolean;

  /** The sequence number that the next frame must have. */
  get sequence(): number {
    return this.field(ReceiverAt.Sequence);
  }

  /** Whether some fragments of a message have come, and not all. */
  get midMessage(): boolean {
    return this.field(ReceiverAt.Total) > 0;
  }

  /** Returns the message that the frame completes, undefined if more frames must come, or the frame's fault. */
  take(frame: Uint8Array): Message | ReceiveFault | undefined {
    const { state, strictness } = this;
    const { length } = frame;
    if (loaded !== state) load(state);
    u8.set(length > LONGEST_FRAME_BYTES ? frame.subarray(0, LONGEST_FRAME_BYTES) : frame, FRAME);
    let size = takeFrame(strictness, length);
    if (size === ENCRYPTED) size = this.decryptAndJoin();
    if (size >= PARTIAL && this.rejects(frame)) size = core.rejectFrame(strictness, ReceiveStatus.NotSecure);
    if (size === PARTIAL) return undefined;
    if (size < 0 || state.saved !== undefined) return this.finish(size);
    const type = frame[0] as number;
    return { type, payload: copyFromCore(memory.BLUFI_MESSAGE, size, this.isSecret(type)) };
  }

  /** Handles a fault, or a message of which a part was copied out of the core. */
  private finish(size: number): Message | ReceiveFault {
    const { state } = this;
    const outcome = size < 0 ? size : { type: u8[FRAME + FrameHeader.Type] as number, payload: state.save(size, size) };
    if (!this.midMessage) [state.saved, state.savedBytes] = [undefined, 0];
    return outcome;
  }

  private decryptAndJoin(): number {
    if (this.cipher === undefined) return core.rejectFrame(this.strictness, ReceiveStatus.NoKey);
    this.cipher(
      coreView(FRAME + HEADER_BYTES, u8[FRAME + FrameHeader.Length] as number),
      u8[FRAME + FrameHeader.Sequence] as number,
    );
    return core.joinFrame(this.strictness);
  }

  private field(field: ReceiverAt): number {
    return loaded === this.state ? loadedField(field) : (this.state.fields[field >> 2] as number);
  }
}

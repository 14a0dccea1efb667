import { counted, StepwireError } from "../../common/index.js";
import { copyIn, coreView } from "../codec/copy.js";
import * as core from "../core.js";
import {
  CRC_BYTES,
  DATA_BYTES_MAX,
  Flag,
  HEADER_BYTES,
  Header,
  MESSAGE_BYTES_MAX,
  PREFIX_BYTES,
} from "../generated/blufi.js";
import * as memory from "../generated/memory.js";
import type { Cipher } from "./ciphers.js";
import * as copy from "./copy.js";

// A local constant is folded into the code, where an import is looked up each time.
const { cutMessage, cutWords, u8 } = core;
const { copyFromCore, wordAt } = copy;
const { FRAME, WIRE } = memory;
const { Crc, Encrypted } = Flag;

/** Room for a header, a prefix, a CRC and one byte. */
export const FRAME_BYTES_MIN = HEADER_BYTES + PREFIX_BYTES + CRC_BYTES + 1;
const FRAME_BYTES_MAX = DATA_BYTES_MAX;
/** What a device takes from the MTU to get the size of its fragments. */
const DEVICE_OVERHEAD_BYTES = 11;
/** What `cutWords` holds. */
const WORDS_BYTES_MAX = 16;
/** Up to here, a copy of each frame is cheaper than views of one copy. */
const SEPARATE_BYTES_MAX = 64;

/** The size of a frame with these flags and this length byte. */
export function frameBytes(flags: number, dataBytes: number): number {
  return HEADER_BYTES + dataBytes + (flags & Crc ? CRC_BYTES : 0);
}

export function requireMessageSize({ length }: Uint8Array): void {
  if (length <= MESSAGE_BYTES_MAX) return;
  const message = `A BluFi message holds ${counted(MESSAGE_BYTES_MAX, "byte")}, not ${counted(length, "byte")}. Send it in parts.`;
  throw new StepwireError("LIMIT_EXCEEDED", message, { expected: MESSAGE_BYTES_MAX, actual: length });
}

/** One direction of a connection. Its frames must all be written, in the order in which they were made. */
export class Sender {
  sequence = 0;
  /** For frames that are flagged as encrypted. */
  cipher: Cipher | undefined;

  /** As a client cuts a message: into frames as long as the limit allows. */
  frames(type: number, payload: Uint8Array, flags: number, limitBytes: number): Uint8Array[] {
    const room = Math.min(limitBytes, FRAME_BYTES_MAX) - frameBytes(flags, 0);
    const { length } = payload;
    if (length > Math.min(room, WORDS_BYTES_MAX) || flags & Encrypted) {
      return this.cut(type, payload, flags, room, room - PREFIX_BYTES);
    }
    const size = cutWords(
      type,
      flags,
      this.sequence,
      length,
      wordAt(payload, 0, length),
      wordAt(payload, 4, length),
      wordAt(payload, 8, length),
      wordAt(payload, 12, length),
    );
    this.sequence = (this.sequence + 1) & 255;
    return [copyFromCore(WIRE, size, type)];
  }

  /** As a device does: into equal pieces, whether or not a frame has a prefix and a CRC. */
  deviceFrames(type: number, payload: Uint8Array, flags: number, mtu: number): Uint8Array[] {
    const pieceBytes = Math.min(mtu, FRAME_BYTES_MAX) - DEVICE_OVERHEAD_BYTES;
    return this.cut(type, payload, flags | Flag.FromDevice, pieceBytes, pieceBytes);
  }

  private cut(type: number, payload: Uint8Array, flags: number, wholeBytes: number, pieceBytes: number): Uint8Array[] {
    requireMessageSize(payload);
    copyIn(payload, FRAME);
    const size = cutMessage(type, flags, this.sequence, payload.length, wholeBytes, pieceBytes);
    const stride = frameBytes(flags, PREFIX_BYTES + pieceBytes);
    const count = payload.length <= wholeBytes ? 1 : 1 + Math.ceil((payload.length - wholeBytes) / pieceBytes);
    this.sequence = (this.sequence + count) & 255;
    if (flags & Encrypted) this.encrypt(count, stride);
    return count === 1 ? [copyFromCore(WIRE, size, type)] : copyFrames(size, count, stride, type);
  }

  private encrypt(count: number, stride: number): void {
    const { cipher } = this;
    if (cipher === undefined) throw new Error("A frame was to be encrypted before there was a key.");
    for (let frame = WIRE; frame < WIRE + count * stride; frame += stride) {
      const data = coreView(frame + HEADER_BYTES, u8[frame + Header.Length] as number);
      cipher(data, u8[frame + Header.Sequence] as number);
    }
  }
}

/** All but the last are `stride` long. */
function copyFrames(size: number, count: number, stride: number, type: number): Uint8Array[] {
  const frames = new Array<Uint8Array>(count);
  const whole = size > SEPARATE_BYTES_MAX ? copyFromCore(WIRE, size, type) : undefined;
  const [buffer, byteOffset] = [whole?.buffer, whole?.byteOffset ?? 0];
  for (let index = 0, at = 0; index < count; index++, at += stride) {
    const length = index < count - 1 ? stride : size - at;
    frames[index] = buffer ? new Uint8Array(buffer, byteOffset + at, length) : copyFromCore(WIRE + at, length, type);
  }
  return frames;
}

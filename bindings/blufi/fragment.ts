// Cuts a BluFi message into frames.

import { copyIn, coreView } from "../codec/copy.js";
import * as core from "../core.js";
import { CRC_BYTES, FrameFlag, FrameHeader, HEADER_BYTES, PREFIX_BYTES } from "../generated/blufi.js";
import * as memory from "../generated/memory.js";
import * as copy from "./copy.js";

// Local copies, for the reason given in reassembler.ts.
const cutMessage = core.cutMessage;
const copyFromCore = copy.copyFromCore;
const WIRE = memory.WIRE;

/** Up to this total size, copying each frame is cheaper than making views of one copy. */
const SEPARATE_BYTES_MAX = 64;

/** Encrypts or decrypts one frame's data, in place. */
export type Cipher = (data: Uint8Array, sequence: number) => void;

export interface FragmentOptions {
  readonly flags: number;
  /** The sequence number of the first frame. */
  readonly sequence: number;
  /** The most bytes of the message that the last frame holds. */
  readonly lastBytes: number;
  /** How many bytes of the message each earlier frame holds. */
  readonly pieceBytes: number;
  /** Given if the frames are to be encrypted. */
  readonly cipher: Cipher | undefined;
  /** If true, the frames share their buffer with no other data. */
  readonly secret: boolean;
}

/** The size of a frame with these flags and this length byte. */
export function frameBytes(flags: number, dataBytes: number): number {
  return HEADER_BYTES + dataBytes + (flags & FrameFlag.Crc ? CRC_BYTES : 0);
}

export function fragmentMessage(type: number, payload: Uint8Array, options: FragmentOptions): Uint8Array[] {
  const { flags, sequence, lastBytes, pieceBytes, cipher, secret } = options;
  copyIn(payload, memory.FRAME);
  const size = cutMessage(type, flags, sequence, payload.length, lastBytes, pieceBytes);
  const stride = frameBytes(flags, PREFIX_BYTES + pieceBytes);
  const count = payload.length <= lastBytes ? 1 : 1 + Math.ceil((payload.length - lastBytes) / pieceBytes);
  if (cipher) encrypt(cipher, count, stride);
  return count === 1 ? [copyFromCore(WIRE, size, secret)] : copyFrames(size, count, stride, secret);
}

function encrypt(cipher: Cipher, count: number, stride: number): void {
  for (let frame = WIRE; frame < WIRE + count * stride; frame += stride) {
    const data = coreView(frame + HEADER_BYTES, core.u8[frame + FrameHeader.Length] as number);
    cipher(data, core.u8[frame + FrameHeader.Sequence] as number);
  }
}

/** Every frame but the last is `stride` bytes long. */
function copyFrames(size: number, count: number, stride: number, secret: boolean): Uint8Array[] {
  const frames = new Array<Uint8Array>(count);
  const whole = size > SEPARATE_BYTES_MAX ? copyFromCore(WIRE, size, secret) : undefined;
  const [buffer, byteOffset] = [whole?.buffer, whole?.byteOffset ?? 0];
  for (let index = 0, at = 0; index < count; index++, at += stride) {
    const length = index < count - 1 ? stride : size - at;
    frames[index] = buffer ? new Uint8Array(buffer, byteOffset + at, length) : copyFromCore(WIRE + at, length, secret);
  }
  return frames;
}

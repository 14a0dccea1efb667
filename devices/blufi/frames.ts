// The two directions of a BluFi connection: messages become frames, and frames become messages.

import {
  type Cipher,
  CRC_BYTES,
  DATA_BYTES_MAX,
  FrameFlag,
  FrameHeader,
  fragmentMessage,
  frameBytes,
  HEADER_BYTES,
  MESSAGE_BYTES_MAX,
  PREFIX_BYTES,
  Reassembler,
} from "../../bindings/index.js";
import { counted, StepwireError } from "../../common/index.js";
import { holdsPassword, isEncryptable } from "./messages.js";

/** Room for a header, a prefix, a CRC and one byte. */
export const FRAME_BYTES_MIN = HEADER_BYTES + PREFIX_BYTES + CRC_BYTES + 1;
const FRAME_BYTES_MAX = DATA_BYTES_MAX;
/** A device subtracts this from the MTU to get the size of its fragments. */
const DEVICE_OVERHEAD_BYTES = 11;

/** A secure frame is encrypted and has a CRC. */
export const SECURE_FLAGS = FrameFlag.Encrypted | FrameFlag.Crc;

export function isSecure(frame: Uint8Array): boolean {
  return ((frame[FrameHeader.Flags] ?? 0) & SECURE_FLAGS) === SECURE_FLAGS;
}

export function requireMessageSize({ length }: Uint8Array): void {
  if (length <= MESSAGE_BYTES_MAX) return;
  const message = `A BluFi message holds at most ${counted(MESSAGE_BYTES_MAX, "byte")}, not ${counted(length, "byte")}. Send it in parts.`;
  throw new StepwireError("LIMIT_EXCEEDED", message, { expected: MESSAGE_BYTES_MAX, actual: length });
}

/** Frames are numbered, so the caller must write all of them, in the order in which they were made. */
export class Sender {
  sequence = 0;
  /** For frames that are flagged as encrypted. */
  cipher: Cipher | undefined;

  /** Cuts a message as a client does: into frames that are as long as the limit allows. */
  frames(type: number, payload: Uint8Array, flags: number, limitBytes: number): Uint8Array[] {
    const room = Math.min(limitBytes, FRAME_BYTES_MAX) - frameBytes(flags, 0);
    return this.cut(type, payload, flags, room, room - PREFIX_BYTES);
  }

  /** Cuts a message as a device does: into equal pieces, whether or not a frame has a prefix and a CRC. */
  deviceFrames(type: number, payload: Uint8Array, flags: number, mtu: number): Uint8Array[] {
    const pieceBytes = Math.min(mtu, FRAME_BYTES_MAX) - DEVICE_OVERHEAD_BYTES;
    return this.cut(type, payload, flags | FrameFlag.FromDevice, pieceBytes, pieceBytes);
  }

  private cut(type: number, payload: Uint8Array, flags: number, lastBytes: number, pieceBytes: number): Uint8Array[] {
    requireMessageSize(payload);
    const cipher = flags & FrameFlag.Encrypted ? this.requireCipher() : undefined;
    const options = { flags, sequence: this.sequence, lastBytes, pieceBytes, cipher, secret: holdsPassword(type) };
    const frames = fragmentMessage(type, payload, options);
    this.sequence = (this.sequence + frames.length) & 255;
    return frames;
  }

  private requireCipher(): Cipher {
    if (this.cipher) return this.cipher;
    throw new Error("A frame cannot be encrypted before a key is agreed.");
  }
}

export class Receiver extends Reassembler {
  /** Set once the device encrypts. A message that it should have encrypted, and did not, is then rejected. */
  requiresSecure = false;

  protected override rejects(frame: Uint8Array): boolean {
    return this.requiresSecure && isEncryptable(frame[0] as number) && !isSecure(frame);
  }

  protected override isSecret(type: number): boolean {
    return holdsPassword(type);
  }
}

/** Finds the frames in a byte stream, as over a serial bridge. It holds less than one frame between calls. */
export class FrameSplitter {
  private held: Uint8Array = new Uint8Array(0);

  push(chunk: Uint8Array): Uint8Array[] {
    const bytes = new Uint8Array(this.held.length + chunk.length);
    bytes.set(this.held);
    bytes.set(chunk, this.held.length);
    const frames: Uint8Array[] = [];
    let at = 0;
    while (at + HEADER_BYTES <= bytes.length) {
      const end = at + frameBytes(bytes[at + FrameHeader.Flags] as number, bytes[at + FrameHeader.Length] as number);
      if (end > bytes.length) break;
      frames.push(bytes.subarray(at, end));
      at = end;
    }
    this.held = bytes.slice(at);
    return frames;
  }
}

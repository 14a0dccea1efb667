import { CRC_BYTES, FrameFlag, HEADER_BYTES, PREFIX_BYTES } from "../abi/blufi";
import { FRAME, WIRE } from "../abi/memory";
import { checksumOf, copyShort } from "./frame";

/**
 * Cuts the message at FRAME into frames, back to back at WIRE, and returns their total size. While more than `lastBytes`
 * are left, each fragment takes `pieceBytes`. Only the last frame asks for an ack. The caller encrypts the frames.
 */
export function cutMessage(type: i32, flags: i32, sequence: i32, size: i32, lastBytes: i32, pieceBytes: i32): i32 {
  let frame: usize = WIRE;
  let left = size;
  let number = sequence;
  do {
    const more = left > lastBytes;
    const contentBytes = more ? pieceBytes : left;
    const prefixBytes = more ? PREFIX_BYTES : 0;
    const dataBytes = prefixBytes + contentBytes;
    const frameFlags = more ? (flags | FrameFlag.More) & ~FrameFlag.WantsAck : flags;
    store<u32>(frame, type | (frameFlags << 8) | ((number++ & 255) << 16) | (dataBytes << 24));
    store<u16>(frame, left, HEADER_BYTES);
    copyShort(frame + HEADER_BYTES + prefixBytes, FRAME + size - left, contentBytes);
    if (flags & FrameFlag.Crc) store<u16>(frame + dataBytes, checksumOf(frame, dataBytes), HEADER_BYTES);
    frame += HEADER_BYTES + dataBytes + (flags & FrameFlag.Crc ? CRC_BYTES : 0);
    left -= contentBytes;
  } while (left > 0);
  return i32(frame - WIRE);
}

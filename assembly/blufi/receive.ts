// Checks the frame at FRAME, and joins its content to the message at BLUFI_MESSAGE. The checks come in the firmware's
// order, which decides whether a bad frame uses up its sequence number and its share of the key stream.

import {
  CRC_BYTES,
  FrameFlag,
  FrameHeader,
  HEADER_BYTES,
  PREFIX_BYTES,
  ReceiverAt,
  ReceiveStatus,
  Strictness,
} from "../abi/blufi";
import { BLUFI_MESSAGE, BLUFI_RECEIVER, FRAME } from "../abi/memory";
import { checksumOf, copyShort } from "./frame";

/** @inline */
function get(field: ReceiverAt): i32 {
  return load<i32>(BLUFI_RECEIVER + field);
}

/** @inline */
function set(field: ReceiverAt, value: i32): void {
  store<i32>(BLUFI_RECEIVER + field, value);
}

/** @inline */
function hasFlag(flag: FrameFlag): bool {
  return (load<u8>(FRAME + FrameHeader.Flags) & flag) !== 0;
}

/** @inline */
function endMessage(): void {
  set(ReceiverAt.Total, 0);
  set(ReceiverAt.Filled, 0);
}

/** Rejects a frame that has already used up its sequence number. Returns the fault. */
export function rejectFrame(strictness: Strictness, fault: ReceiveStatus): i32 {
  if (strictness >= Strictness.Strict) endMessage();
  // Skip the message's remaining fragments, or the last one would be taken for a whole message.
  set(ReceiverAt.Skipping, i32(strictness === Strictness.Client && hasFlag(FrameFlag.More)));
  return fault;
}

/** @inline */
function append(from: usize, size: i32): i32 {
  const filled = get(ReceiverAt.Filled);
  copyShort(BLUFI_MESSAGE + filled, from, size);
  set(ReceiverAt.Filled, filled + size);
  return filled + size;
}

/** @inline */
function joinFragment(strictness: Strictness, dataBytes: i32): i32 {
  const contentBytes = dataBytes - PREFIX_BYTES;
  const announced = i32(load<u16>(FRAME + HEADER_BYTES));
  if (strictness >= Strictness.Strict && contentBytes < 0) return rejectFrame(strictness, ReceiveStatus.BadTotal);
  if (contentBytes < 0) return ReceiveStatus.Partial;
  if (get(ReceiverAt.Filled) === 0) {
    if (get(ReceiverAt.Total) > 0) return rejectFrame(strictness, ReceiveStatus.BadState);
    if (strictness >= Strictness.Strict && announced === 0) return rejectFrame(strictness, ReceiveStatus.BadTotal);
    set(ReceiverAt.Total, announced);
    set(ReceiverAt.Type, load<u8>(FRAME + FrameHeader.Type));
  }
  const left = get(ReceiverAt.Total) - get(ReceiverAt.Filled);
  if (contentBytes > left || (strictness === Strictness.Client && announced !== left)) {
    return rejectFrame(strictness, ReceiveStatus.BadTotal);
  }
  append(FRAME + HEADER_BYTES + PREFIX_BYTES, contentBytes);
  return ReceiveStatus.Partial;
}

/** Continues with a frame that `takeFrame` has accepted, once its data is decrypted. */
export function joinFrame(strictness: Strictness): i32 {
  const dataBytes = i32(load<u8>(FRAME + FrameHeader.Length));
  if (hasFlag(FrameFlag.Crc) && checksumOf(FRAME, dataBytes) !== u32(load<u16>(FRAME + HEADER_BYTES + dataBytes))) {
    return rejectFrame(strictness, ReceiveStatus.BadCrc);
  }
  if (get(ReceiverAt.Skipping)) return rejectFrame(strictness, ReceiveStatus.Partial);
  const total = get(ReceiverAt.Total);
  if (
    strictness === Strictness.Client &&
    total > 0 &&
    get(ReceiverAt.Type) !== i32(load<u8>(FRAME + FrameHeader.Type))
  ) {
    return rejectFrame(strictness, ReceiveStatus.BadTotal);
  }
  if (hasFlag(FrameFlag.More)) return joinFragment(strictness, dataBytes);
  if (total > 0 && get(ReceiverAt.Filled) + dataBytes !== total) return rejectFrame(strictness, ReceiveStatus.BadTotal);
  const size = append(FRAME + HEADER_BYTES, dataBytes);
  endMessage();
  return size;
}

/** Returns the size of the message that the frame completes, or a negative status. */
export function takeFrame(strictness: Strictness, size: i32): i32 {
  if (size < HEADER_BYTES) return ReceiveStatus.NoHeader;
  const dataBytes = i32(load<u8>(FRAME + FrameHeader.Length));
  const statedBytes = HEADER_BYTES + dataBytes + (hasFlag(FrameFlag.Crc) ? CRC_BYTES : 0);
  if (strictness === Strictness.Early ? size < statedBytes : size !== statedBytes) return ReceiveStatus.WrongLength;
  const sequence = get(ReceiverAt.Sequence);
  if (i32(load<u8>(FRAME + FrameHeader.Sequence)) !== sequence) return ReceiveStatus.WrongSequence;
  set(ReceiverAt.Sequence, (sequence + 1) & 255);
  return hasFlag(FrameFlag.Encrypted) && dataBytes > 0 ? ReceiveStatus.Encrypted : joinFrame(strictness);
}

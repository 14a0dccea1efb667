// What the decoder and the encoder share: registers, the details of a failure, and byte searches.

import { DETAILS, FRAME, REGISTER_BYTES, REGISTERS } from "../abi/memory";
import { Detail, Status } from "../abi/status";
import { Marker, Register } from "./records";

/** @inline */
export function registerAt(index: i32): Register {
  return changetype<Register>(REGISTERS + index * REGISTER_BYTES);
}

export function fail(status: Status, record: usize, at: usize, expected: i64, actual: i64): Status {
  store<usize>(DETAILS + Detail.Record, record);
  store<usize>(DETAILS + Detail.Offset, at - FRAME);
  store<i64>(DETAILS + Detail.Expected, expected);
  store<i64>(DETAILS + Detail.Actual, actual);
  return status;
}

/** @inline */
export function hasMarker(marker: Marker, at: usize, end: usize): bool {
  return at + marker.size <= end && (load<u64>(at) & marker.mask) === marker.value;
}

/** The first address in the range that holds the byte, or `end`. */
export function findByte(byte: u8, from: usize, end: usize): usize {
  const wanted = i8x16.splat(byte);
  for (let at = from; at < end; at += 16) {
    const hits = i8x16.bitmask(i8x16.eq(v128.load(at), wanted));
    if (hits !== 0) return min(at + ctz(hits), end);
  }
  return end;
}

/** The first address in the range that holds the whole marker, or `end`. */
export function findMarker(marker: Marker, from: usize, end: usize): usize {
  let at = findByte(u8(marker.value), from, end);
  while (at < end && !hasMarker(marker, at, end)) at = findByte(u8(marker.value), at + 1, end);
  return at;
}

export function reverseBytes(start: usize, size: i32): void {
  for (let front = start, back = start + size - 1; front < back; front++, back--) {
    const byte = load<u8>(front);
    store<u8>(front, load<u8>(back));
    store<u8>(back, byte);
  }
}

/** In the value buffer, a blob is one slot with its size, followed by its bytes padded to whole slots. */
export function blobSlotBytes(size: i32): usize {
  return (size + 15) & ~7;
}

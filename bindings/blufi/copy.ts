import { copyOut, coreView } from "../codec/copy.js";
import * as core from "../core.js";
import { holdsPassword } from "./messages.js";

const { u8 } = core;
const view = new DataView(u8.buffer);

/** Up to here a loop beats making a view to copy from. A frame at the smallest MTU is within it. */
const LOOP_BYTES_MAX = 24;

export function copyFromCore(address: number, size: number, type: number): Uint8Array {
  if (size > LOOP_BYTES_MAX) return copyOut(coreView(address, size), holdsPassword(type));
  const bytes = new Uint8Array(size);
  let at = 0;
  for (; at + 4 <= size; at += 4) {
    const word = view.getInt32(address + at, true);
    bytes[at] = word;
    bytes[at + 1] = word >> 8;
    bytes[at + 2] = word >> 16;
    bytes[at + 3] = word >> 24;
  }
  for (; at < size; at++) bytes[at] = u8[address + at] as number;
  return bytes;
}

/** Little-endian, and zero past the end. */
export function wordAt(bytes: Uint8Array, at: number, size: number): number {
  if (at >= size) return 0;
  const low = (bytes[at] as number) | (at + 1 < size ? (bytes[at + 1] as number) << 8 : 0);
  if (at + 2 >= size) return low;
  return low | ((bytes[at + 2] as number) << 16) | (at + 3 < size ? (bytes[at + 3] as number) << 24 : 0);
}

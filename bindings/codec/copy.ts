// Bytes into and out of the core's memory. For a frame of a few bytes this costs as much as decoding it.

import * as core from "../core.js";

const { u8 } = core;

/** Up to here a loop beats the call of `set`. */
const LOOP_BYTES_MAX = 16;
/** V8 keeps an array this small inside its heap. A larger one costs a system allocation, twenty times as much. */
const INLINE_BYTES_MAX = 64;
const SHARED_BYTES_MAX = 4096;
const SLAB_BYTES = 32768;

let slab = new Uint8Array(0);
let slabUsed = 0;

export function copyIn(bytes: Uint8Array, address: number): void {
  const size = bytes.length;
  if (size > LOOP_BYTES_MAX) u8.set(bytes, address);
  else for (let index = 0; index < size; index++) u8[address + index] = bytes[index] as number;
}

/** Like Node's Buffer, a copy of middling size is a view of a slab shared with others, unless it is to be `alone`. */
export function copyOut(address: number, size: number, alone: boolean): Uint8Array {
  if (size <= INLINE_BYTES_MAX) {
    const bytes = new Uint8Array(size);
    for (let index = 0; index < size; index++) bytes[index] = u8[address + index] as number;
    return bytes;
  }
  if (alone || size > SHARED_BYTES_MAX) return u8.slice(address, address + size);
  // A slab whose buffer a caller has transferred has the length 0.
  if (slabUsed + size > slab.length) [slab, slabUsed] = [new Uint8Array(SLAB_BYTES), 0];
  const bytes = slab.subarray(slabUsed, slabUsed + size);
  bytes.set(u8.subarray(address, address + size));
  slabUsed += (size + 7) & ~7;
  return bytes;
}

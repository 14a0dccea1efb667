// Copies bytes into and out of the core's memory. For a frame of a few bytes, the copy costs as much as the decoding.

import * as core from "../core.js";

const { u8 } = core;

/** Up to this size, a loop is faster than a call of `set`. */
const LOOP_BYTES_MAX = 10;
/** V8 keeps an array this small inside its heap. A larger one needs a system allocation, at 20 times the cost. */
const INLINE_BYTES_MAX = 64;
const SHARED_BYTES_MAX = 4096;
const SLAB_BYTES = 32768;

export const NO_BYTES: Uint8Array = new Uint8Array(0);

const memory = u8.buffer;
let slabBuffer = new ArrayBuffer(0);
let slab = new Uint8Array(slabBuffer);
let slabUsed = 0;

/** Twice as fast as `subarray`. */
export function coreView(address: number, size: number): Uint8Array {
  return new Uint8Array(memory, address, size);
}

export function copyIn(bytes: Uint8Array, address: number): void {
  const size = bytes.length;
  if (size > LOOP_BYTES_MAX) u8.set(bytes, address);
  else for (let index = 0; index < size; index++) u8[address + index] = bytes[index] as number;
}

/** As with Node's Buffer, copies of medium size share one large buffer, the slab. A secret is never put there. */
export function needsOwnBuffer(size: number, secret: boolean): boolean {
  return size <= INLINE_BYTES_MAX || secret || size > SHARED_BYTES_MAX;
}

export function copyOut(view: Uint8Array, secret: boolean): Uint8Array {
  return needsOwnBuffer(view.length, secret) ? new Uint8Array(view) : copyToSlab(view);
}

export function copyToSlab(view: Uint8Array): Uint8Array {
  const size = view.length;
  // This is also true if a caller has transferred the slab's buffer, which sets its length to 0.
  if (slabUsed + size > slab.length) {
    slabBuffer = new ArrayBuffer(Math.max(size, SLAB_BYTES));
    slab = new Uint8Array(slabBuffer);
    slabUsed = 0;
  }
  const start = slabUsed;
  slab.set(view, start);
  slabUsed += (size + 7) & ~7;
  return new Uint8Array(slabBuffer, start, size);
}

// Whole numbers as the lanes of a vector, which is how the core's short cuts read and write them.

import { ZERO_SLOT } from "../../bindings/generated/memory.js";
import { WINDOW_BYTES } from "../../bindings/generated/plan.js";
import type { Pattern } from "../geometry.js";
import type { NumberNode } from "../nodes.js";
import { isDouble } from "./writer.js";

export const LANE_COUNT = 4;
export const LANE_BYTES = 4;
/** In a swizzle, an index that gives a zero. */
export const NO_BYTE = 0xff;

/** A whole number that takes whole bytes, or the count of a repeat, which takes none. */
export interface Lane {
  readonly slot: number;
  /** The offsets in the frame of its bytes, the least significant first. */
  readonly bytes: readonly number[];
  readonly sign: number;
  readonly bcd: number;
  readonly min: number;
  readonly max: number;
  readonly plus: number;
  /** Whether decoding has more to do than to extend the sign. */
  readonly checked: boolean;
}

export interface SlottedNumber {
  readonly slot: number;
  readonly node: NumberNode;
  readonly offset: number;
}

export const IDLE_LANE: Lane = { slot: ZERO_SLOT, bytes: [], sign: 0, bcd: 0, min: 0, max: 0, plus: 0, checked: false };

export function fitsLane(node: NumberNode): boolean {
  const wholeBytes = node.bitCount === 8 * node.size && node.size <= (node.form === "bcd" ? 1 : LANE_BYTES);
  return wholeBytes && !isDouble(node) && node.noValue === undefined;
}

export function laneOf({ slot, node, offset }: SlottedNumber): Lane {
  const bytes = Array.from({ length: node.size }, (_, index) => offset + index);
  return {
    slot,
    bytes: node.bigEndian ? bytes.reverse() : bytes,
    sign: node.signed ? 2 ** (node.bitCount - 1) : 0,
    bcd: node.form === "bcd" ? 0xff : 0,
    min: Number(node.min),
    // Any byte but zero is true, and whatever writes the tape has made a boolean 0 or 1.
    max: node.form === "boolean" ? 2 ** node.bitCount - 1 : Number(node.max),
    plus: node.scale?.plus ?? 0,
    checked: node.bounded || node.form === "bcd" || node.scale !== undefined,
  };
}

/** The swizzle that takes the lanes' bytes to their places in the window that begins at `start`. */
export function scatterOf(lanes: readonly Lane[], start: number): Uint8Array {
  const scatter = new Uint8Array(WINDOW_BYTES).fill(NO_BYTE);
  for (const [index, { bytes }] of lanes.entries()) {
    for (const [byte, offset] of bytes.entries()) {
      if (offset >= start && offset < start + WINDOW_BYTES) scatter[offset - start] = index * LANE_BYTES + byte;
    }
  }
  return scatter;
}

/** The window that begins at `start`, with nothing in it but constants. */
export function constantBytes(pattern: Pattern, start: number): number[] {
  return Array.from({ length: WINDOW_BYTES }, (_, index) => pattern.get(start + index)?.value ?? 0);
}

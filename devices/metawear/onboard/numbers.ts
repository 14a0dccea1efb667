// A processor's parameters, from the units of its input to the integers that a board holds.

import type { Fail } from "../../../common/index.js";
import { rangeOf } from "../../../processors/internal.js";
import { type Cell, channelOf } from "./shape.js";

/** Enough to tell 1,639.9999999999998, which is 100 × 16.4, from what is truly below 1,640. */
const DIGITS = 14;

export function littleEndian(value: number, bytes: number): number[] {
  return Array.from({ length: bytes }, (_, index) => (value >>> (8 * index)) & 0xff);
}

export function unsigned(bytes: number, scale = 1): Cell {
  return { bytes, kind: "unsigned", scale };
}

/** Cuts toward zero, and refuses what the board would silently wrap. */
export function rawOf(option: string, value: number, cell: Cell, refuse: Fail): number {
  const raw = Math.trunc(Number((value * cell.scale).toPrecision(DIGITS))) + 0;
  const [least, most] = rangeOf(channelOf(cell));
  if (cell.scale === 1 && !Number.isInteger(value)) refuse(`${option} must be a whole number here, not ${value}.`);
  if (raw >= least && raw <= most) return raw;
  const shown = (limit: number): number => Number((limit / cell.scale).toPrecision(cell.scale === 1 ? 10 : 6));
  return refuse(`the board holds ${option} from ${shown(least)} to ${shown(most)} here, not ${value}.`);
}

export function bytesOf(option: string, value: number, cell: Cell, refuse: Fail): number[] {
  return littleEndian(rawOf(option, value, cell, refuse), cell.bytes);
}

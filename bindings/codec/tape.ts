// Single values on the tape. A position on it is the index of an 8-byte slot of the core's memory.

import { counted, StepwireError, toHex } from "../../common/index.js";
import { type BlobNode, isWide, type Node, type NumberNode } from "../../language/nodes.js";
import { isDouble, isUint32 } from "../../language/plan/writer.js";
import { f64, i32, i64, u8 } from "../core.js";
import { SLOT_BYTES, SLOTS_MAX, TAPE, TAPE_END } from "../generated/memory.js";

export const FIRST_SLOT = TAPE / SLOT_BYTES;
export const LAST_SLOT = TAPE_END / SLOT_BYTES;

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export function tooManyValues({ command, label: field }: Node): StepwireError {
  return new StepwireError(
    "LIMIT_EXCEEDED",
    `${command}: ${field} takes the frame past the limit of ${counted(SLOTS_MAX, "value")}.`,
    { command, field },
  );
}

/** Whether the field's value is simply the first word of its slot. */
export function isInt32(node: NumberNode): boolean {
  return !isWide(node) && !isDouble(node) && !isUint32(node) && node.form !== "boolean" && !node.codes;
}

function rawReader(node: NumberNode): (slot: number) => bigint | number {
  if (isWide(node) && node.signed) return (slot) => i64[slot] as bigint;
  if (isWide(node)) return (slot) => BigInt.asUintN(64, i64[slot] as bigint);
  if (isDouble(node)) return (slot) => f64[slot] as number;
  if (isUint32(node)) return (slot) => (i32[2 * slot] as number) >>> 0;
  return (slot) => i32[2 * slot] as number;
}

/** Reads the number in a slot, as its field presents it. */
export function numberReader(node: NumberNode): (slot: number) => unknown {
  if (node.form === "boolean") return (slot) => i32[2 * slot] !== 0;
  const read = rawReader(node);
  if (node.codes === undefined) return read;
  // Reversed, so that of two names for one code the first is the one decoded.
  const names = new Map([...node.codes].reverse().map(([name, code]) => [isWide(node) ? code : Number(code), name]));
  return (slot) => names.get(read(slot)) ?? read(slot);
}

export function slotAfterBlob(slot: number): number {
  return slot + (((i32[2 * slot] as number) + 15) >> 3);
}

function latin1(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += String.fromCharCode(byte);
  return text;
}

export function readBlob(node: BlobNode, slot: number): Uint8Array | string {
  const start = (slot + 1) * SLOT_BYTES;
  const end = start + (i32[2 * slot] as number);
  if (node.form === "bytes") return u8.slice(start, end);
  const bytes = u8.subarray(start, end);
  if (node.form === "hex") return toHex(bytes);
  if (node.encoding === "latin1") return latin1(bytes);
  try {
    const text = utf8.decode(bytes);
    if (node.encoding !== "ascii" || text.length === bytes.length) return text;
  } catch {
    // HexProtocols writes UTF-8 but reads Latin-1. A field that declares neither gets whichever fits.
    if (node.encoding === undefined) return latin1(bytes);
  }
  const { command, label: field, encoding: expected } = node;
  const actual = node.secret ? undefined : toHex(bytes);
  throw new StepwireError("BAD_VALUE", `${command}: ${field} is not ${expected} text. Check the field's "encoding".`, {
    command,
    field,
    expected,
    actual,
  });
}

/** Returns the slot after it. */
export function writeBlob(node: BlobNode, bytes: Uint8Array, slot: number): number {
  if (slot + bytes.length / SLOT_BYTES > LAST_SLOT) throw tooManyValues(node);
  i32[2 * slot] = bytes.length;
  u8.set(bytes, (slot + 1) * SLOT_BYTES);
  return slotAfterBlob(slot);
}

// Writes the records that several kinds of plan share. assembly/codec/records.ts reads them.

import {
  type Check,
  isDouble,
  isWide,
  MARKER_BYTES_MAX,
  type Mark,
  Measure,
  NOT_ESCAPED,
  NumberFlag,
  type NumberNode,
  Op,
  WINDOW_BYTES,
} from "../../bindings/index.js";
import type { Pattern } from "../model/geometry.js";
import { type Framing, wraps } from "../model/model.js";

const scratch = new DataView(new ArrayBuffer(8));

function flagsOf(node: NumberNode, asDouble: boolean): number {
  return (
    (node.bigEndian && node.size > 1 ? NumberFlag.BigEndian : 0) |
    { integer: 0, float: NumberFlag.Float, bcd: NumberFlag.Bcd, boolean: NumberFlag.Boolean }[node.form] |
    (node.noValue === undefined ? 0 : NumberFlag.Optional) |
    (node.scale ? NumberFlag.Scaled : 0) |
    (node.computed ? NumberFlag.Computed : 0) |
    (node.computed || node.tested ? NumberFlag.Kept : 0) |
    (isWide(node) ? NumberFlag.Wide : 0) |
    (asDouble ? NumberFlag.Double : 0)
  );
}

/** Converts a CRC's initial value to the form that the loop in assembly/codec/crc.ts uses. */
function initialRegister({ measure, initial, field: { bitCount } }: Check): number {
  if (measure === Measure.ReflectedCrc) {
    return Number.parseInt([...initial.toString(2).padStart(bitCount, "0")].reverse().join(""), 2);
  }
  if (measure !== Measure.Crc) return initial;
  scratch.setUint32(0, initial << (32 - bitCount));
  return scratch.getUint32(0, true);
}

export class PlanWriter {
  private readonly words: number[] = [];

  /** In bytes. */
  get size(): number {
    return 4 * this.words.length;
  }

  finish(): Uint8Array {
    return new Uint8Array(Int32Array.from(this.words).buffer);
  }

  i32(...values: number[]): void {
    this.words.push(...values);
  }

  i64(...values: bigint[]): void {
    for (const value of values) {
      this.words.push(Number(BigInt.asIntN(32, value)), Number(BigInt.asIntN(32, value >> 32n)));
    }
  }

  f64(...values: number[]): void {
    for (const value of values) {
      scratch.setFloat64(0, value, true);
      this.words.push(scratch.getInt32(0, true), scratch.getInt32(4, true));
    }
  }

  /** Writes the bytes, padded with zeros to `size`. */
  bytes(bytes: ArrayLike<number>, size: number): void {
    const padded = new Uint8Array(size);
    padded.set(bytes);
    for (const word of new Int32Array(padded.buffer)) this.words.push(word);
  }

  /** Sets the word with this index in the record at `record`. */
  patch(record: number, index: number, value: number): void {
    this.words[record / 4 + index] = value;
  }

  marker(marker: Uint8Array = new Uint8Array(0)): void {
    this.i32(marker.length, 0);
    this.bytes(marker, MARKER_BYTES_MAX);
    this.bytes(new Uint8Array(marker.length).fill(255), MARKER_BYTES_MAX);
  }

  /** Writes the values or the masks of the sixteen bytes of the pattern that begin at `offset`. */
  windowPart(pattern: Pattern, offset: number, part: "value" | "mask"): void {
    const bytes = Array.from({ length: WINDOW_BYTES }, (_, index) => pattern.get(offset + index)?.[part] ?? 0);
    this.bytes(bytes, WINDOW_BYTES);
  }

  window(pattern: Pattern, offset: number): void {
    this.windowPart(pattern, offset, "value");
    this.windowPart(pattern, offset, "mask");
  }

  number(node: NumberNode, offset: number, { register = 0, asDouble = isDouble(node) } = {}): void {
    const flags = flagsOf(node, asDouble);
    const [min, max] = node.form === "float" ? [0n, 0n] : [BigInt(node.min), BigInt(node.max)];
    const shift = node.lowBit + (flags & NumberFlag.BigEndian ? 64 - 8 * node.size : 0);
    const topBit = 1n << BigInt(node.bitCount - 1);
    const { times = 1, plus = 0, over = 1 } = node.scale ?? {};
    this.i32(offset, node.size, flags, register);
    this.i64(BigInt(shift), 2n * topBit - 1n, node.signed ? topBit : 0n, min, max - min, node.noValue ?? 0n);
    // A 32-bit float cannot hold a bound such as 0.1 exactly. The bound is rounded as the value will be.
    const asStored = node.form === "float" && node.size === 4 ? Math.fround : Number;
    this.f64(asStored(Number(node.min)), asStored(Number(node.max)), times, plus, over);
  }

  /** `runRegisters` hold where the runs of the check's group start. Without them, its marks are not used. */
  check(check: Check, register: number, scope: number, runRegisters?: ReadonlyMap<number, number>): void {
    const { measure, field, polynomial, finalXor, fieldAt = 0 } = check;
    const boundOf = (bound: number, mark: Mark | undefined): [bound: number, base: number] =>
      mark && runRegisters ? [mark.offset, runRegisters.get(mark.run) ?? 0] : [bound, -1];
    const [[from, fromBase], [to, toBase]] = [boundOf(check.from, check.fromMark), boundOf(check.to, check.toMark)];
    this.i32(Op.Check, measure, from, to, register, scope);
    this.i32(field.bitCount, polynomial, initialRegister(check), finalXor);
    this.i32(0, fieldAt, fromBase, toBase);
  }

  /** Writes a check followed by its field, so that the core can run it without the rest of its layout. */
  standaloneCheck(check: Check): void {
    this.check(check, 0, 0);
    this.number(check.field, 0);
  }

  wrapper(framing: Framing | undefined): void {
    const record = this.size;
    const { start, delimiter, prompts = [], escaping } = framing ?? {};
    this.i32(0, Number(wraps(framing)), escaping?.byte ?? -1, prompts.length);
    for (const marker of [start, delimiter, ...prompts]) this.marker(marker);
    for (const table of escaping ? [escaping.codeOfByte, escaping.byteOfCode] : []) {
      const entries = Uint16Array.from({ length: 256 }, (_, byte) => table.get(byte) ?? NOT_ESCAPED);
      this.bytes(new Uint8Array(entries.buffer), entries.byteLength);
    }
    this.patch(record, 0, this.size - record);
  }
}

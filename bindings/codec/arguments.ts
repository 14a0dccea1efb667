// From what a caller may pass for a field to what the tape takes. Ranges are the core's to check.

import { latin1Bytes, parseHex, parseNumber, quote, StepwireError, suggest } from "../../common/index.js";
import { type BlobNode, isWide, type Node, type NumberNode } from "../../language/nodes.js";

const utf8 = new TextEncoder();

export function isSecret(node: Node): boolean {
  return "secret" in node && node.secret;
}

export function invalidArgument(node: Node, value: unknown, expected: string, advice = ""): StepwireError {
  const { command, label: field } = node;
  const actual = isSecret(node) ? undefined : value;
  const message = `${command}: ${field} must be ${expected}${isSecret(node) ? "" : `, not ${quote(value)}`}.${advice && ` ${advice}`}`;
  return new StepwireError("INVALID_ARGUMENT", message, { command, field, expected, actual });
}

/** A raw value in the units that the caller sees. */
export function scaled({ scale }: NumberNode, raw: bigint | number): bigint | number {
  if (scale) return (Number(raw) * scale.times + scale.plus) / scale.over;
  return Number.isSafeInteger(Number(raw)) ? Number(raw) : raw;
}

export function outOfRange(node: NumberNode, value: bigint | number, offset?: number): StepwireError {
  const { command, label: field, min, max, noValue, secret } = node;
  const [a, b] = [scaled(node, min), scaled(node, max)];
  const range = a === b ? `the constant ${a}` : a < b ? `from ${a} to ${b}` : `from ${b} to ${a}`;
  const natural = node.form === "float" && !node.bounded ? "within what a 32-bit float holds" : range;
  const expected =
    noValue !== undefined && noValue >= min && noValue <= max
      ? `${natural}, except ${scaled(node, noValue)}, which means no value`
      : natural;
  const message = `${command}: ${field}${offset === undefined ? "" : ` at byte ${offset}`} must be ${expected}${secret ? "" : `, not ${value}`}.`;
  return new StepwireError("OUT_OF_RANGE", message, {
    command,
    field,
    offset,
    expected,
    actual: secret ? undefined : value,
  });
}

const BOOLEANS = new Map<unknown, number>([
  [true, 1],
  ["true", 1],
  [1, 1],
  ["1", 1],
  [false, 0],
  ["false", 0],
  [0, 0],
  ["0", 0],
]);
const NON_FINITE = ["NaN", "Infinity", "-Infinity"];

/** A bigint for a wide field, and else a number. */
export function toNumber(node: NumberNode, value: unknown): bigint | number {
  if (node.form === "boolean") {
    const bit = BOOLEANS.get(value);
    if (bit === undefined) throw invalidArgument(node, value, "true or false");
    return bit;
  }
  if (typeof value === "number" && !isWide(node)) return value;
  if (node.form === "float" && NON_FINITE.some((word) => word === value)) return Number(value);
  const number = (typeof value === "string" ? node.codes?.get(value) : undefined) ?? parseNumber(value);
  if (number === "ambiguous") {
    throw invalidArgument(
      node,
      value,
      "a number that cannot be taken for octal",
      'Drop the leading zero, or write hex as "0x…".',
    );
  }
  if (number === "invalid") {
    throw invalidArgument(
      node,
      value,
      node.codes ? "a number or a name" : "a number",
      node.codes && suggest(value, node.codes.keys()),
    );
  }
  if (!isWide(node)) return Number(number);
  if (typeof number === "number") {
    throw invalidArgument(node, value, "a whole number", "Above 2^53, pass a bigint or a decimal string.");
  }
  // The tape would wrap it round.
  if (number !== (node.signed ? BigInt.asIntN(64, number) : BigInt.asUintN(64, number))) throw outOfRange(node, number);
  return number;
}

function toText(node: BlobNode, value: unknown): Uint8Array {
  if (typeof value !== "string") throw invalidArgument(node, value, "text");
  if (node.endsAtZero && value.includes("\0")) {
    throw invalidArgument(node, value, "text with no NUL, which would end it");
  }
  if (node.encoding === undefined || node.encoding === "utf-8") return utf8.encode(value);
  const bytes = latin1Bytes(value);
  if (bytes === undefined || (node.encoding === "ascii" && bytes.some((byte) => byte > 127))) {
    throw invalidArgument(node, value, `${node.encoding} text`);
  }
  return bytes;
}

export function toBlobBytes(node: BlobNode, value: unknown): Uint8Array {
  if (node.form === "text") return toText(node, value);
  if (value instanceof Uint8Array) return value;
  // HexProtocols gives an odd run of digits a leading zero.
  const digits =
    node.form === "hex" && typeof value === "string" && /^[0-9a-f]*$/i.test(value) && value.length % 2 === 1
      ? `0${value}`
      : value;
  const bytes = typeof digits === "string" ? parseHex(digits) : undefined;
  if (bytes === undefined) throw invalidArgument(node, value, "bytes or hex");
  return bytes;
}

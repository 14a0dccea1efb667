// Converts a caller's arguments to the forms that the value buffer holds. The core checks their ranges.

import { latin1Bytes, parseHex, parseNumber, quote, type StepwireError, suggest } from "../../common/index.js";
import { commandError, invalidValue, outOfRange } from "./errors.js";
import { type BlobNode, type GroupNode, isWide, keysOf, type NumberNode, type Values } from "./nodes.js";

const utf8 = new TextEncoder();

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

/** Returns a bigint for a wide field, and otherwise a number. */
export function toNumber(node: NumberNode, value: unknown): bigint | number {
  if (node.form === "boolean") {
    const bit = BOOLEANS.get(value);
    if (bit === undefined) throw invalidValue(node, value, "true or false");
    return bit;
  }
  if (typeof value === "number" && !isWide(node)) return value;
  if (node.form === "float" && NON_FINITE.some((word) => word === value)) return Number(value);
  const number = (typeof value === "string" ? node.codes?.get(value) : undefined) ?? parseNumber(value);
  if (number === "ambiguous") {
    const advice = 'Drop the leading zero, or write hex as "0x…".';
    throw invalidValue(node, value, "a number that cannot be taken for octal", advice);
  }
  if (number === "invalid") {
    const { codes } = node;
    throw invalidValue(node, value, codes ? "a number or a name" : "a number", codes && suggest(value, codes.keys()));
  }
  if (!isWide(node)) return Number(number);
  if (typeof number === "number") {
    throw invalidValue(node, value, "a whole number", "Above 2^53, pass a bigint or a decimal string.");
  }
  // A slot has 64 bits, so a larger value would wrap around before the core could check it.
  if (number !== (node.signed ? BigInt.asIntN(64, number) : BigInt.asUintN(64, number))) throw outOfRange(node, number);
  return number;
}

function toText(node: BlobNode, value: unknown): Uint8Array {
  if (typeof value !== "string") throw invalidValue(node, value, "text");
  if (node.endsAtZero && value.includes("\0")) {
    throw invalidValue(node, value, "text with no NUL, which would end it");
  }
  if (node.encoding === undefined || node.encoding === "utf-8") return utf8.encode(value);
  const bytes = latin1Bytes(value);
  if (bytes === undefined || (node.encoding === "ascii" && bytes.some((byte) => byte > 127))) {
    throw invalidValue(node, value, `${node.encoding} text`);
  }
  return bytes;
}

export function toBlobBytes(node: BlobNode, value: unknown): Uint8Array {
  if (node.form === "text") return toText(node, value);
  if (value instanceof Uint8Array) return value;
  // HexProtocols adds a leading zero to an odd number of digits.
  const digits =
    node.form === "hex" && typeof value === "string" && /^[0-9a-f]*$/i.test(value) && value.length % 2 === 1
      ? `0${value}`
      : value;
  const bytes = typeof digits === "string" ? parseHex(digits) : undefined;
  if (bytes === undefined) throw invalidValue(node, value, "bytes or hex");
  return bytes;
}

function unknownArgument(group: GroupNode, field: string): StepwireError {
  const computed = group.members.some(({ name, node }) => name === field && node.kind === "number");
  const advice = computed ? "The encoder computes that field." : suggest(field, keysOf(group));
  const message = `there is no argument called ${quote(field)}. ${advice}`;
  return commandError("UNKNOWN_ARGUMENT", group.command, message, { field });
}

/** Rejects a Map or a promise that was not awaited. Having no keys, they would silently get every default. */
export function isOrdinaryObject(value: unknown): value is Values {
  if (typeof value !== "object" || value === null) return false;
  return value.constructor === Object || Object.prototype.toString.call(value) === "[object Object]";
}

/** Returns a function that lists an object's values in the order of the group's keys. */
export function argumentGatherer(group: GroupNode): (value: unknown) => unknown[] {
  const keys = keysOf(group);
  const indexes = new Map(keys.map((key, index) => [key, index]));
  return (value) => {
    if (!isOrdinaryObject(value)) throw invalidValue(group, value, "a plain object");
    const given = new Array<unknown>(keys.length);
    let count = 0;
    for (const key in value) {
      // Arguments mostly come in the file's order, and comparing is quicker than looking up.
      const index = key === keys[count] ? count : indexes.get(key);
      if (index === undefined) throw unknownArgument(group, key);
      given[index] = value[key];
      count++;
    }
    if (count === keys.length || value.constructor === Object) return given;
    // The getters of a class are not enumerable.
    return keys.map((key, index) => (index in given || key in Object.prototype ? given[index] : value[key]));
  };
}

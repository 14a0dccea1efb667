// Generated code from a frame to its values. read-values.ts does the same where that is forbidden.

import { leastSize } from "../../language/geometry.js";
import type { Layout } from "../../language/model.js";
import { isWide, keysOf, type Member, type Node, type NumberNode } from "../../language/nodes.js";
import { isDouble, isUint32 } from "../../language/plan/writer.js";
import { decode, decodeWords } from "../core.js";
import { FRAME } from "../generated/memory.js";
import { WINDOW_BYTES } from "../generated/plan.js";
import type { Decoded } from "./decoder.js";
import { Source } from "./generate.js";
import type { ResidentPlan } from "./resident.js";
import { numberReader } from "./tape.js";

function numberExpression(node: NumberNode, source: Source): string {
  if (node.codes || isWide(node)) return `${source.constant(numberReader(node))}(slot++)`;
  if (isDouble(node)) return "f64[slot++]";
  return `i32[2 * slot++]${node.form === "boolean" ? " !== 0" : isUint32(node) ? " >>> 0" : ""}`;
}

/** Adds the statements that read the node, and returns the variable with its value. */
function readValue(node: Node, source: Source): string {
  switch (node.kind) {
    case "number": {
      const value = numberExpression(node, source);
      return source.variable(node.noValue === undefined ? value : `i32[2 * slot++] === 0 ? (slot++, null) : ${value}`);
    }
    case "blob": {
      const value = source.variable(`readBlob(${source.constant(node)}, slot)`);
      source.add("slot = slotAfterBlob(slot);");
      return value;
    }
    case "repeat": {
      const items = source.variable("new Array(i32[2 * slot++])");
      const index = source.variable("0");
      source.add(`for (; ${index} < ${items}.length; ${index}++) {`);
      source.add(`${items}[${index}] = ${readValue(node.child, source)};`, "}");
      return items;
    }
    case "group": {
      const variables = new Map(keysOf(node).map((key) => [key, source.variable("null")]));
      for (const member of node.members) readMember(member, variables, source);
      if (node.soleKey !== undefined) return variables.get(node.soleKey) ?? "null";
      // Without brackets, "__proto__" in a literal would set the prototype.
      const entries = [...variables].map(
        ([key, value]) => `${key === "__proto__" ? '["__proto__"]' : JSON.stringify(key)}: ${value}`,
      );
      return source.variable(`{ ${entries.join(", ")} }`);
    }
    default:
      return "child" in node && node.child ? readValue(node.child, source) : "null";
  }
}

function readMember(
  { node, key }: Pick<Member, "node" | "key">,
  variables: ReadonlyMap<string, string>,
  source: Source,
): void {
  if (node.kind === "when") {
    source.add("if (i32[2 * slot++] !== 0) {");
    readMember({ node: node.child, key }, variables, source);
    source.add("}");
  } else if (node.kind === "region") {
    if (node.child) readMember({ node: node.child, key }, variables, source);
  } else if (key === undefined) {
    for (const member of node.kind === "group" ? node.members : []) readMember(member, variables, source);
  } else if (node.kind !== "number" || !node.computed) {
    source.add(`${variables.get(key)} = ${readValue(node, source)};`);
  }
}

function generateReader({ name, body }: Layout): (() => Decoded) | undefined {
  const source = new Source();
  return source.compile("", `{ frame: ${source.constant(name)}, values: ${readValue(body, source)} }`);
}

/** Up to here, copying byte by byte with no loop beats the call of `set`. */
const UNROLLED_BYTES_MAX = 32;
const UNROLLED_SIZES_MAX = 4;

function wordExpression(offset: number, frameBytes: number): string {
  const bytes = [0, 1, 2, 3].filter((byte) => offset + byte < frameBytes);
  return bytes.map((byte) => `bytes[${offset + byte}] << ${8 * byte}`).join(" | ") || "0";
}

export type Decode = (bytes: Uint8Array) => Decoded | undefined;

export interface DecoderParts {
  readonly layouts: readonly Layout[];
  readonly plan: ResidentPlan;
  readonly flatAt: number;
  /** Where the core takes a frame. */
  readonly input: number;
  /** Copies a frame of any size there. */
  load(bytes: Uint8Array): void;
  fault(status: number): undefined;
}

/** The whole way from bytes to values, as one function that the engine can fit to these layouts alone. */
export function generateDecoder(parts: DecoderParts): Decode | undefined {
  const { layouts, input } = parts;
  const source = new Source();
  const sizes = layouts.map(({ length, body }) => length ?? leastSize(body));
  const [plans, index] = [source.addresses(parts), source.variable("0")];
  const decodeLoaded = `${index} = ${source.constant(decode)}(${plans}, bytes.length);`;
  source.add("switch (bytes instanceof Uint8Array ? bytes.length : -1) {");
  for (const size of [...new Set(sizes)].filter((bytes) => bytes <= UNROLLED_BYTES_MAX).slice(0, UNROLLED_SIZES_MAX)) {
    source.add(`case ${size}:`);
    if (size <= WINDOW_BYTES && input === FRAME) {
      const words = [0, 4, 8, 12].map((offset) => wordExpression(offset, size));
      source.add(`${index} = ${source.constant(decodeWords)}(${plans}, ${size}, ${words});`);
    } else {
      for (let at = 0; at < size; at += 4) source.add(`i32[${(input + at) / 4}] = ${wordExpression(at, size)};`);
      source.add(decodeLoaded);
    }
    source.add("break;");
  }
  source.add(`default: ${source.constant(parts.load)}(bytes);`, decodeLoaded, "}");
  for (const [place, layout] of layouts.entries()) {
    source.add(`if (${index} === ${place}) return ${source.constant(generateReader(layout))}();`);
  }
  return source.compile("bytes", `${source.constant(parts.fault)}(${index})`);
}

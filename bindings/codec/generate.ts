// The fast path between the tape and JavaScript values, where code may be made from strings.
//
// Making an object key by key costs more than decoding its frame; a literal of known shape costs
// almost nothing. No byte is interpreted here. The only text of a file that reaches the source is a
// key, as a JSON string; everything else is passed in as a constant.

import { decode, decodeWords, encode, f64, i32, i64 } from "../core.js";
import { FRAME } from "../generated/memory.js";
import { WINDOW_BYTES } from "../generated/plan.js";
import { leastSize } from "../language/geometry.js";
import type { Layout } from "../language/model.js";
import {
  type GroupNode,
  isWide,
  keyedMembers,
  keysOf,
  type Member,
  type Node,
  type NumberNode,
} from "../language/nodes.js";
import type { ResidentPlan } from "../plan/resident.js";
import { isDouble, isUint32 } from "../plan/writer.js";
import { toBlobBytes, toNumber } from "./arguments.js";
import { copiesAlone, copyToSlab } from "./copy.js";
import type { Decoded } from "./decoder.js";
import type { Values } from "./read-values.js";
import { FIRST_SLOT, LAST_SLOT, numberReader, readBlob, slotAfterBlob, writeBlob } from "./tape.js";
import { isList } from "./write-values.js";

const SHARED = { i32, f64, i64, readBlob, slotAfterBlob, writeBlob, toBlobBytes, toNumber, isList };

let forbidden = false;

class Source {
  private readonly lines: string[] = [];
  private readonly constants: unknown[] = [];
  private variableCount = 0;

  add(...lines: string[]): void {
    this.lines.push(...lines);
  }

  constant(value: unknown): string {
    return `c${this.constants.push(value) - 1}`;
  }

  variable(initial: string): string {
    const name = `v${this.variableCount++}`;
    this.add(`let ${name} = ${initial};`);
    return name;
  }

  /** The first two arguments of a call of the core. */
  addresses({ plan, flatAt }: { readonly plan: ResidentPlan; readonly flatAt: number }): string {
    const address = this.variable(`${this.constant(plan)}.address()`);
    return `${address}, ${address} + ${flatAt}`;
  }

  compile<F>(parameters: string, result: string): F | undefined {
    if (forbidden) return undefined;
    const constants = this.constants.map((_, index) => `c${index}`);
    const body = `"use strict"; const { ${Object.keys(SHARED)} } = shared, [${constants}] = constants;
      return (${parameters}) => { let slot = ${FIRST_SLOT};\n${this.lines.join("\n")}\nreturn ${result}; };`;
    try {
      return new Function("shared", "constants", body)(SHARED, this.constants);
    } catch (error) {
      if (!(error instanceof EvalError)) throw error;
      forbidden = true;
      return undefined;
    }
  }
}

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
export function generateDecoder(parts: DecoderParts): ((bytes: Uint8Array) => Decoded | undefined) | undefined {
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

/** Generates code that leaves anything unusual to the general writer. */
class WriterSource extends Source {
  private readonly tested = new Map<NumberNode, string>();

  value(node: Node, given: string): void {
    if (node.kind === "number") this.number(node, given);
    else if (node.kind === "group") this.object(node, given);
    else if (node.kind === "blob") {
      const blob = this.constant(node);
      const bytes = this.variable(`${given} == null ? ${blob}.fallback : toBlobBytes(${blob}, ${given})`);
      this.add(`if (${bytes} === undefined) return unusual(args);`, `slot = writeBlob(${blob}, ${bytes}, slot);`);
    } else if (node.kind === "repeat") {
      this.add(`if (!Array.isArray(${given}) && !isList(${given})) return unusual(args);`);
      const [count, index] = [this.variable(`${given}.length`), this.variable("0")];
      this.add(
        `f64[slot++] = ${count};`,
        `for (; ${index} < ${count}; ${index}++) {`,
        `if (slot > ${LAST_SLOT}) return unusual(args);`,
      );
      this.value(node.child, this.variable(`${given}[${index}]`));
      this.add("}");
    } else if (node.kind === "region" && node.child) this.value(node.child, given);
  }

  private number(node: NumberNode, given: string): void {
    const value = this.variable(
      node.fallback === undefined ? given : `${given} === undefined ? ${this.constant(node.fallback)} : ${given}`,
    );
    if (node.noValue !== undefined) {
      this.add(`if (${value} == null) { f64[slot] = 0; slot += 2; } else { f64[slot++] = 1;`);
    }
    const convert = `if (${value} == null || ${value} === "null") return unusual(args); ${value} = toNumber(${this.constant(node)}, ${value});`;
    if (isWide(node)) this.add(convert, `i64[slot++] = ${value};`);
    else if (node.form === "boolean") {
      this.add(`if (typeof ${value} !== "boolean") { ${convert} }`, `f64[slot++] = ${value} = ${value} ? 1 : 0;`);
    } else this.add(`if (typeof ${value} !== "number") { ${convert} }`, `f64[slot++] = ${value};`);
    if (node.noValue !== undefined) this.add("}");
    this.tested.set(node, value);
  }

  private object(group: GroupNode, given: string): void {
    if (group.soleKey === undefined) {
      this.add(`if (typeof ${given} !== "object" || ${given} === null) return unusual(args);`);
    }
    const variables = new Map(
      keysOf(group).map((key) => [
        key,
        group.soleKey === undefined ? this.variable(`${given}[${JSON.stringify(key)}]`) : given,
      ]),
    );
    if (group.soleKey === undefined) {
      // An unknown key, or a known one that is only inherited, makes the two counts differ.
      const count = this.variable("0");
      const known = [...variables.values()].map((value) => `(${value} === undefined ? 0 : 1)`);
      this.add(
        `for (const key in ${given}) ${count}++;`,
        `if (${count} !== ${known.join(" + ") || 0}) return unusual(args);`,
      );
      this.add(`if (${count} === 0 && ${given}.constructor !== Object) return unusual(args);`);
    }
    const conditional = new Set(
      keyedMembers(group).flatMap(({ key, conditions }) => (conditions.length > 0 ? key : [])),
    );
    const unused = new Map([...conditional].map((key) => [key, this.variable(`${variables.get(key)} != null`)]));
    for (const member of group.members) this.member(member, variables, unused);
    for (const flag of unused.values()) this.add(`if (${flag}) return unusual(args);`);
  }

  private member(
    { node, key }: Pick<Member, "node" | "key">,
    variables: ReadonlyMap<string, string>,
    unused: ReadonlyMap<string, string>,
  ): void {
    if (node.kind === "when") {
      const { field, values, negated } = node.condition;
      const tests = values.map((value) => `${this.tested.get(field)} === ${value}${isWide(field) ? "n" : ""}`);
      this.add(`if (${negated ? "" : "!"}(${tests.join(" || ") || "false"})) f64[slot++] = 0; else { f64[slot++] = 1;`);
      this.member({ node: node.child, key }, variables, unused);
      this.add("}");
    } else if (node.kind === "region") {
      if (node.child) this.member({ node: node.child, key }, variables, unused);
    } else if (key === undefined) {
      for (const member of node.kind === "group" ? node.members : []) this.member(member, variables, unused);
    } else if (node.kind !== "number" || !node.computed) {
      if (unused.has(key)) this.add(`${unused.get(key)} = false;`);
      this.value(node, variables.get(key) ?? "undefined");
    }
  }
}

type Encode = (args: Readonly<Values>) => Uint8Array;

export interface EncoderParts {
  readonly layout: Layout;
  readonly plan: ResidentPlan;
  readonly flatAt: number;
  /** Where the core leaves a frame of the likeliest size. */
  readonly usual: Uint8Array;
  readonly secret: boolean;
  readonly encodeAnything: Encode;
  /** Takes whatever the core returned. */
  finish(sizeOrStatus: number): Uint8Array;
}

export function generateEncoder(parts: EncoderParts): Encode | undefined {
  const { usual, secret } = parts;
  const source = new WriterSource();
  source.add(`const unusual = ${source.constant(parts.encodeAnything)};`);
  source.value(parts.layout.body, "args");
  const size = source.variable(`${source.constant(encode)}(${source.addresses(parts)})`);
  const view = source.constant(usual);
  const copy = copiesAlone(usual.length, secret)
    ? `new Uint8Array(${view})`
    : `${source.constant(copyToSlab)}(${view})`;
  return source.compile("args", `${size} === ${usual.length} ? ${copy} : ${source.constant(parts.finish)}(${size})`);
}

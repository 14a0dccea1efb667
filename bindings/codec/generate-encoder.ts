// Generates the code that turns arguments into a frame. write-values.ts does the same work without code generation.

import { encode } from "../core.js";
import { CodeWriter } from "./code-writer.js";
import { copyToSlab, needsOwnBuffer } from "./copy.js";
import {
  type GroupNode,
  hasSecret,
  type Item,
  isWide,
  itemsOf,
  keyedMembers,
  keysOf,
  type Node,
  type NumberNode,
  type Values,
} from "./nodes.js";
import type { FramePlan } from "./plans.js";
import { LAST_SLOT } from "./slots.js";

/** The generated code handles the usual arguments. For anything else it calls `unusual`, which starts again. */
class EncoderWriter extends CodeWriter {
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

  /** Reads each property of the object into a variable, and checks that the object has no others. */
  private properties(keys: readonly string[], given: string): Map<string, string> {
    this.add(`if (typeof ${given} !== "object" || ${given} === null) return unusual(args);`);
    const variables = new Map(keys.map((key) => [key, this.variable(`${given}[${JSON.stringify(key)}]`)]));
    // An unknown key, or a known one that is only inherited, makes the two counts differ.
    const count = this.variable("0");
    const known = [...variables.values()].map((value) => `(${value} === undefined ? 0 : 1)`);
    this.add(`for (const key in ${given}) ${count}++;`);
    this.add(`if (${count} !== ${known.join(" + ") || 0}) return unusual(args);`);
    this.add(`if (${count} === 0 && ${given}.constructor !== Object) return unusual(args);`);
    return variables;
  }

  private object(group: GroupNode, given: string): void {
    const { soleKey } = group;
    const variables = soleKey === undefined ? this.properties(keysOf(group), given) : new Map([[soleKey, given]]);
    const conditional = new Set(
      keyedMembers(group).flatMap(({ key, conditions }) => (conditions.length > 0 ? key : [])),
    );
    const unused = new Map([...conditional].map((key) => [key, this.variable(`${variables.get(key)} != null`)]));
    for (const item of itemsOf(group)) this.item(item, variables, unused);
    for (const flag of unused.values()) this.add(`if (${flag}) return unusual(args);`);
  }

  /** `unused` has a flag for each conditional argument, which is true while it is given but not yet written. */
  private item(item: Item, variables: ReadonlyMap<string, string>, unused: ReadonlyMap<string, string>): void {
    if ("when" in item) {
      const { field, values, negated } = item.when;
      const tests = values.map((value) => `${this.tested.get(field)} === ${value}${isWide(field) ? "n" : ""}`);
      this.add(`if (${negated ? "" : "!"}(${tests.join(" || ") || "false"})) f64[slot++] = 0; else { f64[slot++] = 1;`);
      for (const inner of item.items) this.item(inner, variables, unused);
      this.add("}");
    } else {
      if (unused.has(item.key)) this.add(`${unused.get(item.key)} = false;`);
      this.value(item.node, variables.get(item.key) ?? "undefined");
    }
  }
}

export type Encode = (args: Readonly<Values>) => Uint8Array;

interface EncoderParts {
  readonly body: GroupNode;
  /** A view of the core's output, with the size that a frame most likely has. */
  readonly likelyFrame: Uint8Array;
  readonly encodeWithClosures: Encode;
  /** Copies out a frame of any other size, or throws the core's error. */
  finish(sizeOrStatus: number): Uint8Array;
}

export function generateEncoder(plan: FramePlan, parts: EncoderParts): Encode | undefined {
  const { length } = parts.likelyFrame;
  const code = new EncoderWriter();
  code.add(`const unusual = ${code.constant(parts.encodeWithClosures)};`);
  code.value(parts.body, "args");
  const size = code.variable(`${code.constant(encode)}(${code.addresses(plan)})`);
  const view = code.constant(parts.likelyFrame);
  const copy = needsOwnBuffer(length, hasSecret(parts.body))
    ? `new Uint8Array(${view})`
    : `${code.constant(copyToSlab)}(${view})`;
  return code.compile("args", `${size} === ${length} ? ${copy} : ${code.constant(parts.finish)}(${size})`);
}

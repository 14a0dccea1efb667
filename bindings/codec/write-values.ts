// Writes a caller's arguments to the value buffer, with closures. It accepts every form of an argument and explains
// every mistake, so the code from generate-encoder.ts falls back on it.

import type { StepwireError } from "../../common/index.js";
import * as core from "../core.js";
import { argumentGatherer, toBlobBytes, toNumber } from "./arguments.js";
import { commandError, fieldError, invalidValue, tooManyValues } from "./errors.js";
import {
  type Condition,
  type GroupNode,
  type Item,
  isPlainGroup,
  isWide,
  itemsOf,
  keyedMembers,
  keysOf,
  type Node,
  type NumberNode,
  type Values,
} from "./nodes.js";
import { FIRST_SLOT, LAST_SLOT, writeBlob } from "./slots.js";

const { f64, i64 } = core;

let slot = 0;

/** The latest argument of each field that a condition tests. */
type Tested = Map<NumberNode, bigint>;
/** Writes one item and sets its entry in `used`. Both lists have one entry for each key of the object. */
type ItemWriter = (given: readonly unknown[], used: boolean[]) => void;

function missing({ command, label: field }: Node): StepwireError {
  return commandError("MISSING_ARGUMENT", command, `the argument ${field} is missing, and has no default.`, { field });
}

function numberWriter(node: NumberNode, tested: Tested): (value: unknown) => void {
  const optional = node.noValue !== undefined;
  const takesNumbersAsTheyAre = !optional && !node.tested && !isWide(node) && node.form !== "boolean";
  const writeAnything = (given: unknown): void => {
    const value = given === undefined || (given === null && !optional) ? node.fallback : given;
    const absent = value === undefined || value === null || (optional && value === "null");
    if (absent && !optional) throw missing(node);
    if (optional) f64[slot++] = Number(!absent);
    const number = absent ? 0 : toNumber(node, value);
    if (node.tested) tested.set(node, Number.isInteger(Number(number)) ? BigInt(number) : 0n);
    if (typeof number === "bigint") i64[slot++] = number;
    else f64[slot++] = number;
  };
  if (!takesNumbersAsTheyAre) return writeAnything;
  return (given) => {
    if (typeof given === "number") f64[slot++] = given;
    else writeAnything(given);
  };
}

function valueWriter(node: Node, tested: Tested): (value: unknown) => void {
  switch (node.kind) {
    case "number":
      return numberWriter(node, tested);
    case "blob":
      return (value) => {
        const bytes = value === undefined || value === null ? node.fallback : toBlobBytes(node, value);
        if (bytes === undefined) throw missing(node);
        slot = writeBlob(node, bytes, slot);
      };
    case "repeat": {
      const writeItem = valueWriter(node.child, tested);
      return (value) => {
        if (value === undefined || value === null) throw missing(node);
        if (!isList(value)) throw invalidValue(node, value, "a list");
        f64[slot++] = value.length;
        for (let index = 0; index < value.length; index++) {
          if (slot > LAST_SLOT) throw tooManyValues(node);
          writeItem(value[index]);
        }
      };
    }
    case "group": {
      const write = groupWriter(node, tested);
      if (node.soleKey !== undefined) return (value) => write([value]);
      const gather = argumentGatherer(node);
      return (value) => write(gather(value ?? {}));
    }
    default:
      return "child" in node && node.child ? valueWriter(node.child, tested) : () => {};
  }
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);
}

function itemWriter(item: Item, keys: ReadonlyMap<string, number>, tested: Tested): ItemWriter {
  if ("when" in item) {
    const { field, values, negated } = item.when;
    const writers = item.items.map((inner) => itemWriter(inner, keys, tested));
    return (given, used) => {
      const present = values.includes(tested.get(field) ?? 0n) !== negated;
      f64[slot++] = Number(present);
      if (present) for (const write of writers) write(given, used);
    };
  }
  const write = valueWriter(item.node, tested);
  const index = keys.get(item.key) ?? 0;
  return (given, used) => {
    used[index] = true;
    write(given[index]);
  };
}

function describe({ field, values, negated }: Condition): string {
  if (negated && values.length === 1 && values[0] === 0n) {
    return `${field.label} is ${field.form === "boolean" ? "true" : "not 0"}`;
  }
  return `${field.label} is ${negated ? "not " : ""}${values.map((value) => (field.form === "boolean" ? value !== 0n : value)).join(" or ")}`;
}

/** The returned function takes the group's arguments in the order of its keys. */
function groupWriter(group: GroupNode, tested: Tested): (given: readonly unknown[]) => void {
  const members = keyedMembers(group);
  const keys = new Map(keysOf(group).map((key, index) => [key, index]));
  if (isPlainGroup(group)) {
    const writers = members.map(({ node }) => valueWriter(node, tested));
    return (given) => {
      for (let index = 0; index < writers.length; index++) writers[index]?.(given[index]);
    };
  }
  const conditional = members.filter(({ conditions }) => conditions.length > 0);
  const writers = itemsOf(group).map((item) => itemWriter(item, keys, tested));
  return (given) => {
    const used: boolean[] = [];
    for (const write of writers) write(given, used);
    for (const { key, node, conditions } of conditional) {
      const index = keys.get(key) ?? 0;
      if (used[index] || given[index] === undefined || given[index] === null) continue;
      const needed = conditions.map(describe).join(" and ");
      throw fieldError("INVALID_ARGUMENT", node, `is given, but is sent only when ${needed}.`);
    }
  };
}

export function valuesWriter(body: GroupNode): (args: Readonly<Values>) => void {
  const gather = argumentGatherer(body);
  const write = groupWriter(body, new Map());
  return (args) => {
    // A getter among the arguments may itself encode or decode, so read them all before writing any.
    const given = gather(args);
    slot = FIRST_SLOT;
    write(given);
  };
}

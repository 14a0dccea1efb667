// From a caller's object to its values in the order of a group's keys.

import { quote, StepwireError, suggest } from "../../common/index.js";
import { type GroupNode, keysOf } from "../../language/nodes.js";
import { invalidArgument } from "./arguments.js";
import type { Values } from "./read-values.js";

function unknownArgument(group: GroupNode, field: string): StepwireError {
  const { command } = group;
  const computed = group.members.some(({ name, node }) => name === field && node.kind === "number");
  const advice = computed ? "It is worked out for you." : suggest(field, keysOf(group));
  const message = `${command}: there is no argument called ${quote(field)}. ${advice}`;
  return new StepwireError("UNKNOWN_ARGUMENT", message, { command, field });
}

/** A Map, or a promise that was not awaited, has no keys, and so would pass for "every default". */
export function isOrdinaryObject(value: unknown): value is Values {
  if (typeof value !== "object" || value === null) return false;
  return value.constructor === Object || Object.prototype.toString.call(value) === "[object Object]";
}

export function argumentGatherer(group: GroupNode): (value: unknown) => unknown[] {
  const keys = keysOf(group);
  const indexes = new Map(keys.map((key, index) => [key, index]));
  return (value) => {
    if (!isOrdinaryObject(value)) throw invalidArgument(group, value, "a plain object");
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

// The "when" of a field.

import { quote } from "../common/index.js";
import { rawValue } from "./build-number.js";
import type { FieldEntry } from "./field-grammar.js";
import type { Condition } from "./nodes.js";
import type { Scope } from "./scope.js";

export function conditionOf({ when, place }: FieldEntry, scope: Scope): Condition | undefined {
  if (when === undefined) return undefined;
  const at = place.at("when");
  const { field: name, is, not } = typeof when === "string" ? { field: when, is: undefined, not: undefined } : when;
  const field = scope.findNumber(name, at);
  if (field === undefined) return undefined;
  if (field.scale || field.computed) {
    return at.report(`A condition cannot test ${quote(name)}, which is scaled or computed.`, "Test a plain integer.");
  }
  if (is && not) at.report('A condition has "is" or "not", not both.', "Keep one.");
  field.tested = true;
  return {
    field,
    negated: is === undefined,
    values: (is ?? not)?.flatMap((value) => rawValue(field, value, at) ?? []) ?? [0n],
  };
}

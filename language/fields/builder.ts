// Builds the parts of a group from a list of field entries. Each field is built from the inside out: first its value,
// and then the repeat, the size and the condition around the value.

import type { Condition, Node, NumberNode } from "../../bindings/index.js";
import { quote, suggest } from "../../common/index.js";
import type { FieldEntry } from "../grammar/field.js";
import { NESTING_MAX } from "../limits.js";
import type { PendingCheck } from "./checks.js";
import { canCount, ExtentBuilder } from "./extents.js";
import { buildGroup, type Part, padding, unnamedPart } from "./group.js";
import { classify, type FieldKind, isLegacy } from "./kinds.js";
import { buildNumber, numericConstant, rawValue, statedSize, type Word, wordOf } from "./number.js";
import type { Scope } from "./scope.js";
import { withImpliedSecret } from "./secret-names.js";
import { expandTlv } from "./tagged-list.js";
import { buildBlob, buildBlobConstant } from "./text-and-bytes.js";

function asConstant(entry: FieldEntry, node: NumberNode): Node {
  const place = entry.place.at("const");
  const raw =
    node.form === "float"
      ? place.report("A constant cannot be a float.", "Give its bytes in hex.")
      : rawValue(node, entry.const, place);
  const guard = numericConstant(node, raw ?? 0n);
  if (entry.name === undefined || raw === undefined) return guard;
  return { ...node, min: raw, max: raw, bounded: true, fallback: raw, guard };
}

function asComputed({ place }: FieldEntry, kind: FieldKind, field: NumberNode): NumberNode {
  if (kind === "a length" && !canCount(field)) {
    place.report(
      "A length is an unsigned integer of up to six bytes, with a whole scale.",
      "Use a type such as UINT16.",
    );
  }
  field.computed = true;
  return field;
}

/** In a response, HexProtocols requires a HEX field to equal its "value", and ignores "value" on other types. */
function asLegacyReply({ type, value, place }: FieldEntry, node: NumberNode): NumberNode {
  if (value === undefined) return node;
  const raw = type === "HEX" ? rawValue(node, value, place.at("value")) : undefined;
  return raw === undefined ? { ...node, fallback: undefined } : { ...node, min: raw, max: raw, bounded: true };
}

function reportMissingName({ name, repeat, place }: FieldEntry, value: Node): void {
  const hasKey = name !== undefined && value.kind !== "constant";
  const needsKey = value.kind === "blob" || (value.kind === "number" && !value.computed) || repeat !== undefined;
  if (needsKey && !hasKey) {
    place.report('"name" is missing.', 'Name the field, or make it a "const", or give only a "size" to skip bytes.');
  }
}

/** The field's offset, if the file states one. */
function startOf(entry: FieldEntry, value: Node): number | undefined {
  // HexProtocols joins ASCII pieces whatever their offsets say.
  if (value.kind === "blob" && value.isAsciiPiece) return undefined;
  return entry.start ?? (entry.end === undefined ? undefined : 0);
}

function conditionOf({ when, place }: FieldEntry, scope: Scope): Condition | undefined {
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

export class FieldBuilder {
  /** Fields of the HexProtocols types, which may share a name. */
  readonly legacy = new Set<Node>();
  /** The shared layouts that are being expanded, from the outermost inward. */
  private readonly using: string[] = [];
  private readonly extents: ExtentBuilder;

  /** `padded` says whether the frame is padded to a fixed length. */
  constructor(padded: boolean) {
    this.extents = new ExtentBuilder(padded, this.legacy);
  }

  parts(entries: readonly FieldEntry[], scope: Scope, word?: Word): Part[] {
    return entries.flatMap((entry) => {
      scope.countField(entry.place);
      const inlined = entry.use !== undefined && Object.keys(entry).length === 2 && word === undefined;
      return inlined ? this.shared(entry, scope) : this.field(withImpliedSecret(entry), scope, word);
    });
  }

  private shared({ use = "", place }: FieldEntry, scope: Scope): Part[] {
    const { layouts } = scope.layout.file;
    const entries = layouts.get(use);
    if (entries === undefined) {
      return place.reportAt("use", `No layout is called ${quote(use)}.`, suggest(use, layouts.keys())) ?? [];
    }
    if (this.using.includes(use)) {
      return place.reportAt("use", `The layout ${quote(use)} uses itself.`, 'For a list, use "repeat".') ?? [];
    }
    if (this.using.length >= NESTING_MAX) {
      place.abort(`Layouts use each other deeper than the limit of ${NESTING_MAX}.`, "Flatten them.");
    }
    this.using.push(use);
    const parts = this.parts(entries, scope);
    this.using.pop();
    return parts;
  }

  private field(written: FieldEntry, scope: Scope, word: Word | undefined): Part[] {
    const kind = classify(written, word !== undefined);
    const entry = kind === "a list of tagged items" ? expandTlv(written) : written;
    const condition = conditionOf(entry, scope);
    const checks: PendingCheck[] = [];
    const value = this.value(entry, kind, scope, word, checks);
    const { node, prefixes } = this.extents.around(value, entry, scope);
    reportMissingName(entry, value);
    if (isLegacy(entry)) this.legacy.add(value);
    const { name } = entry;
    const own: Part = { node, key: value.kind === "constant" ? undefined : name, name, start: undefined, checks };
    const start = word ? 0 : startOf(entry, value);
    if (condition === undefined) {
      if (name !== undefined) scope.declare(name, node);
      return [...prefixes, own].map((part, index) => (index === 0 ? { ...part, start } : part));
    }
    const conditional = this.conditional(own, prefixes, condition, start);
    if (name !== undefined) scope.declare(name, conditional.node);
    return [conditional];
  }

  /** Makes one part of the field and its count prefixes, since they are present or absent together. */
  private conditional(own: Part, prefixes: readonly Part[], condition: Condition, start: number | undefined): Part {
    const { command, label, place } = own.node;
    const grouped = prefixes.length > 0;
    const child = grouped ? buildGroup([...prefixes, own], { command, label, place }, this.legacy) : own.node;
    // A field with a stated offset keeps its bytes even when it is absent.
    const size = start === undefined ? undefined : child.size;
    const node: Node = { kind: "when", command, label, place, size, child, condition };
    return { node, key: grouped ? undefined : own.key, name: own.name, start, checks: [] };
  }

  private value(
    entry: FieldEntry,
    kind: FieldKind,
    scope: Scope,
    word: Word | undefined,
    checks: PendingCheck[],
  ): Node {
    switch (kind) {
      case "a list of tagged items":
      case "a group":
      case "a word of bit fields":
        return this.group(entry, scope, checks);
      case "a constant":
        return buildBlobConstant(entry, scope);
      case "text or bytes":
        return buildBlob(entry, scope);
      case "padding":
        return padding(scope.identify(entry, "padding"), statedSize(entry) ?? 0);
      case "a numeric constant":
        return asConstant(entry, buildNumber(entry, scope, word));
      case "a checksum":
      case "a length": {
        const field = asComputed(entry, kind, buildNumber(entry, scope, word));
        this.extents.noteCheck(entry, field, scope);
        checks.push({ entry, field, holder: field });
        return field;
      }
      default: {
        const node = buildNumber(entry, scope, word);
        return isLegacy(entry) && scope.layout.side === "response" ? asLegacyReply(entry, node) : node;
      }
    }
  }

  private group(entry: FieldEntry, scope: Scope, checks: PendingCheck[]): Node {
    const inner = scope.inner(entry);
    const identity = scope.identify(entry, entry.bitFields ? "bits" : "group");
    const word = entry.bitFields && wordOf(entry, scope);
    const own = this.parts(entry.bitFields ?? entry.payloads ?? [], inner, word);
    let parts = entry.use === undefined ? own : [...this.shared(entry, inner), ...own];
    const always = entry.when === undefined && entry.repeat === undefined;
    if (always) scope.expose(inner, entry.name);
    if (word === undefined) return buildGroup(parts, identity, this.legacy);
    // A length or checksum among bit fields describes the group around their word.
    const pending = parts.flatMap((part) => part.checks);
    if (!always) {
      pending[0]?.entry.place.report(
        "A computed bit field cannot be in a word that repeats or has a condition.",
        "Put the word in a group, and the repeat or condition on the group.",
      );
    }
    parts = [...parts.map((part) => ({ ...part, checks: [] })), unnamedPart(padding(identity, word.size), 0)];
    const holder = buildGroup(parts, identity, this.legacy);
    if (always) checks.push(...pending.map((check) => ({ ...check, holder })));
    return holder;
  }
}

// From a list of fields as the file writes them to parts of a group. Each field is built from the
// inside out: its value, then its repeat, its size and its condition.

import { BlobMode } from "../generated/plan.js";
import { counted, quote, suggest } from "../words.js";
import { buildBlob, buildBlobConstant } from "./build-blob.js";
import type { PendingCheck } from "./build-checks.js";
import { buildGroup, type Part, unnamedPart } from "./build-group.js";
import { buildNumber, itemSizeOf, numericConstant, rawValue, statedSize, type Word, wordOf } from "./build-number.js";
import { BLOB_TYPES, type ExtentEntry, type FieldEntry } from "./field-grammar.js";
import { classify, type FieldKind, isLegacy } from "./field-kinds.js";
import { leastSize } from "./geometry.js";
import { FRAME_BYTES_MAX, NESTING_MAX } from "./limits.js";
import { type Condition, type ConstantNode, isWide, type Node, type NumberNode, type RegionNode } from "./nodes.js";
import type { Place } from "./problems.js";
import type { Identity, Scope } from "./scope.js";
import { withImpliedSecret } from "./secret-names.js";
import { expandTlv } from "./tlv.js";

export function padding(identity: Identity, size: number): ConstantNode {
  return { kind: "constant", ...identity, size, bytes: new Uint8Array(0), mask: new Uint8Array(0) };
}

export function region(
  { command, label, place }: Identity,
  extent: RegionNode["extent"],
  child: Node | undefined,
): RegionNode {
  const size = typeof extent === "number" ? extent : undefined;
  return { kind: "region", command, label, place, size, extent, child, tailBytes: 0, padded: false };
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

function canCount(field: NumberNode): boolean {
  const whole =
    field.scale === undefined ||
    (field.scale.over === 1 && field.scale.times > 0 && Number.isInteger(field.scale.times));
  return (
    whole &&
    !field.signed &&
    !isWide(field) &&
    field.form !== "boolean" &&
    field.noValue === undefined &&
    !field.tested &&
    !field.guard
  );
}

/** Whether a size that the entry states is still to be applied to the node, rather than already part of it. */
function needsRegionForSize(entry: FieldEntry, node: Node): boolean {
  if (node.kind === "blob") return node.mode === BlobMode.Rest && !node.loose;
  if (node.kind === "repeat") return !BLOB_TYPES.includes(entry.type ?? "") && itemSizeOf(entry) === undefined;
  return node.kind === "group" && !entry.bitFields;
}

function needsName(entry: FieldEntry, value: Node): boolean {
  return value.kind === "blob" || (value.kind === "number" && !value.computed) || entry.repeat !== undefined;
}

/** Where the file puts the field, if it says. */
function startOf(entry: FieldEntry, value: Node): number | undefined {
  // HexProtocols joins ASCII pieces whatever their offsets say.
  if (value.kind === "blob" && value.loose) return undefined;
  return entry.start ?? (entry.end === undefined ? undefined : 0);
}

export class FieldBuilder {
  /** Fields of the HexProtocols types, which may share a name. */
  readonly legacy = new Set<Node>();
  private readonly checked = new Set<Node>();
  private readonly using: string[] = [];
  /** Length fields so far, by the label of the one field that each measures. */
  private readonly lengths = new Map<string, NumberNode>();

  /** In a frame that is `padded` to a fixed length, only a length field can say where an open-ended field stops. */
  constructor(private readonly padded: boolean) {}

  parts(entries: readonly FieldEntry[], scope: Scope, word?: Word): Part[] {
    return entries.flatMap((entry) => {
      scope.spend(entry.place);
      const pasted = entry.use !== undefined && Object.keys(entry).length === 2 && word === undefined;
      return pasted ? this.shared(entry, scope) : this.field(withImpliedSecret(entry), scope, word);
    });
  }

  private shared({ use = "", place }: FieldEntry, scope: Scope): Part[] {
    const { layouts } = scope.layout.file;
    const entries = layouts.get(use);
    if (entries === undefined) {
      return place.at("use").report(`No layout is called ${quote(use)}.`, suggest(use, layouts.keys())) ?? [];
    }
    if (this.using.includes(use)) {
      return place.at("use").report(`The layout ${quote(use)} uses itself.`, 'For a list, use "repeat".') ?? [];
    }
    if (this.using.length >= NESTING_MAX) {
      place.giveUp(`Layouts use each other deeper than the limit of ${NESTING_MAX}.`, "Flatten them.");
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
    const prefixes: Part[] = [];
    const value = this.value(entry, kind, scope, word, checks);
    let node = this.sized(entry, this.repeated(entry, value, scope, prefixes), scope, prefixes);
    const key = value.kind === "constant" ? undefined : entry.name;
    if (key === undefined && needsName(entry, value)) {
      entry.place.report(
        '"name" is missing.',
        'Name the field, or make it a "const", or give only a "size" to skip bytes.',
      );
    }
    if (isLegacy(entry)) this.legacy.add(value);
    const start = word ? 0 : startOf(entry, value);
    const { name } = entry;
    if (condition === undefined) {
      if (name !== undefined) scope.declare(name, node);
      const parts = [...prefixes, { node, key, name, start: undefined, checks }];
      return parts.map((part, index) => (index === 0 ? { ...part, start } : part));
    }
    const { command, label, place } = node;
    const wrapped = prefixes.length > 0;
    if (wrapped) {
      node = buildGroup(
        [...prefixes, { node, key, name, start: undefined, checks }],
        { command, label, place },
        this.legacy,
      );
    }
    // A field that the file gives a place keeps it even when it is absent.
    const when: Node = {
      kind: "when",
      command,
      label,
      place,
      size: start === undefined ? undefined : node.size,
      child: node,
      condition,
    };
    if (name !== undefined) scope.declare(name, when);
    return [{ node: when, key: wrapped ? undefined : key, name, start, checks: [] }];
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
        return this.constant(entry, buildNumber(entry, scope, word));
      case "a checksum":
      case "a length": {
        const field = buildNumber(entry, scope, word);
        if (kind === "a length" && !canCount(field)) {
          entry.place.report(
            "A length is an unsigned integer of up to six bytes, with a whole scale.",
            "Use a type such as UINT16.",
          );
        }
        field.computed = true;
        this.checked.add(field);
        if (this.padded && typeof entry.lengthOf === "string") this.lengths.set(scope.labelOf(entry.lengthOf), field);
        checks.push({ entry, field, holder: field });
        return field;
      }
      default: {
        const node = buildNumber(entry, scope, word);
        if (!isLegacy(entry) || entry.value === undefined || scope.layout.side === "request") return node;
        // In a response, HexProtocols holds a HEX field to its value and ignores that of any other type.
        const raw = entry.type === "HEX" ? rawValue(node, entry.value, entry.place.at("value")) : undefined;
        return raw === undefined ? { ...node, fallback: undefined } : { ...node, min: raw, max: raw, bounded: true };
      }
    }
  }

  private constant(entry: FieldEntry, node: NumberNode): Node {
    const place = entry.place.at("const");
    const raw =
      node.form === "float"
        ? place.report("A constant cannot be a float.", "Give its bytes in hex.")
        : rawValue(node, entry.const, place);
    const guard = numericConstant(node, raw ?? 0n);
    return entry.name === undefined || raw === undefined
      ? guard
      : { ...node, min: raw, max: raw, bounded: true, fallback: raw, guard };
  }

  private group(entry: FieldEntry, scope: Scope, checks: PendingCheck[]): Node {
    const inner = scope.inner(entry);
    const identity = scope.identify(entry, entry.bitFields ? "bits" : "group");
    const word = entry.bitFields && wordOf(entry, scope);
    const own = this.parts(entry.bitFields ?? entry.payloads ?? [], inner, word);
    let parts = entry.use === undefined ? own : [...this.shared(entry, inner), ...own];
    const always = entry.when === undefined && entry.repeat === undefined;
    if (always) scope.adopt(inner, entry.name);
    if (word === undefined) return buildGroup(parts, identity, this.legacy);
    // A length or checksum among bit fields describes the group around their word.
    const pending = parts.flatMap((part) => part.checks);
    if (!always) {
      pending[0]?.entry.place.report(
        "A computed bit field cannot be in a word that repeats or has a condition.",
        "Put the word in a group that does.",
      );
    }
    parts = [...parts.map((part) => ({ ...part, checks: [] })), unnamedPart(padding(identity, word.size), 0)];
    const holder = buildGroup(parts, identity, this.legacy);
    if (always) checks.push(...pending.map((check) => ({ ...check, holder })));
    return holder;
  }

  /** A number, "toEnd", or the field that will hold the number. */
  private extent(
    extent: ExtentEntry,
    owner: FieldEntry,
    place: Place,
    scope: Scope,
    prefixes: Part[],
  ): RegionNode["extent"] {
    if (typeof extent !== "object") return extent;
    if ((extent.field === undefined) === (extent.prefix === undefined)) {
      return place.report('Give "field" or "prefix".', "One of them, not both.") ?? "toEnd";
    }
    const prefix = {
      place,
      name: `${owner.name} (count)`,
      type: extent.prefix ?? "UINT8",
      ...(owner.byteOrder && { byteOrder: owner.byteOrder }),
    };
    const field = extent.field === undefined ? buildNumber(prefix, scope) : scope.findNumber(extent.field, place);
    if (field === undefined) return "toEnd";
    if (!canCount(field) || this.checked.has(field)) {
      place.report(
        `${field.label} cannot hold a count.`,
        "Use an unsigned integer that nothing else computes or tests.",
      );
    }
    field.computed = true;
    if (extent.prefix !== undefined) prefixes.unshift(unnamedPart(field));
    return field;
  }

  private repeated(entry: FieldEntry, value: Node, scope: Scope, prefixes: Part[]): Node {
    if (entry.repeat === undefined) return value;
    const place = entry.place.at("repeat");
    const count = this.extent(entry.repeat, entry, place, scope, prefixes);
    // `size` is the item's for text and bytes, which have none of their own, and else the whole list's.
    const child = value.kind === "blob" ? this.sizedItem(entry, scope) : value;
    if (leastSize(child) === 0) {
      place.report("An item of a repeat must take at least one byte.", "Give it a field that is always there.");
    }
    const size = typeof count === "number" && child.size !== undefined ? count * child.size : undefined;
    if ((size ?? 0) > FRAME_BYTES_MAX) {
      place.giveUp(`The repeat takes more than the limit of ${counted(FRAME_BYTES_MAX, "byte")}.`, "Lower the count.");
    }
    const { command, label } = value;
    const { minCount = 0, endsAtZero = false } = entry;
    return { kind: "repeat", command, label, place: entry.place, size, child, count, minCount, endsAtZero };
  }

  /** One item of a list of text or bytes, in a group whose only value it is. */
  private sizedItem({ repeat: _repeat, minCount: _minCount, ...entry }: FieldEntry, scope: Scope): Node {
    const prefixes: Part[] = [];
    const node = this.sized(entry, buildBlob(entry, scope), scope, prefixes);
    if (prefixes.length === 0) return node;
    const { command, label, place } = node;
    return {
      ...buildGroup([...prefixes, { ...unnamedPart(node), key: "item" }], { command, label, place }, this.legacy),
      soleKey: "item",
    };
  }

  private sized(entry: FieldEntry, node: Node, scope: Scope, prefixes: Part[]): Node {
    const open = node.kind === "blob" ? node.mode === BlobMode.Rest : node.kind === "repeat" && node.count === "toEnd";
    const stated = entry.end === undefined ? entry.size : statedSize(entry);
    const given = needsRegionForSize(entry, node) ? stated : undefined;
    if (given === undefined) return open ? region(node, this.lengths.get(node.label) ?? "toEnd", node) : node;
    const extent = this.extent(given, entry, entry.place.at("size"), scope, prefixes);
    if (typeof extent === "number" && leastSize(node) > extent) {
      entry.place.report(
        `The contents take ${counted(leastSize(node), "byte")}, more than the size of ${extent}.`,
        "Raise the size.",
      );
    }
    if (extent === node.size) return node;
    return region(node, extent, node);
  }
}

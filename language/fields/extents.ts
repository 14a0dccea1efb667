// Applies a field's "repeat" and "size". Each is an extent: a number, "toEnd", or the value of another field.

import {
  BlobMode,
  FRAME_BYTES_MAX,
  isWide,
  type Node,
  type NodeIdentity,
  type NumberNode,
  type RegionNode,
} from "../../bindings/index.js";
import { counted } from "../../common/index.js";
import { BLOB_TYPES, type ExtentEntry, type FieldEntry } from "../grammar/field.js";
import type { Place } from "../grammar/problems.js";
import { leastSize } from "../model/geometry.js";
import { buildGroup, type Part, unnamedPart } from "./group.js";
import { buildNumber, itemSizeOf, statedSize } from "./number.js";
import type { Scope } from "./scope.js";
import { buildBlob } from "./text-and-bytes.js";

export function region(
  { command, label, place }: NodeIdentity,
  extent: RegionNode["extent"],
  child: Node | undefined,
): RegionNode {
  const size = typeof extent === "number" ? extent : undefined;
  return { kind: "region", command, label, place, size, extent, child, tailBytes: 0, padded: false };
}

export function canCount(field: NumberNode): boolean {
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

/** Whether the entry's size needs a region around the node. Otherwise the node has already applied that size. */
function needsRegionForSize(entry: FieldEntry, node: Node): boolean {
  if (node.kind === "blob") return node.mode === BlobMode.Rest && !node.isAsciiPiece;
  if (node.kind === "repeat") return !BLOB_TYPES.includes(entry.type ?? "") && itemSizeOf(entry) === undefined;
  return node.kind === "group" && !entry.bitFields;
}

export class ExtentBuilder {
  /** Lengths and checksums, which cannot hold a count as well. */
  private readonly checkFields = new Set<Node>();
  /** The length fields seen so far that measure a single field, by the label of that field. */
  private readonly lengths = new Map<string, NumberNode>();

  /** In a frame that is `padded` to a fixed length, only a length field can say where an open-ended field stops. */
  constructor(
    private readonly padded: boolean,
    private readonly legacy: ReadonlySet<Node>,
  ) {}

  noteCheck({ lengthOf }: FieldEntry, field: NumberNode, scope: Scope): void {
    this.checkFields.add(field);
    if (this.padded && typeof lengthOf === "string") this.lengths.set(scope.labelOf(lengthOf), field);
  }

  /** Wraps the value in its repeat and its size. `prefixes` are the unnamed counts that go in front of it. */
  around(value: Node, entry: FieldEntry, scope: Scope): { node: Node; prefixes: Part[] } {
    const prefixes: Part[] = [];
    const list = this.repeated(entry, value, scope, prefixes);
    return { node: this.sized(entry, list, scope, prefixes), prefixes };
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
    if (!canCount(field) || this.checkFields.has(field)) {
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
    // For text and bytes, `size` applies to each item. For other types with a width, it applies to the whole list.
    const child = value.kind === "blob" ? this.sizedItem(entry, scope) : value;
    if (leastSize(child) === 0) {
      place.report("An item of a repeat must take at least one byte.", "Give it a field that is always there.");
    }
    const size = typeof count === "number" && child.size !== undefined ? count * child.size : undefined;
    if ((size ?? 0) > FRAME_BYTES_MAX) {
      place.abort(`The repeat takes more than the limit of ${counted(FRAME_BYTES_MAX, "byte")}.`, "Lower the count.");
    }
    const { command, label } = value;
    const { minCount = 0, endsAtZero = false } = entry;
    return { kind: "repeat", command, label, place: entry.place, size, child, count, minCount, endsAtZero };
  }

  /** One item of a list of text or bytes. If it has a size prefix, the two are put in a group with a sole key. */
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

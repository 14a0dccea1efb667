// Lengths and checksums: what each covers, and how it is worked out.

import { Measure } from "../generated/plan.js";
import { quote, suggest } from "../words.js";
import { CRC_CATALOGUE } from "./crc-catalogue.js";
import type { FieldEntry, RangeEntry } from "./field-grammar.js";
import { type Edges, edgesOf } from "./geometry.js";
import type { Check, GroupNode, Node, NumberNode } from "./nodes.js";
import type { Place } from "./problems.js";

/** A computed field that waits for its group to be laid out. */
export interface PendingCheck {
  readonly entry: FieldEntry;
  readonly field: NumberNode;
  /** The member that it is or, as a bit field, lies in. */
  readonly holder: Node;
}

type Algorithm = Pick<Check, "measure" | "polynomial" | "initial" | "finalXor">;

const SUM_MEASURES = new Map([
  ["sum", Measure.Sum],
  ["negatedSum", Measure.NegatedSum],
  ["invertedSum", Measure.InvertedSum],
  ["xor", Measure.Xor],
]);

function algorithmOf({ entry: { checksum, place }, field }: PendingCheck): Algorithm {
  if (checksum === undefined) return { measure: Measure.Length, polynomial: 0, initial: 0, finalXor: 0 };
  const report = (message: string, suggestion: string): undefined => place.at("checksum").report(message, suggestion);
  const name = typeof checksum === "string" ? checksum : checksum.algorithm;
  const given = typeof checksum === "string" ? undefined : checksum;
  const catalogued = CRC_CATALOGUE.get(name);
  const [polynomial = 0, initial = 0, reflect = false, finalXor = 0] = catalogued ?? [
    given?.polynomial,
    given?.initial,
    given?.reflect,
    given?.finalXor,
  ];
  const measure = SUM_MEASURES.get(name) ?? (reflect ? Measure.ReflectedCrc : Measure.Crc);
  const { bitCount } = field;
  const widths = catalogued ? [Number(/\d+/.exec(name)?.[0])] : [8, 16, 32];
  if (field.signed || field.scale || field.bounded || field.form !== "integer" || bitCount > 32) {
    report("A checksum is a plain unsigned integer of up to 32 bits.", "Use UINT8, UINT16 or UINT32.");
  } else if (measure >= Measure.Crc && !widths.includes(bitCount)) {
    report(
      `${name} does not have the field's ${bitCount} bits.`,
      `Use ${widths.map((bits) => `UINT${bits}`).join(" or ")}.`,
    );
  } else if (Math.max(polynomial, initial, finalXor) >= 2 ** bitCount) {
    report(`A parameter does not fit the field's ${bitCount} bits.`, "Leave out the polynomial's top bit.");
  } else if (measure >= Measure.Crc && polynomial === 0) {
    report("A CRC needs a polynomial.", 'Add "polynomial", or give a name such as "CRC-16/MODBUS".');
  }
  return { measure, polynomial, initial, finalXor };
}

function boundOf(
  bound: string | number,
  side: "start" | "end",
  edges: readonly Edges[],
  place: Place,
): number | undefined {
  // `to` is inclusive in the file and exclusive in the core.
  if (typeof bound === "number") {
    return bound >= 0 ? bound + Number(side === "end") : ~(-bound - Number(side === "end"));
  }
  const found = edges.find(({ member }) => member.name === bound);
  const names = edges.flatMap(({ member }) => member.name ?? []);
  if (found === undefined) {
    return place.report(`No field beside this one is called ${quote(bound)}.`, suggest(bound, names));
  }
  return found[side] ?? unplaceable(place);
}

function unplaceable(place: Place): undefined {
  return place.report(
    "The range has an edge between two fields of varying size.",
    "Put the field and what it covers in a group.",
  );
}

function buildCheck(pending: PendingCheck, group: GroupNode, edges: readonly Edges[]): Check | undefined {
  const { entry, field, holder } = pending;
  const algorithm = algorithmOf(pending);
  const isLength = algorithm.measure === Measure.Length;
  const place = entry.place.at(isLength ? "lengthOf" : "over");
  const own = edges.find(({ member }) => member.node === holder);
  const written: RangeEntry | undefined = isLength ? entry.lengthOf : entry.over;
  const range =
    typeof written !== "string"
      ? written
      : written === "toEnd"
        ? { to: -1, from: undefined }
        : { from: written, to: written };
  const afterField = isLength || written === "toEnd";
  const from =
    range?.from === undefined
      ? afterField
        ? (own?.end ?? unplaceable(place))
        : 0
      : boundOf(range.from, "start", edges, place);
  const to =
    range?.to === undefined
      ? isLength
        ? ~0
        : (own?.start ?? unplaceable(place))
      : boundOf(range.to, "end", edges, place);
  if (from === undefined || to === undefined) return undefined;
  // Any size far above the offsets puts bounds from the start before bounds from the end.
  const size = group.size ?? 2 ** 30;
  const position = (bound: number): number => (bound >= 0 ? bound : size - ~bound);
  if (position(from) > position(to) || position(from) < 0 || position(to) > size) {
    return place.report(
      "The range ends before it starts, or lies outside the frame.",
      'Check "from" and "to"; both are inclusive.',
    );
  }
  if (
    !isLength &&
    own?.start !== undefined &&
    position(from) <= position(own.start) &&
    position(own.start) < position(to)
  ) {
    return place.report("The checksum covers itself.", 'Narrow the range with "from" and "to".');
  }
  return { field, ...algorithm, from, to, fieldAt: own?.start };
}

export function buildChecks(pending: readonly PendingCheck[], group: GroupNode): Check[] {
  if (pending.length === 0) return [];
  const edges = edgesOf(group);
  const checks = pending.flatMap((check) => buildCheck(check, group, edges) ?? []);
  const position = (bound: number): number => (bound >= 0 ? bound : (group.size ?? 2 ** 30) - ~bound);
  const covers = (outer: Check, { fieldAt }: Check): boolean =>
    fieldAt !== undefined && position(outer.from) <= position(fieldAt) && position(fieldAt) < position(outer.to);
  // A checksum can be worked out only after every computed field that it covers.
  const ordered = checks.filter(({ measure }) => measure === Measure.Length);
  let waiting = checks.filter(({ measure }) => measure !== Measure.Length);
  while (waiting.length > 0) {
    const ready = waiting.filter((check) => !waiting.some((other) => covers(check, other)));
    if (ready.length === 0) {
      return waiting[0]?.field.place.report("Two checksums cover each other.", 'Narrow one with "over".') ?? [];
    }
    ordered.push(...ready);
    waiting = waiting.filter((check) => !ready.includes(check));
  }
  return ordered;
}

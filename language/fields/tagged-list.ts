import { quote } from "../../common/index.js";
import type { FieldEntry } from "../grammar/field.js";
import { withImpliedSecret } from "./secret-names.js";

/**
 * Rewrites a tag-length-value list as a repeated group. The group has a tag, a length, and for each known tag a field
 * called "value" with that tag as its condition. For an unknown tag, "value" holds the raw bytes.
 */
export function expandTlv({ tlv, payloads = [], byteOrder, type: _type, ...entry }: FieldEntry): FieldEntry {
  const place = tlv?.place ?? entry.place;
  const codes = new Map<string, bigint | number>();
  const values = payloads.flatMap(({ tag, name, ...item }): FieldEntry[] => {
    if (tag === undefined || name === undefined) {
      return item.place.report('An item of a tagged list needs "tag" and "name".', "Add what is missing.") ?? [];
    }
    if (codes.has(name) || [...codes.values()].includes(tag)) {
      return item.place.report(`The tag or name of ${quote(name)} is taken.`, "Each item needs its own.") ?? [];
    }
    codes.set(name, tag);
    return [withImpliedSecret({ ...item, name: "value", when: { place, field: "tag", is: [tag] } }, name)];
  });
  const order = byteOrder && { byteOrder };
  const tag: FieldEntry = { place, name: "tag", type: tlv?.tag ?? "UINT8", enum: codes, ...order };
  const length: FieldEntry = {
    place,
    name: "length",
    type: tlv?.length ?? "UINT8",
    offset: -(tlv?.lengthAlsoCounts ?? 0),
    ...order,
  };
  const unknown: FieldEntry = {
    place,
    name: "value",
    type: "BYTES",
    when: { place, field: "tag", not: [...codes.values()] },
  };
  const body: FieldEntry = { place, size: { place, field: "length" }, payloads: [...values, unknown] };
  const head = tlv?.lengthFirst ? [length, tag] : [tag, length];
  // A length that counts its tag is never 0, and a Bluetooth advertisement is padded with zeros.
  const endsAtZero = head[0] === length && length.type === "UINT8" && (tlv?.lengthAlsoCounts ?? 0) > 0;
  return { ...entry, repeat: "toEnd", endsAtZero, payloads: [...head, body] };
}

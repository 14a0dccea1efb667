// A frame's bytes, with each field coloured over its own, and a table of what they say.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { toHex, toJson } from "../../../common/index.js";
import { FIELDS_MAX, type Field } from "./dissect.js";

const COLOURS = 5;
const SHOWN_BYTES_MAX = 4096;

/** Neighbouring bytes that belong to the same fields. Bit fields share theirs. */
interface Stretch {
  readonly start: number;
  end: number;
  readonly fields: readonly Field[];
}

function stretchesOf(fields: readonly Field[], size: number): Stretch[] {
  const stretches: Stretch[] = [];
  for (let at = 0; at < size; at++) {
    const here = fields.filter(({ start, end }) => start <= at && at < end);
    const last = stretches.at(-1);
    if (last?.fields.length === here.length && here.every((field) => last.fields.includes(field))) last.end++;
    else stretches.push({ start: at, end: at + 1, fields: here });
  }
  return stretches;
}

const nameOf = ({ name, role }: Field): string => name || role;

function placeOf({ start, end, node }: Field): string {
  const bytes = end - start === 1 ? `${start}` : `${start}–${end - 1}`;
  if (node?.kind !== "number" || node.bitCount === 8 * node.size) return bytes;
  const { lowBit, bitCount } = node;
  return bitCount === 1 ? `${bytes}, bit ${lowBit}` : `${bytes}, bits ${lowBit}–${lowBit + bitCount - 1}`;
}

function valueText({ value, role, node, start, end }: Field, bytes: Uint8Array): string {
  if (value === undefined || role === "checksum") return `0x${toHex(bytes.subarray(start, end))}`;
  if (value instanceof Uint8Array) return toHex(value, " ");
  const codes = node?.kind === "number" ? [...(node.codes ?? [])] : [];
  const [name] = codes.find(([, code]) => String(code) === String(value)) ?? [];
  return name === undefined ? toJson(value) : `${value} (${name})`;
}

interface FrameProps {
  readonly bytes: Uint8Array;
  readonly fields: readonly Field[];
  /** The byte that an error is about. */
  readonly faultAt?: number | undefined;
  readonly withTable?: boolean;
  readonly hidesSecrets?: boolean;
}

export function FrameView({ bytes, fields, faultAt = -1, withTable, hidesSecrets }: FrameProps): JSX.Element {
  const [pointedAt, point] = useState<Field>();
  const stretches = stretchesOf(fields, Math.min(bytes.length, SHOWN_BYTES_MAX));
  const coloured = stretches.filter((stretch) => stretch.fields.some(({ role }) => role === "value"));
  const classOf = (field: Field | undefined): string => {
    const index = coloured.findIndex((stretch) => field && stretch.fields.includes(field));
    return index < 0 ? (field ? "fixed" : "unclaimed") : `series-${(index % COLOURS) + 1}`;
  };
  const hasSecret = hidesSecrets && fields.some(({ node }) => node?.secret);
  // A checksum would give a short secret away.
  const isHidden = ({ node, role }: Field): boolean => Boolean(hasSecret && (node?.secret || role === "checksum"));
  const pointing = (field: Field | undefined) => ({
    onMouseEnter: () => point(field),
    onMouseLeave: () => point(undefined),
  });
  return (
    <>
      <ol class="frame" aria-label="Bytes, by field">
        {stretches.map(({ start, end, fields: own }) => (
          <li
            key={start}
            class={classOf(own[0])}
            data-pointed={own.some((field) => field === pointedAt)}
            data-fault={start <= faultAt && faultAt < end}
            {...pointing(own[0])}
          >
            <code>{own.some(isHidden) ? "**" : toHex(bytes.subarray(start, end), " ")}</code>
            <span>{own.map(nameOf).join(", ") || "unused"}</span>
          </li>
        ))}
      </ol>
      {(fields.length > FIELDS_MAX || bytes.length > SHOWN_BYTES_MAX) && (
        <p class="muted small">Only the start of this frame is shown. "stepwire decode" prints all of it.</p>
      )}
      {withTable && fields.length > 0 && (
        <table class="fields">
          <thead>
            <tr>
              <th scope="col">Field</th>
              <th scope="col">Bytes</th>
              <th scope="col">Value</th>
            </tr>
          </thead>
          <tbody>
            {fields.map((field, index) => (
              <tr key={index} class={classOf(field)} data-pointed={field === pointedAt} {...pointing(field)}>
                <th scope="row">{nameOf(field)}</th>
                <td>{placeOf(field)}</td>
                <td>
                  <code>{valueText(field, bytes)}</code>
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </>
  );
}

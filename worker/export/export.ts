// An export as a stream of CSV or JSON Lines.

import type { ValidInput } from "../../sync/internal.js";
import {
  DAY_MS,
  type Download,
  dateAt,
  EXPORT_COLUMNS,
  EXPORT_TYPES,
  guardText,
  type Span,
  ZoneClock,
} from "../../sync/internal.js";
import { spanAround } from "../ledger/day-rows.js";
import { ALL_TIME, spanOf } from "../ledger/range.js";
import type { Source } from "../ledger/sources.js";
import type { Parts } from "../parts.js";
import { type ExportRow, intervalRows, totalRows } from "./rows.js";

type Query = ValidInput<"export">;

const USERS_TEXT = ["source", "key", "origin"];

function csvCell(row: ExportRow, column: string): string {
  const text = String(row[column] ?? "");
  if (!USERS_TEXT.includes(column)) return text;
  // A semicolon separates cells in many countries' spreadsheets.
  return /[",;\s]/.test(text) ? `"${guardText(text).replaceAll('"', '""')}"` : guardText(text);
}

/** An end that is not given is that of the history. No range goes before 1970 or past tomorrow, where no steps can be. */
function spanToExport({ platform, ledger }: Parts, sources: readonly Source[], query: Query, zone: string): Span {
  const tomorrow = dateAt(platform.now() + DAY_MS, zone);
  const asked = spanOf({ from: query.from ?? "1970-01-01", to: query.to ?? "9999-01-01" }, zone);
  if (query.by === "interval")
    return { start: query.from === undefined ? ALL_TIME.start : asked.start, end: asked.end };
  const held = ledger.extent(sources, asked);
  if (held.length === 0 && (query.from === undefined || query.to === undefined)) return { start: 0, end: 0 };
  const { start, end } = held.length === 0 ? asked : spanAround(held);
  const { from = dateAt(start, zone), to = dateAt(end - 1, zone) } = query;
  const days = spanOf({ from, to }, zone);
  const possible = spanOf({ from: "1969-12-31", to: tomorrow }, zone);
  return { start: Math.max(days.start, possible.start), end: Math.min(days.end, possible.end) };
}

/** Holds each batch back until it is known whether another follows. None that it gives is empty. */
function* markingLast(batches: Iterable<ExportRow[]>): Generator<ExportRow[], undefined> {
  let held: ExportRow[] | undefined;
  for (const batch of batches) {
    if (batch.length === 0) continue;
    if (held) yield held;
    held = batch;
  }
  if (held) yield held.with(-1, { ...held.at(-1), last: true });
}

export function exportLedger(parts: Parts, query: Query): Download {
  const { platform, user, sources, ledger } = parts;
  const { by, format, source, zone = user.zone } = query;
  const chosen = by === "interval" || source !== undefined ? sources.oneOrAll(source) : sources.counted();
  const span = spanToExport(parts, chosen, query, zone);
  const clock = new ZoneClock(zone);
  const batches = markingLast(
    by === "interval" ? intervalRows(ledger, chosen, span, clock) : totalRows(ledger, chosen, span, by, clock),
  );

  const columns = [...EXPORT_COLUMNS[by], "last"];
  const lineOf = (row: ExportRow): string =>
    `${format === "csv" ? columns.map((column) => csvCell(row, column)).join(",") : JSON.stringify(row)}\n`;
  const encoder = new TextEncoder();
  const first = batches.next().value;
  const opening = (format === "csv" ? `${columns.join(",")}\n` : "") + (first ?? []).map(lineOf).join("");
  return {
    fileName: `stepwire-${by}s-${dateAt(platform.now(), zone)}.${format}`,
    type: EXPORT_TYPES[format],
    empty: first === undefined,
    // Only a stream of bytes can leave a Durable Object.
    body: new ReadableStream({
      type: "bytes",
      start(controller) {
        if (opening !== "") controller.enqueue(encoder.encode(opening));
      },
      pull(controller) {
        const rows = batches.next().value;
        if (rows) return controller.enqueue(encoder.encode(rows.map(lineOf).join("")));
        controller.close();
        controller.byobRequest?.respond(0);
      },
    }),
  };
}

// An export as a stream of CSV or JSON Lines.

import {
  DAY_MS,
  type Download,
  dateAt,
  EXPORT_COLUMNS,
  EXPORT_TYPES,
  guardText,
  type Span,
  spanAround,
  type ValidInput,
  ZoneClock,
} from "../../sync/internal.js";
import { type ExportRow, intervalRows, totalRows } from "./export-rows.js";
import type { Ledger } from "./ledger.js";
import { ALL_TIME, spanOf } from "./range.js";
import type { Source, Sources } from "./sources.js";

type Query = ValidInput<"export"> & { readonly zone: string };

const USER_TEXT_COLUMNS = ["source", "key", "origin"];

function csvCell(row: ExportRow, column: string): string {
  const text = String(row[column] ?? "");
  if (!USER_TEXT_COLUMNS.includes(column)) return text;
  // A semicolon separates cells in many countries' spreadsheets.
  return /[",;\s]/.test(text) ? `"${guardText(text).replaceAll('"', '""')}"` : guardText(text);
}

/**
 * `from` and `to` default to the start and end of the history. Totals are limited to the time from 1970 until tomorrow,
 * because no steps lie outside it.
 */
function spanToExport(ledger: Ledger, sources: readonly Source[], query: Query, nowMs: number): Span {
  const { zone } = query;
  const tomorrow = dateAt(nowMs + DAY_MS, zone);
  const asked = spanOf({ from: query.from ?? "1970-01-01", to: query.to ?? "9999-01-01" }, zone);
  if (query.by === "interval") return query.from === undefined ? { ...asked, start: ALL_TIME.start } : asked;
  const stored = ledger.daySpans(sources, asked);
  if (stored.length === 0 && (query.from === undefined || query.to === undefined)) return { start: 0, end: 0 };
  const { start, end } = stored.length === 0 ? asked : spanAround(stored);
  const { from = dateAt(start, zone), to = dateAt(end - 1, zone) } = query;
  const days = spanOf({ from, to }, zone);
  const possible = spanOf({ from: "1969-12-31", to: tomorrow }, zone);
  return { start: Math.max(days.start, possible.start), end: Math.min(days.end, possible.end) };
}

/** Sets `last` on the final row, by holding each batch until the next one is known. Empty batches are skipped. */
function* markLastRow(batches: Iterable<ExportRow[]>): Generator<ExportRow[], undefined> {
  let pending: ExportRow[] | undefined;
  for (const batch of batches) {
    if (batch.length === 0) continue;
    if (pending) yield pending;
    pending = batch;
  }
  if (pending) yield pending.with(-1, { ...pending.at(-1), last: true });
}

export function exportLedger(ledger: Ledger, sources: Sources, query: Query, nowMs: number): Download {
  const { by, format, source, zone } = query;
  const chosen = by === "interval" || source !== undefined ? sources.oneOrAll(source) : sources.counted();
  const span = spanToExport(ledger, chosen, query, nowMs);
  const clock = new ZoneClock(zone);
  const batches = markLastRow(
    by === "interval" ? intervalRows(ledger, chosen, span, clock) : totalRows(ledger, chosen, span, by, clock),
  );

  const columns = [...EXPORT_COLUMNS[by], "last"];
  const lineOf = (row: ExportRow): string =>
    `${format === "csv" ? columns.map((column) => csvCell(row, column)).join(",") : JSON.stringify(row)}\n`;
  const encoder = new TextEncoder();
  const first = batches.next().value;
  const opening = (format === "csv" ? `${columns.join(",")}\n` : "") + (first ?? []).map(lineOf).join("");
  return {
    fileName: `stepwire-${by}s-${dateAt(nowMs, zone)}.${format}`,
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

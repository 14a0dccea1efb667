// Lists and adds tombstones, so that what was deleted stays deleted when a backup is restored.

import * as z from "zod";
import { LIMITS, type Output, type Sql, type Tombstone, utcText } from "../../sync/internal.js";
import type { Platform } from "../platform.js";
import { invalidRequest } from "../problem.js";
import { DayRow, dayNamedBy } from "./day-rows.js";
import type { Sources } from "./sources.js";

/** The primary key of the last row on a page. All the spans come first, and then the keys. */
const cursorSchema = z.union([z.tuple([z.int(), z.int(), z.int()]), z.tuple([z.int(), z.string()])]);
type Cursor = z.infer<typeof cursorSchema>;
type Row = { readonly tombstone: Tombstone; readonly cursor: Cursor };

const PAGE_SIZE = LIMITS.tombstonesPerRequest;

function parseCursor(text: string): Cursor {
  try {
    return cursorSchema.parse(JSON.parse(text));
  } catch {
    throw invalidRequest('cursor must be the "next" of an earlier page.');
  }
}

/** No interval starts before 1970, so the part of a span before then is left out. */
function spansAfter(sql: Sql, after: Cursor): Row[] {
  const query = `SELECT source AS id, name, start_ms AS start, end_ms AS "end" FROM tombstones CROSS JOIN sources ON id = source
    WHERE (source, end_ms, start_ms) > (?, ?, ?) AND end_ms > 0 ORDER BY source, end_ms, start_ms LIMIT ${PAGE_SIZE}`;
  return sql
    .run<{ id: number; name: string; start: number; end: number }>(query, ...after)
    .map(({ id, name, start, end }) => ({
      tombstone: { source: name, start: utcText(Math.max(0, start)), end: utcText(end) },
      cursor: [id, end, start],
    }));
}

function keysAfter(sql: Sql, after: Cursor, limit: number): Row[] {
  const query = `SELECT source AS id, name, key FROM keys CROSS JOIN sources ON id = source
    WHERE (source, key) > (?, ?) AND day IS NULL ORDER BY source, key LIMIT ?`;
  return sql
    .run<{ id: number; name: string; key: string }>(query, ...after, limit)
    .map(({ id, name, key }) => ({ tombstone: { source: name, key }, cursor: [id, key] }));
}

export function pageOfTombstones(sql: Sql, cursor: string | undefined): Output<"tombstones"> {
  const after: Cursor = cursor === undefined ? [0, 0, 0] : parseCursor(cursor);
  const spans = after.length === 3 ? spansAfter(sql, after) : [];
  const rows = [...spans, ...keysAfter(sql, after.length === 3 ? [0, ""] : after, PAGE_SIZE - spans.length)];
  return {
    tombstones: rows.map(({ tombstone }) => tombstone),
    next: rows.length === PAGE_SIZE ? JSON.stringify(rows.at(-1)?.cursor) : null,
  };
}

/** Deletes nothing: an interval that is stored keeps its key. A span ends now at the latest, so it blocks no future steps. */
export function addTombstones(
  platform: Platform,
  sources: Sources,
  tombstones: readonly Tombstone[],
): Output<"addTombstones"> {
  const { sql } = platform;
  const ids = new Map<string, number>();
  let lastRow: { id: number; row: DayRow } | undefined;
  // The table `keys` does not list these. Tombstones come in the order of their keys, so one row serves many.
  const isOnNamedDay = (id: number, key: string): boolean => {
    const day = dayNamedBy(key);
    if (day === undefined) return false;
    if (lastRow?.id !== id || lastRow.row.day !== day) lastRow = { id, row: new DayRow(sql, id, day) };
    return lastRow.row.hasKey(key);
  };
  const add = (tombstone: Tombstone): boolean => {
    const id = ids.get(tombstone.source) ?? sources.idForTombstones(tombstone.source);
    ids.set(tombstone.source, id);
    if ("key" in tombstone) {
      if (isOnNamedDay(id, tombstone.key)) return false;
      return sql.run("INSERT OR IGNORE INTO keys VALUES (?, ?, NULL) RETURNING 1", id, tombstone.key).length > 0;
    }
    const [start, end] = [Date.parse(tombstone.start), Math.min(Date.parse(tombstone.end), platform.now())];
    return (
      end > start && sql.run("INSERT OR IGNORE INTO tombstones VALUES (?, ?, ?) RETURNING 1", id, start, end).length > 0
    );
  };
  return { added: sql.transaction(() => tombstones.filter(add).length) };
}

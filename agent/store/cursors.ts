// For each source, the time up to which its history has been read. Losing a cursor only makes the agent read again.

import { floorTo, HOUR_MS, type Sql, type SqlValue } from "../../sync/internal.js";
import { checksumOf } from "./checksum.js";

export interface Cursor {
  /** A UTC time by the device's clock. */
  readonly cursorMs: number;
  /** How far that clock was ahead. Null if the host did not know the time. */
  readonly aheadMs: number | null;
  /** A second cursor, for what the device has dated after its own present. */
  readonly skipToMs: number | null;
  /** The device that was read, if its link named it. */
  readonly tag: string | null;
}

/** In the order of the table's columns. */
function valuesOf(source: string, { cursorMs, aheadMs, skipToMs, tag }: Cursor): SqlValue[] {
  return [source, cursorMs, aheadMs, skipToMs, tag];
}

export function loadCursor(sql: Sql, source: string): Cursor | undefined {
  const columns = "cursor_ms AS cursorMs, ahead_ms AS aheadMs, skip_to_ms AS skipToMs, tag, checksum";
  const [row] = sql.run<Cursor & { checksum: number }>(`SELECT ${columns} FROM cursors WHERE source = ?`, source);
  return row && row.checksum === checksumOf(...valuesOf(source, row)) ? row : undefined;
}

export function saveCursor(sql: Sql, source: string, cursor: Cursor): void {
  const row = valuesOf(source, cursor);
  sql.run("INSERT OR REPLACE INTO cursors VALUES (?, ?, ?, ?, ?, ?)", ...row, checksumOf(...row));
}

/** A cursor for reading this time again. It is a whole hour, so that it is not inside a bucket of an hour or less. */
export function cursorBefore(timeMs: number): number {
  return Math.max(0, floorTo(timeMs, HOUR_MS));
}

/** Makes the next visit read from this time, unless it starts earlier anyway. */
export function moveCursorBack(sql: Sql, source: string, toMs: number): void {
  const [cursor, cursorMs] = [loadCursor(sql, source), cursorBefore(toMs)];
  if (cursor && cursor.cursorMs > cursorMs) saveCursor(sql, source, { ...cursor, cursorMs });
}

export function forgetCursors(sql: Sql): void {
  sql.run("DELETE FROM cursors");
}

// For each source, the time up to which its history has been read. Losing a cursor only makes the agent read again.

import type { Sql } from "../../../sync/internal.js";
import { checksumOf } from "./checksum.js";

export interface Cursor {
  /** A UTC time by the device's clock. */
  readonly cursorMs: number;
  /** How far that clock was ahead. Null if the host did not know the time. */
  readonly aheadMs: number | null;
  /** The device that was read, if its link named it. */
  readonly tag: string | null;
}

export function loadCursor(sql: Sql, source: string): Cursor | undefined {
  const query = "SELECT cursor_ms AS cursorMs, ahead_ms AS aheadMs, tag, checksum FROM cursors WHERE source = ?";
  const [row] = sql.run<Cursor & { checksum: number }>(query, source);
  return row && row.checksum === checksumOf(source, row.cursorMs, row.aheadMs, row.tag) ? row : undefined;
}

export function saveCursor(sql: Sql, source: string, { cursorMs, aheadMs, tag }: Cursor): void {
  const row = [source, cursorMs, aheadMs, tag];
  sql.run("INSERT OR REPLACE INTO cursors VALUES (?, ?, ?, ?, ?)", ...row, checksumOf(...row));
}

export function forgetCursors(sql: Sql): void {
  sql.run("DELETE FROM cursors");
}

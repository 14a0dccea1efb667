// Finds rows that have changed on the disk, as on a worn SD card, and sets them aside so that the agent can go on.
// The row's content stays in the table set_aside, and `stepwire status` shows it as a problem.

import { label, type Sql } from "../../../sync/internal.js";
import type { AgentContext } from "../context.js";
import { checksumOf } from "./checksum.js";
import { intervalChecksum, OUTBOX_COLUMNS, type OutboxRow } from "./outbox.js";
import { clearState } from "./source-states.js";
import { isReleasedReading, isReleasedState, isTime } from "./unchecked-rows.js";

interface Checked {
  readonly source: string;
  /** Null if the first release wrote the row. */
  readonly checksum: number | null;
}

const ADVICE = "If this happens again, check the disk or SD card.";

function isIntact({ source, checksum }: Checked, expected: number, fitsFormat: () => boolean): boolean {
  return checksum === null ? label.safeParse(source).success && fitsFormat() : checksum === expected;
}

/** `remove` takes the row out of use, in the same transaction. */
function setAside(context: AgentContext, subject: string, row: Checked, what: string, remove: () => void): void {
  const { sql, clock, outbox, onEvent } = context;
  const source = label.safeParse(row.source).data ?? "(unknown source)";
  const [nowMs, reason] = [clock.wallMs(), `${what} ${ADVICE}`];
  sql.transaction(() => {
    outbox.setAside(source, { subject, start: nowMs, end: nowMs, steps: 0, reason }, JSON.stringify(row));
    remove();
  });
  onEvent({ type: "problem", source, code: "SET_ASIDE", message: reason });
}

export function wasReadingSetAside(sql: Sql, source: string, id: number): boolean {
  return sql.run("SELECT 1 FROM set_aside WHERE source = ? AND subject = ?", source, `reading ${id}`).length > 0;
}

/** Whether the source may have lost a reading between two journal ids. The damage may have been to the source's name. */
export function wasAnyReadingSetAside(sql: Sql, source: string, afterId: number, beforeId: number): boolean {
  const query = `SELECT 1 FROM set_aside WHERE subject LIKE 'reading %' AND CAST(substr(subject, 9) AS INTEGER) BETWEEN ? AND ?
    AND (source = ? OR source NOT IN (SELECT name FROM sources))`;
  return sql.run(query, afterId + 1, beforeId - 1, source).length > 0;
}

export function setAsideDamagedReadings(context: AgentContext): void {
  type Row = Checked & { id: number; boot: number; uptimeMs: number; reading: string; hasBoot: number };
  const query = `SELECT id, source, boot, uptime_ms AS uptimeMs, CAST(reading AS TEXT) AS reading, checksum,
    boot IN (SELECT id FROM boots) AS hasBoot FROM journal WHERE id > ? ORDER BY id LIMIT 500`;
  const after = (id: number): Row[] => context.sql.run<Row>(query, id);
  for (let rows = after(Number.MIN_SAFE_INTEGER); rows.length > 0; rows = after((rows.at(-1) as Row).id)) {
    for (const row of rows) {
      const { id, source, boot, uptimeMs, reading } = row;
      const fitsFormat = (): boolean => isTime(uptimeMs) && isReleasedReading(reading);
      if (row.hasBoot && isIntact(row, checksumOf(source, boot, uptimeMs, reading), fitsFormat)) continue;
      const what =
        "A waiting reading in agent.db is damaged, and was set aside. Steps that the device still holds are not lost.";
      setAside(context, `reading ${id}`, row, what, () => context.journal.remove(id));
    }
  }
}

export function setAsideDamagedIntervals(context: AgentContext): void {
  const { sql, outbox } = context;
  const damaged = sql
    .run<Checked & OutboxRow>(`SELECT source, checksum, ${OUTBOX_COLUMNS} FROM outbox`)
    .filter((row) => {
      const fitsFormat = (): boolean => [row.start, row.end, row.observedMs].every(isTime);
      return !isIntact(row, intervalChecksum(row.source, row, row.observedMs), fitsFormat);
    });
  for (const row of damaged) {
    const what = "A waiting interval in agent.db is damaged, and was set aside.";
    setAside(context, `row ${row.id}`, row, what, () => {
      outbox.discard(row);
      // If it was a bucket, the agent has another copy.
      if (row === damaged.at(-1)) outbox.addAllBuckets();
    });
  }
}

/** Returns whether a source has lost its state. */
export function setAsideDamagedStates(context: AgentContext): boolean {
  const { sql, clock } = context;
  // A heartbeat has no checksum, since the next reading replaces it. It must only not get an upload refused.
  const badHeartbeat = "heard_ms NOT BETWEEN 0 AND 1e14 OR battery NOT BETWEEN 0 AND 100";
  if (sql.run(`SELECT 1 FROM sources WHERE ${badHeartbeat}`).length > 0) {
    sql.run(`UPDATE sources SET heard_ms = NULL, battery = NULL WHERE ${badHeartbeat}`);
  }
  const damaged = sql
    .run<Checked & { state: string; nameHex: string }>(
      "SELECT name AS source, hex(name) AS nameHex, CAST(state AS TEXT) AS state, checksum FROM sources",
    )
    .filter((row) => !isIntact(row, checksumOf(row.source, row.state), () => isReleasedState(row.state)));
  for (const row of damaged) {
    const what = "Its last count and clock in agent.db are damaged, and were set aside. No step counts twice.";
    setAside(context, `state ${clock.wallMs()}`, row, what, () => {
      // A damaged name may not be valid text.
      sql.run("DELETE FROM sources WHERE hex(name) = ?", row.nameHex);
      if (label.safeParse(row.source).success) clearState(sql, row.source);
    });
  }
  return damaged.length > 0;
}

// Finds rows that have changed on the disk, as on a worn SD card, and sets them aside so that the agent can go on.
// The row's content stays in the table set_aside, and `stepwire status` shows it as a problem.
//
// The journal, the buckets and the outbox can hold months of rows, so a row of theirs is checked only when it is used.

import { label, type Sql } from "../../sync/internal.js";
import type { AgentContext } from "../context.js";
import { allBuckets, BUCKET_IDENTITY, BucketStore, firstBuckets, isIntactBucket } from "./buckets.js";
import { type Checked, checksumOf, isIntact } from "./checksum.js";
import { forgetCursors } from "./cursors.js";
import type { JournalRow } from "./journal.js";
import { intervalChecksum, type OutboxRow } from "./outbox.js";
import { clearState } from "./source-states.js";
import { isReleasedState, isTime } from "./unchecked-rows.js";

const ADVICE = "If this happens again, check the disk or SD card.";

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

/** A changed value no longer matches its entry in an index. SQLite then refuses to change or delete that row. */
export function repairIndexes(sql: Sql): void {
  if (sql.run("SELECT 1 FROM pragma_integrity_check WHERE integrity_check <> 'ok'").length > 0) sql.run("REINDEX");
}

/**
 * Whether the source may have lost a reading in this range of journal ids, whether or not that has been set aside yet.
 * The damage may have been to the source's name.
 */
export function hasDamagedReading(
  { sql, journal }: AgentContext,
  source: string,
  firstId: number,
  lastId = firstId,
): boolean {
  const query = `SELECT 1 FROM set_aside WHERE subject LIKE 'reading %' AND CAST(substr(subject, 9) AS INTEGER) BETWEEN ? AND ?
    AND (source = ? OR source NOT IN (SELECT name FROM sources))`;
  return sql.run(query, firstId, lastId, source).length > 0 || journal.hasDamage(firstId, lastId);
}

export function setAsideReading(context: AgentContext, row: JournalRow): void {
  const what =
    "A waiting reading in agent.db is damaged, and was set aside. Steps that the device still holds are not lost.";
  setAside(context, `reading ${row.id}`, row, what, () => {
    context.journal.remove(row.id);
    // The damage may be to the source's name, so every device is read again.
    forgetCursors(context.sql);
  });
}

/** If the device still holds such a bucket, it is stored again and replaces the ledger's, which has the same key. */
function setAsideDamagedBuckets(context: AgentContext): void {
  const { sql } = context;
  repairIndexes(sql);
  const damaged = [];
  for (const row of allBuckets(sql)) if (!isIntactBucket(row)) damaged.push(row);
  for (const row of damaged) {
    const what = "A bucket of its history in agent.db is damaged, and was set aside. The ledger keeps those steps.";
    setAside(context, `bucket ${row.identity}`, row, what, () => {
      sql.run(`DELETE FROM buckets WHERE ${BUCKET_IDENTITY} = ?`, row.identity);
    });
  }
}

/** The source's buckets. The first damaged row that is met makes the agent check them all. */
export function checkedBuckets(context: AgentContext, source: string): BucketStore {
  const repair = (): void => setAsideDamagedBuckets(context);
  if (!firstBuckets(context.sql).every(isIntactBucket)) repair();
  return new BucketStore(context.sql, source, repair);
}

/** Returns whether any of the rows was damaged. */
export function setAsideDamagedIntervals(context: AgentContext, rows: readonly OutboxRow[]): boolean {
  const { outbox } = context;
  const damaged = rows.filter((row) => {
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
  return damaged.length > 0;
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

// The outbox holds intervals and heartbeats until the Worker accepts or refuses them. It also holds the
// steps that were set aside, and the intervals that were sent, in case the ledger needs them again.

import { DAY_MS, type Sql, type StepSpan } from "../../sync/internal.js";
import { allBuckets, isIntactBucket, type StoredBucket } from "./buckets.js";
import { type Checked, checksumOf } from "./checksum.js";

const KEEP_SENT_MS = 90 * DAY_MS;
/** The tables outbox and sent both have these columns. */
const STORED_COLUMNS = "source, start_ms, end_ms, steps, observed_ms, key, checksum";
const OUTBOX_COLUMNS =
  'id, source, checksum, start_ms AS start, end_ms AS "end", steps, observed_ms AS observedMs, key';

export interface OutboxRow extends StepSpan, Checked {
  readonly id: number;
  readonly observedMs: number;
}

/** Steps that are not uploaded, and that `stepwire status` shows to the user. */
export interface SetAside extends StepSpan {
  /** Identifies the case, so that the same case is reported only once. */
  readonly subject: string;
  readonly reason: string;
}

interface Heartbeat {
  readonly heardMs: number;
  readonly battery: number | null;
}

export function intervalChecksum(source: string, { start, end, steps, key }: StepSpan, observedMs: number): number {
  return checksumOf(source, start, end, steps, observedMs, key ?? null);
}

export class Outbox {
  constructor(private readonly sql: Sql) {}

  add(source: string, span: StepSpan, observedMs: number): void {
    const { start, end, steps, key } = span;
    const insert = `INSERT INTO outbox (${STORED_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)`;
    this.sql.run(
      insert,
      source,
      start,
      end,
      steps,
      observedMs,
      key ?? null,
      intervalChecksum(source, span, observedMs),
    );
  }

  addBucket(source: string, bucket: StoredBucket): void {
    const { key, lap, start, end, observedMs } = bucket;
    const steps = bucket.steps - bucket.earlierSteps;
    this.add(source, { start, end, steps, key: lap === 0 ? key : `${key} #${lap + 1}` }, observedMs);
  }

  addAllBuckets(): void {
    for (const bucket of allBuckets(this.sql)) if (isIntactBucket(bucket)) this.addBucket(bucket.source, bucket);
  }

  /** Queues the intervals that were sent before and are not waiting, and returns their number. Call this in a transaction. */
  addAllSent(source: string): number {
    const copy = `INSERT INTO outbox (${STORED_COLUMNS}) SELECT ${STORED_COLUMNS} FROM sent WHERE source = ?
      EXCEPT SELECT ${STORED_COLUMNS} FROM outbox ORDER BY observed_ms`;
    const before = this.countOf(source);
    this.sql.run(copy, source);
    this.sql.run("DELETE FROM sent WHERE source = ?", source);
    return this.countOf(source) - before;
  }

  countOf(source: string): number {
    return (
      this.sql.run<{ count: number }>("SELECT COUNT(*) AS count FROM outbox WHERE source = ?", source)[0]?.count ?? 0
    );
  }

  sourcesToUpload(): string[] {
    const query = "SELECT source FROM outbox UNION SELECT name FROM sources WHERE heard_ms IS NOT NULL";
    return this.sql.run<{ source: string }>(query).map(({ source }) => source);
  }

  oldest(source: string, limit: number): OutboxRow[] {
    return this.sql.run(`SELECT ${OUTBOX_COLUMNS} FROM outbox WHERE source = ? ORDER BY id LIMIT ?`, source, limit);
  }

  /** The oldest row of each source. A row whose source's name is damaged is among these, and `oldest` may not find it. */
  firstRows(): OutboxRow[] {
    return this.sql.run(
      `SELECT ${OUTBOX_COLUMNS} FROM outbox WHERE id IN (SELECT MIN(id) FROM outbox GROUP BY source)`,
    );
  }

  heartbeatOf(source: string): Heartbeat | undefined {
    const query = "SELECT heard_ms AS heardMs, battery FROM sources WHERE name = ? AND heard_ms IS NOT NULL";
    return this.sql.run<Heartbeat>(query, source)[0];
  }

  discard({ id }: OutboxRow): void {
    this.sql.run("DELETE FROM outbox WHERE id = ?", id);
  }

  /** Moves the rows to those that were sent, unless they have been discarded. Call this in a transaction. */
  markSent(source: string, rows: readonly OutboxRow[], heartbeat: Heartbeat | undefined): void {
    for (const row of rows) {
      this.sql.run(`INSERT INTO sent (${STORED_COLUMNS}) SELECT ${STORED_COLUMNS} FROM outbox WHERE id = ?`, row.id);
      this.discard(row);
    }
    if (heartbeat) {
      this.sql.run("DELETE FROM sent WHERE source = ? AND observed_ms < ?", source, heartbeat.heardMs - KEEP_SENT_MS);
      this.sql.run("UPDATE sources SET heard_ms = NULL WHERE name = ? AND heard_ms = ?", source, heartbeat.heardMs);
    }
  }

  /** Returns false if the same subject has been set aside before. */
  setAside(source: string, { subject, start, end, steps, reason }: SetAside, damagedRow?: string): boolean {
    const insert =
      "INSERT OR IGNORE INTO set_aside (source, subject, start_ms, end_ms, steps, reason, damaged_row) VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING 1";
    return this.sql.run(insert, source, subject, start, end, steps, reason, damagedRow ?? null).length > 0;
  }

  /**
   * Queues every stored bucket again if the token has changed. The new token may belong to another account, which has
   * none of these buckets, and a bucket that has not changed would otherwise never be sent again. A Worker that keeps
   * marks reveals that by itself, but one of the first release does not.
   */
  setRecipient(tokenHash: string): void {
    if (this.sql.run("SELECT 1 FROM recipient WHERE hash = ?", tokenHash).length > 0) return;
    this.sql.transaction(() => {
      this.addAllBuckets();
      this.sql.run("DELETE FROM recipient");
      this.sql.run("INSERT INTO recipient VALUES (?)", tokenHash);
    });
  }
}

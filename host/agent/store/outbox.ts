// The outbox holds intervals and heartbeats until the Worker accepts or refuses them. It also holds the
// steps that were set aside.

import type { Span, Sql } from "../../../sync/internal.js";
import { BUCKET_COLUMNS, type StoredBucket } from "./buckets.js";

/** An interval whose times are still milliseconds. */
export interface StepSpan extends Span {
  readonly steps: number;
  readonly key?: string | null | undefined;
}

export interface OutboxRow extends StepSpan {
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

export class Outbox {
  constructor(private readonly sql: Sql) {}

  add(source: string, { start, end, steps, key }: StepSpan, observedMs: number): void {
    const insert = "INSERT INTO outbox (source, start_ms, end_ms, steps, observed_ms, key) VALUES (?, ?, ?, ?, ?, ?)";
    this.sql.run(insert, source, start, end, steps, observedMs, key ?? null);
  }

  addBucket(source: string, bucket: StoredBucket): void {
    const { key, lap, observedMs } = bucket;
    const steps = bucket.steps - bucket.earlierSteps;
    this.add(source, { ...bucket, steps, key: lap === 0 ? key : `${key} #${lap + 1}` }, observedMs);
  }

  sourcesToUpload(): string[] {
    const query = "SELECT source FROM outbox UNION SELECT name FROM sources WHERE heard_ms IS NOT NULL";
    return this.sql.run<{ source: string }>(query).map(({ source }) => source);
  }

  oldest(source: string, limit: number): OutboxRow[] {
    const query =
      'SELECT id, start_ms AS start, end_ms AS "end", steps, observed_ms AS observedMs, key FROM outbox WHERE source = ? ORDER BY id LIMIT ?';
    return this.sql.run(query, source, limit);
  }

  heartbeatOf(source: string): Heartbeat | undefined {
    const query = "SELECT heard_ms AS heardMs, battery FROM sources WHERE name = ? AND heard_ms IS NOT NULL";
    return this.sql.run<Heartbeat>(query, source)[0];
  }

  /** Removes the rows that the Worker has accepted or refused. Call this in a transaction. */
  remove(source: string, rows: readonly OutboxRow[], heartbeat: Heartbeat | undefined): void {
    for (const { id } of rows) this.sql.run("DELETE FROM outbox WHERE id = ?", id);
    if (heartbeat) {
      this.sql.run("UPDATE sources SET heard_ms = NULL WHERE name = ? AND heard_ms = ?", source, heartbeat.heardMs);
    }
  }

  /** Returns false if the same subject has been set aside before. */
  setAside(source: string, { subject, start, end, steps, reason }: SetAside): boolean {
    const insert =
      "INSERT OR IGNORE INTO set_aside (source, subject, start_ms, end_ms, steps, reason) VALUES (?, ?, ?, ?, ?, ?) RETURNING 1";
    return this.sql.run(insert, source, subject, start, end, steps, reason).length > 0;
  }

  /**
   * Queues every stored bucket again if the token has changed. The new token may belong to another account, which has
   * none of these buckets, and a bucket that has not changed would otherwise never be sent again.
   */
  setRecipient(tokenHash: string): void {
    if (this.sql.run("SELECT 1 FROM recipient WHERE hash = ?", tokenHash).length > 0) return;
    this.sql.transaction(() => {
      const buckets = this.sql.run<StoredBucket & { source: string }>(`SELECT source, ${BUCKET_COLUMNS} FROM buckets`);
      for (const bucket of buckets) this.addBucket(bucket.source, bucket);
      this.sql.run("DELETE FROM recipient");
      this.sql.run("INSERT INTO recipient VALUES (?)", tokenHash);
    });
  }
}

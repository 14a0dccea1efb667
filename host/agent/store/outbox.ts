// What the Worker has yet to answer for, and what has been set aside for a person.

import type { Span, Sql } from "../../../sync/internal.js";
import { BUCKET_COLUMNS, type StoredBucket } from "./buckets.js";

/** An interval in the making. */
export interface Steps extends Span {
  readonly steps: number;
  readonly key?: string | null | undefined;
}

export interface OutboxRow extends Steps {
  readonly id: number;
  readonly observedMs: number;
}

export interface SetAside extends Steps {
  /** What makes it the same as one set aside before, which is not reported again. */
  readonly subject: string;
  readonly reason: string;
}

export interface Heartbeat {
  readonly heardMs: number;
  readonly battery: number | null;
}

export class Outbox {
  constructor(private readonly sql: Sql) {}

  add(source: string, { start, end, steps, key }: Steps, observedMs: number): void {
    const insert = "INSERT INTO outbox (source, start_ms, end_ms, steps, observed_ms, key) VALUES (?, ?, ?, ?, ?, ?)";
    this.sql.run(insert, source, start, end, steps, observedMs, key ?? null);
  }

  addBucket(source: string, bucket: StoredBucket): void {
    const { key, lap, observedMs } = bucket;
    this.add(source, { ...bucket, key: lap === 0 ? key : `${key} #${lap + 1}` }, observedMs);
  }

  sourcesWithNews(): string[] {
    const rows = this.sql.run<{ source: string }>(
      "SELECT source FROM outbox UNION SELECT name FROM sources WHERE heard_ms IS NOT NULL",
    );
    return rows.map(({ source }) => source);
  }

  oldest(source: string, limit: number): OutboxRow[] {
    const query =
      'SELECT id, start_ms AS start, end_ms AS "end", steps, observed_ms AS observedMs, key FROM outbox WHERE source = ? ORDER BY id LIMIT ?';
    return this.sql.run(query, source, limit);
  }

  heartbeatOf(source: string): Heartbeat | undefined {
    return this.sql.run<Heartbeat>(
      "SELECT heard_ms AS heardMs, battery FROM sources WHERE name = ? AND heard_ms IS NOT NULL",
      source,
    )[0];
  }

  /** Call it in a transaction. */
  answered(source: string, rows: readonly OutboxRow[], heartbeat: Heartbeat | undefined): void {
    for (const { id } of rows) this.sql.run("DELETE FROM outbox WHERE id = ?", id);
    if (heartbeat) {
      this.sql.run("UPDATE sources SET heard_ms = NULL WHERE name = ? AND heard_ms = ?", source, heartbeat.heardMs);
    }
  }

  /** Returns whether it is new. */
  setAside(source: string, { subject, start, end, steps, reason }: SetAside): boolean {
    const insert =
      "INSERT OR IGNORE INTO set_aside (source, subject, start_ms, end_ms, steps, reason) VALUES (?, ?, ?, ?, ?, ?) RETURNING 1";
    return this.sql.run(insert, source, subject, start, end, steps, reason).length > 0;
  }

  /** Another Worker or user has none of the buckets that were sent before, and the device will not give them as new. */
  addressTo(recipientHash: string): void {
    if (this.sql.run("SELECT 1 FROM recipient WHERE hash = ?", recipientHash).length > 0) return;
    this.sql.transaction(() => {
      const buckets = this.sql.run<StoredBucket & { source: string }>(`SELECT source, ${BUCKET_COLUMNS} FROM buckets`);
      for (const bucket of buckets) this.addBucket(bucket.source, bucket);
      this.sql.run("DELETE FROM recipient");
      this.sql.run("INSERT INTO recipient VALUES (?)", recipientHash);
    });
  }
}

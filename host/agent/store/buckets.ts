// The buckets that one source has shown, each with the place in time that it was given. No two overlap.

import type { Span } from "../../../sync/days.js";
import type { Sql } from "../../../sync/sql.js";

export interface StoredBucket extends Span {
  readonly key: string;
  /** Its start by the device's clock as that was then understood. `start` is later if the place was taken. */
  readonly slotMs: number;
  /** The count that the device last showed. */
  readonly shown: number;
  /** What it showed before its clock was put back and it began the slot again. */
  readonly banked: number;
  readonly observedMs: number;
}

export class StoredBuckets {
  constructor(
    private readonly sql: Sql,
    private readonly source: string,
  ) {}

  get(key: string): StoredBucket | undefined {
    const columns =
      'key, slot_ms AS slotMs, start_ms AS start, end_ms AS "end", shown, banked, observed_ms AS observedMs';
    return this.sql.run<StoredBucket>(
      `SELECT ${columns} FROM buckets WHERE source = ? AND key = ?`,
      this.source,
      key,
    )[0];
  }

  put({ key, slotMs, start, end, shown, banked, observedMs }: StoredBucket): void {
    this.sql.run(
      "INSERT OR REPLACE INTO buckets VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
      this.source,
      key,
      slotMs,
      start,
      end,
      shown,
      banked,
      observedMs,
    );
  }

  /** The first time from this one on that no bucket covers. */
  firstFreeMs(fromMs: number): number {
    const query =
      "SELECT end_ms AS endMs FROM buckets WHERE source = ? AND start_ms <= ? ORDER BY start_ms DESC LIMIT 1";
    for (let freeMs = fromMs; ; ) {
      const [before] = this.sql.run<{ endMs: number }>(query, this.source, freeMs);
      if (before === undefined || before.endMs <= freeMs) return freeMs;
      freeMs = before.endMs;
    }
  }

  /** Infinity if no bucket starts after this time. */
  nextStartMs(afterMs: number): number {
    const query = "SELECT MIN(start_ms) AS startMs FROM buckets WHERE source = ? AND start_ms > ?";
    return (
      this.sql.run<{ startMs: number | null }>(query, this.source, afterMs)[0]?.startMs ?? Number.POSITIVE_INFINITY
    );
  }

  forgetUnchangedSince(ms: number): void {
    this.sql.run("DELETE FROM buckets WHERE source = ? AND start_ms < ? AND observed_ms < ?", this.source, ms, ms);
  }
}

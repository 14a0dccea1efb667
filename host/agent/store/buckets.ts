// The buckets that one source has shown, each with the place in time that it was given. No two overlap.

import type { Sql } from "../../../sync/internal.js";
import { DAY_MS, type Span } from "../../../sync/internal.js";

export interface StoredBucket extends Span {
  readonly key: string;
  /** How many times before the device's clock had passed this slot, and been put back. */
  readonly lap: number;
  /** Its start as the device's clock showed it. */
  readonly clockMs: number;
  /** Its start in true time, as that clock was then understood. `start` is later if the place was taken. */
  readonly slotMs: number;
  readonly steps: number;
  readonly observedMs: number;
}

export const BUCKET_COLUMNS =
  'key, lap, clock_ms AS clockMs, slot_ms AS slotMs, start_ms AS start, end_ms AS "end", steps, observed_ms AS observedMs';

export class StoredBuckets {
  constructor(
    private readonly sql: Sql,
    private readonly source: string,
  ) {}

  /** Its latest lap. */
  get(key: string): StoredBucket | undefined {
    const query = `SELECT ${BUCKET_COLUMNS} FROM buckets WHERE source = ? AND key = ? ORDER BY lap DESC LIMIT 1`;
    return this.sql.run<StoredBucket>(query, this.source, key)[0];
  }

  put({ key, lap, clockMs, slotMs, start, end, steps, observedMs }: StoredBucket): void {
    const row = [this.source, key, lap, clockMs, slotMs, start, end, steps, observedMs];
    this.sql.run("INSERT OR REPLACE INTO buckets VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", ...row);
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

  /** Those with a wrong date are kept, since the device may come to that date again and must not reuse their keys. */
  forgetUnchangedSince(ms: number): void {
    this.sql.run(
      "DELETE FROM buckets WHERE source = ? AND start_ms < ? AND observed_ms < ? AND ABS(slot_ms - clock_ms) < ?",
      ...[this.source, ms, ms, DAY_MS],
    );
  }
}

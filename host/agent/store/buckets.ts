// The history buckets that one source has reported, each with the span of true time that it was given. No two overlap.

import { DAY_MS, type Span, type Sql } from "../../../sync/internal.js";
import { type Checked, checksumOf, isIntact } from "./checksum.js";
import { isTime } from "./unchecked-rows.js";

export interface StoredBucket extends Span {
  readonly key: string;
  /** How many earlier buckets have the same key. A device repeats keys after its clock has been put back. */
  readonly lap: number;
  /** The start, as the device's clock showed it. */
  readonly clockMs: number;
  /** `clockMs` converted to true time. `start` is later than this if another bucket already covered that time. */
  readonly slotMs: number;
  /** The count that the device shows. */
  readonly steps: number;
  /** How many of those steps belong to earlier laps. Only a bucket of a clock that has stopped is split like that. */
  readonly earlierSteps: number;
  readonly observedMs: number;
}

const BUCKET_COLUMNS =
  'key, lap, clock_ms AS clockMs, slot_ms AS slotMs, start_ms AS start, end_ms AS "end", steps, earlier_steps AS earlierSteps, observed_ms AS observedMs';

/** Identifies a row even if damage has left its source or its key as invalid text. */
export const BUCKET_IDENTITY = "hex(source) || ' ' || hex(key) || ' ' || hex(lap)";

type BucketRow = StoredBucket & Checked & { readonly identity: string };

/** In the order of the table's columns. */
function valuesOf(source: string, bucket: StoredBucket): (string | number)[] {
  const { key, lap, clockMs, slotMs, start, end, steps, observedMs, earlierSteps } = bucket;
  return [source, key, lap, clockMs, slotMs, start, end, steps, observedMs, earlierSteps];
}

/** The buckets of every source, including any that are damaged. */
export function allBuckets(sql: Sql): BucketRow[] {
  return sql.run(`SELECT source, checksum, ${BUCKET_IDENTITY} AS identity, ${BUCKET_COLUMNS} FROM buckets`);
}

export function isIntactBucket(row: BucketRow): boolean {
  const { source, clockMs, slotMs, start, end, observedMs } = row;
  const fitsFormat = (): boolean => [clockMs, slotMs, start, end, observedMs].every(isTime) && start < end;
  return isIntact(row, checksumOf(...valuesOf(source, row)), fitsFormat);
}

export class BucketStore {
  constructor(
    private readonly sql: Sql,
    private readonly source: string,
  ) {}

  /** The latest bucket with this key. */
  get(key: string): StoredBucket | undefined {
    const query = `SELECT ${BUCKET_COLUMNS} FROM buckets WHERE source = ? AND key = ? ORDER BY lap DESC LIMIT 1`;
    return this.sql.run<StoredBucket>(query, this.source, key)[0];
  }

  put(bucket: StoredBucket): void {
    const row = valuesOf(this.source, bucket);
    this.sql.run("INSERT OR REPLACE INTO buckets VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", ...row, checksumOf(...row));
  }

  /** The first time, at or after `fromMs`, that no bucket covers. */
  firstFreeMs(fromMs: number): number {
    const query = "SELECT end_ms AS ms FROM buckets WHERE source = ? AND start_ms <= ? ORDER BY start_ms DESC LIMIT 1";
    for (let freeMs = fromMs; ; ) {
      const endMs = this.sql.run<{ ms: number }>(query, this.source, freeMs)[0]?.ms ?? freeMs;
      if (endMs <= freeMs) return freeMs;
      freeMs = endMs;
    }
  }

  /** The start of the first bucket after this time, or Infinity if there is none. */
  nextStartMs(afterMs: number): number {
    const query = "SELECT MIN(start_ms) AS ms FROM buckets WHERE source = ? AND start_ms > ?";
    return this.sql.run<{ ms: number | null }>(query, this.source, afterMs)[0]?.ms ?? Number.POSITIVE_INFINITY;
  }

  /**
   * Keeps buckets that had a wrong date. The device may show that date again, and the new buckets then
   * need a higher `lap`.
   */
  removeOlderThan(ms: number): void {
    this.sql.run(
      "DELETE FROM buckets WHERE source = ? AND start_ms < ? AND observed_ms < ? AND ABS(slot_ms - clock_ms) < ?",
      ...[this.source, ms, ms, DAY_MS],
    );
  }
}

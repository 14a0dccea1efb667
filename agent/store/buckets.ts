// The history buckets that one source has reported, each with the span of true time that it was given. No two overlap.

import { DAY_MS, type Span, type Sql, type SqlValue } from "../../sync/internal.js";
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

/** The agent remembers a bucket for this much longer than the device does. */
const EXTRA_RETENTION_MS = 32 * DAY_MS;
const WRONG_DATE_RETENTION_MS = 366 * DAY_MS;
const PAGE_ROWS = 2000;
const CHECKED_COLUMNS =
  'source, checksum, key, lap, clock_ms AS clockMs, slot_ms AS slotMs, start_ms AS start, end_ms AS "end", steps, earlier_steps AS earlierSteps, observed_ms AS observedMs';

/** Identifies a row even if damage has left its source or its key as invalid text. */
export const BUCKET_IDENTITY = "hex(source) || ' ' || hex(key) || ' ' || hex(lap)";

type CheckedBucket = StoredBucket & Checked;
type BucketRow = CheckedBucket & { readonly identity: string };

/** In the order of the table's columns. */
function valuesOf(source: string, bucket: StoredBucket): (string | number)[] {
  const { key, lap, clockMs, slotMs, start, end, steps, observedMs, earlierSteps } = bucket;
  return [source, key, lap, clockMs, slotMs, start, end, steps, observedMs, earlierSteps];
}

/** The buckets of every source, including any that are damaged. Do not change the table during the loop. */
export function* allBuckets(sql: Sql): Generator<BucketRow> {
  // A damaged key may not be valid text, so a page cannot be found by the key before it.
  const query = `SELECT ${CHECKED_COLUMNS}, ${BUCKET_IDENTITY} AS identity FROM buckets LIMIT ${PAGE_ROWS} OFFSET ?`;
  for (let offset = 0; ; offset += PAGE_ROWS) {
    const rows = sql.run<BucketRow>(query, offset);
    yield* rows;
    if (rows.length < PAGE_ROWS) return;
  }
}

/** One bucket of each source. A row whose source's name is damaged is among these, and no lookup would find it. */
export function firstBuckets(sql: Sql): CheckedBucket[] {
  return sql.run(
    `WITH RECURSIVE names (name) AS (SELECT MIN(source) FROM buckets
       UNION SELECT (SELECT MIN(source) FROM buckets WHERE source > name) FROM names WHERE name IS NOT NULL)
     SELECT ${CHECKED_COLUMNS} FROM names CROSS JOIN buckets
     WHERE source = name AND key = (SELECT MIN(key) FROM buckets WHERE source = name)`,
  );
}

export function isIntactBucket(row: CheckedBucket): boolean {
  const { source, clockMs, slotMs, start, end, observedMs } = row;
  const fitsFormat = (): boolean => [clockMs, slotMs, start, end, observedMs].every(isTime) && start < end;
  return isIntact(row, checksumOf(...valuesOf(source, row)), fitsFormat);
}

export class BucketStore {
  /** A row is checked when it is looked up, because a band has too many to check at every sync. `repair` removes damaged ones. */
  constructor(
    private readonly sql: Sql,
    private readonly source: string,
    private readonly repair: () => void = () => {},
  ) {}

  /** The latest bucket with this key. */
  get(key: string): StoredBucket | undefined {
    return this.find("key = ? ORDER BY lap DESC", key);
  }

  /** Whether any bucket with this key has this count. */
  hasLap(key: string, steps: number): boolean {
    return this.find("key = ? AND steps = ?", key, steps) !== undefined;
  }

  put(bucket: StoredBucket): void {
    const row = valuesOf(this.source, bucket);
    this.sql.run("INSERT OR REPLACE INTO buckets VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", ...row, checksumOf(...row));
  }

  /** The first time, at or after `fromMs`, that no bucket covers. */
  firstFreeMs(fromMs: number): number {
    for (let freeMs = fromMs; ; ) {
      const endMs = this.find("start_ms <= ? ORDER BY start_ms DESC", freeMs)?.end ?? freeMs;
      if (endMs <= freeMs) return freeMs;
      freeMs = endMs;
    }
  }

  /** The start of the first bucket after this time, or Infinity if there is none. */
  nextStartMs(afterMs: number): number {
    return this.find("start_ms > ? ORDER BY start_ms", afterMs)?.start ?? Number.POSITIVE_INFINITY;
  }

  /**
   * Removes the buckets that the device no longer holds. Those that had a wrong date are kept for longer: the device may
   * show that date again, and the new buckets then need a higher `lap`.
   */
  removeOld(nowMs: number, daysKept: number): void {
    const beforeMs = nowMs - daysKept * DAY_MS - EXTRA_RETENTION_MS;
    const hasWrongDate = `ABS(slot_ms - clock_ms) >= ${DAY_MS}`;
    this.sql.run(
      `DELETE FROM buckets WHERE source = ? AND start_ms < ? AND observed_ms < ? AND (NOT ${hasWrongDate} OR start_ms < ?)`,
      ...[this.source, beforeMs, beforeMs, beforeMs - WRONG_DATE_RETENTION_MS],
    );
  }

  private find(condition: string, ...parameters: SqlValue[]): StoredBucket | undefined {
    const query = `SELECT ${CHECKED_COLUMNS} FROM buckets WHERE source = ? AND ${condition} LIMIT 1`;
    const [row] = this.sql.run<CheckedBucket>(query, this.source, ...parameters);
    if (row === undefined || isIntactBucket(row)) return row;
    this.repair();
    return this.sql.run<CheckedBucket>(query, this.source, ...parameters)[0];
  }
}

// The storage of snapshots. chains.ts says what they mean. They can always be computed again from the intervals.
//
// A change to the intervals marks the next snapshot as stale. If that one then turns out different, it marks the one
// after it, and so on. So a snapshot is right if neither it nor an earlier one of the same sources is stale.

import { floorTo, SNAPSHOT_PERIOD_MS, type Span, type Sql } from "../../sync/internal.js";
import type { Source } from "./sources.js";

/** A block lasts from one snapshot to the next. */
export const BLOCK_MS = SNAPSHOT_PERIOD_MS;

/** A row holds 2 MB at most. */
const TEXT_LENGTH_MAX = 1_800_000;

/** Credited steps that a block passes on to the next. Each pair says how long before the snapshot they end. */
export type Carry = readonly (readonly [ageMs: number, steps: number])[];

/** The blocks of this length, counted from 1970, that the spans overlap. They are in order. */
export function blocksOf(spans: readonly Span[], lengthMs = BLOCK_MS): Span[] {
  const starts = new Set<number>();
  for (const { start, end } of spans) {
    for (let ms = floorTo(start, lengthMs); ms < end; ms += lengthMs) starts.add(ms);
  }
  return [...starts].sort((a, b) => a - b).map((start) => ({ start, end: start + lengthMs }));
}

/** Call this in the same transaction as every change to intervals. */
export function markSnapshotsStale(sql: Sql, changed: readonly Span[]): void {
  for (const { end } of blocksOf(changed)) sql.run("UPDATE snapshots SET stale = 1 WHERE at_ms = ? AND NOT stale", end);
}

/** The snapshots of one set of sources. */
export class Snapshots {
  private readonly key: string;

  constructor(
    private readonly sql: Sql,
    sources: readonly Source[],
  ) {
    const ids = sql.run<{ id: number }>("SELECT id FROM sources ORDER BY id").map(({ id }) => id);
    const isChosen = (id: number): boolean => sources.some((source) => source.id === id);
    const others = ids.filter((id) => !isChosen(id));
    // A set is usually named by the sources that it lacks, so that it keeps its snapshots when a source is added.
    this.key = sources.length === 1 && others.length > 0 ? `only ${ids.filter(isChosen)}` : `without ${others}`;
  }

  get(atMs: number): Carry | undefined {
    const query = "SELECT carry FROM snapshots WHERE at_ms = ? AND sources = ?";
    const [row] = this.sql.run<{ carry: string }>(query, atMs, this.key);
    return row && (JSON.parse(row.carry) as Carry);
  }

  /** The time of the first stale snapshot, if that is not after `untilMs`. */
  firstStale(untilMs: number): number | undefined {
    const query = `SELECT at_ms AS atMs FROM snapshots INDEXED BY stale_snapshots
      WHERE stale AND sources = ? AND at_ms <= ? ORDER BY at_ms LIMIT 1`;
    return this.sql.run<{ atMs: number }>(query, this.key, untilMs)[0]?.atMs;
  }

  /** Returns false if the carry is too large for a row. Later snapshots depend on it, so they must not be saved either. */
  save(atMs: number, carry: Carry): boolean {
    const { sql, key } = this;
    const text = JSON.stringify(carry);
    if (text.length > TEXT_LENGTH_MAX) {
      sql.run("DELETE FROM snapshots WHERE at_ms >= ? AND sources = ?", atMs, key);
      return false;
    }
    // A query saves snapshots outside a transaction. The mark comes first, so that a crash cannot lose it.
    if (text !== JSON.stringify(this.get(atMs))) {
      sql.run("UPDATE snapshots SET stale = 1 WHERE at_ms = ? AND sources = ? AND NOT stale", atMs + BLOCK_MS, key);
    }
    const upsert =
      "INSERT INTO snapshots VALUES (?, ?, ?, 0) ON CONFLICT DO UPDATE SET carry = excluded.carry, stale = 0";
    sql.run(upsert, atMs, key, text);
    return true;
  }
}

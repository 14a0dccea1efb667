// How intervals are stored: all of a source's that start in one UTC day make one row.
//
// Rows are what Cloudflare bills. Packed so, a sync writes one row and a decade of minutes takes 3,650.

import type { Sql } from "../../sync/internal.js";
import { DAY_MS, type Span } from "../../sync/internal.js";
import type { Entry } from "./admit.js";

/** A row holds 2 MB. This is room for 30,000 intervals with no key, or 4,000 with the longest. */
const ROW_BYTES_MAX = 1_800_000;

/** Start within the day, length, steps, when it was observed after its end, and the key if it has one. */
type Packed = [number, number, number, number, string?];

export function dayOf(ms: number): number {
  return Math.floor(ms / DAY_MS);
}

/** The order of a row, and of pages. */
export function byStart(a: Entry, b: Entry): number {
  return a.start - b.start || a.end - b.end || (a.key < b.key ? -1 : Number(a.key > b.key));
}

function unpack({ day, intervals }: { day: number; intervals: string }): Entry[] {
  return (JSON.parse(intervals) as Packed[]).map(([offset, length, steps, delay, key = ""]) => {
    const start = day * DAY_MS + offset;
    return { start, end: start + length, steps, observed: start + length + delay, key };
  });
}

function pack(day: number, { start, end, steps, observed, key }: Entry): Packed {
  const packed: Packed = [start - day * DAY_MS, end - start, steps, observed - end];
  if (key !== "") packed.push(key);
  return packed;
}

/** In order of start. */
export function readDays(sql: Sql, source: number, firstDay: number, lastDay: number): Entry[] {
  const query = "SELECT day, intervals FROM days WHERE source = ? AND day BETWEEN ? AND ? ORDER BY day";
  return sql.run<{ day: number; intervals: string }>(query, source, firstDay, lastDay).flatMap(unpack);
}

export function spanAround(spans: readonly Span[]): Span {
  return {
    start: spans.reduce((earliest, { start }) => Math.min(earliest, start), Number.POSITIVE_INFINITY),
    end: spans.reduce((latest, { end }) => Math.max(latest, end), 0),
  };
}

/** Equal for the versions of one interval. No key holds a line feed. */
function identityOf({ start, end, key }: Entry): string {
  return key || `${start}\n${end}`;
}

/** At the most. A UTF-16 unit takes up to three bytes. */
function bytesOf({ key }: Entry): number {
  return 60 + 3 * key.length;
}

/** One row, opened for changes. */
export class DayRow {
  private readonly byIdentity = new Map<string, Entry>();
  private bytes = 0;
  private changed = false;

  constructor(
    private readonly sql: Sql,
    private readonly source: number,
    readonly day: number,
  ) {
    for (const entry of readDays(sql, source, day, day)) this.add(entry);
    this.changed = false;
  }

  get entries(): Entry[] {
    return [...this.byIdentity.values()];
  }

  versionOf(entry: Entry): Entry | undefined {
    return this.byIdentity.get(identityOf(entry));
  }

  hasRoomFor(entry: Entry): boolean {
    return this.bytes + bytesOf(entry) <= ROW_BYTES_MAX || this.versionOf(entry) !== undefined;
  }

  add(entry: Entry): void {
    this.byIdentity.set(identityOf(entry), entry);
    this.bytes += bytesOf(entry);
    this.changed = true;
  }

  remove(entry: Entry): void {
    this.byIdentity.delete(identityOf(entry));
    this.bytes -= bytesOf(entry);
    this.changed = true;
  }

  save(): void {
    const { sql, source, day } = this;
    if (!this.changed) return;
    const entries = this.entries.sort(byStart);
    if (entries.length === 0) {
      sql.run("DELETE FROM days WHERE source = ? AND day = ?", source, day);
      return;
    }
    const { start, end } = spanAround(entries);
    sql.run(
      `INSERT INTO days VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
       SET start_ms = excluded.start_ms, end_ms = excluded.end_ms, intervals = excluded.intervals`,
      ...[source, day, start, end, JSON.stringify(entries.map((entry) => pack(day, entry)))],
    );
  }
}

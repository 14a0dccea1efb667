// The storage of intervals. One row holds all intervals of a source that start in one UTC day, as JSON.
// Cloudflare bills by the row. In this form a sync writes one row, and ten years of minutes take 3,650 rows.

import { DAY_MS, type Sql, spanAround } from "../../sync/internal.js";
import type { Entry } from "./validate.js";

/** A row holds 2 MB at most. This limit allows 30,000 intervals without keys, or 4,000 with the longest keys. */
const ROW_BYTES_MAX = 1_800_000;

/** Times are in milliseconds. `offset` counts from the day's start, and `delay` from the interval's end to its observation. */
type Packed = [offset: number, length: number, steps: number, delay: number, key?: string];

export function dayOf(ms: number): number {
  return Math.floor(ms / DAY_MS);
}

/** The order of intervals in a row, a page and an export. */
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

/** The intervals of these days, sorted by start. */
export function readDays(sql: Sql, source: number, firstDay: number, lastDay: number): Entry[] {
  const query = "SELECT day, intervals FROM days WHERE source = ? AND day BETWEEN ? AND ? ORDER BY day";
  return sql.run<{ day: number; intervals: string }>(query, source, firstDay, lastDay).flatMap(unpack);
}

/** The same for all versions of one interval. A key cannot contain a line feed, so the two forms never collide. */
function identityOf({ start, end, key }: Entry): string {
  return key || `${start}\n${end}`;
}

/** An estimate of the packed size. A UTF-16 unit takes up to three bytes. */
function bytesOf({ key }: Entry): number {
  return 60 + 3 * key.length;
}

/** One row in memory. Changes are written by `save`. */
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
    const upsert = `INSERT INTO days VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
      SET start_ms = excluded.start_ms, end_ms = excluded.end_ms, intervals = excluded.intervals`;
    sql.run(upsert, source, day, start, end, JSON.stringify(entries.map((entry) => pack(day, entry))));
  }
}

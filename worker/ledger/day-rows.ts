// The storage of intervals. One row holds all intervals of a source that start in one UTC day, as JSON.
// Cloudflare bills by the row. In this form a sync writes one row, and ten years of minutes take 3,650 rows.

import { DAY_MS, type Span, type Sql, spanAround } from "../../sync/internal.js";
import { type ScannedRow, scanRow } from "./scan-row.js";
import type { Entry } from "./validate.js";

/** A row holds 2 MB at most. */
const ROW_BYTES_MAX = 1_800_000;
/** What an interval takes in a row, without its key. */
const INTERVAL_BYTES = 60;

/**
 * Times are in milliseconds. `offset` counts from the day's start, and `delay` from the interval's end to its observation.
 * scan-row.ts reads this form too.
 */
type Packed = [offset: number, length: number, steps: number, delay: number, key?: string];

export function dayOf(ms: number): number {
  return Math.floor(ms / DAY_MS);
}

/** The day with whose date the key starts, as the keys of a device's buckets do. */
export function dayNamedBy(key: string): number | undefined {
  const [, year, month, day] = /^(\d{4})-(\d\d)-(\d\d)/.exec(key) ?? [];
  return year === undefined ? undefined : dayOf(Date.UTC(Number(year), Number(month) - 1, Number(day)));
}

/** The order of intervals in a row, a page and an export. */
export function byStart(a: Entry, b: Entry): number {
  return a.start - b.start || a.end - b.end || (a.key < b.key ? -1 : Number(a.key > b.key));
}

function unpack(day: number, packed: readonly Packed[]): Entry[] {
  return packed.map(([offset, length, steps, delay, key = ""]) => {
    const start = day * DAY_MS + offset;
    return { start, end: start + length, steps, observed: start + length + delay, key };
  });
}

function pack(day: number, { start, end, steps, observed, key }: Entry): Packed {
  const packed: Packed = [start - day * DAY_MS, end - start, steps, observed - end];
  if (key !== "") packed.push(key);
  return packed;
}

/** One row, with the span of its intervals. */
export interface StoredDay extends Span {
  readonly day: number;
  /** Parses the intervals. They are sorted by start. */
  entries(): Entry[];
  /** Pools and counts the intervals, several times as fast. Undefined if this row must be parsed. */
  scan(sourceName: string): ScannedRow | undefined;
}

export function readDays(sql: Sql, source: number, firstDay: number, lastDay: number): StoredDay[] {
  const query = `SELECT day, start_ms AS start, end_ms AS "end", intervals FROM days
    WHERE source = ? AND day BETWEEN ? AND ? ORDER BY day`;
  const rows = sql.run<Span & { day: number; intervals: string }>(query, source, firstDay, lastDay);
  return rows.map(({ day, start, end, intervals }) => ({
    day,
    start,
    end,
    entries: () => unpack(day, parseRow(sql, source, day, intervals)),
    scan: (sourceName) => scanRow(intervals, day, sourceName),
  }));
}

/** A list that ends with null goes on in the table `day_overflows`. */
function parseRow(sql: Sql, source: number, day: number, intervals: string): Packed[] {
  const packed = JSON.parse(intervals) as Packed[];
  if (packed.at(-1) !== null) return packed;
  const query = "SELECT intervals FROM day_overflows WHERE source = ? AND day = ?";
  const rest = sql
    .run<{ intervals: string }>(query, source, day)
    .flatMap((row) => JSON.parse(row.intervals) as Packed[]);
  return packed.slice(0, -1).concat(rest);
}

/** The same for all versions of one interval. A key cannot contain a line feed, so the two forms never collide. */
export function identityOf({ start, end, key }: Pick<Entry, "start" | "end" | "key">): string {
  return key || `${start}\n${end}`;
}

/** How much of a day an interval uses. A day has room for 30,000 intervals without keys, or 4,000 with the longest keys. */
function roomOf({ key }: Entry): number {
  return INTERVAL_BYTES + 3 * [...key].length;
}

/** How many of the entries surely fit in one row. A UTF-16 unit takes up to three bytes, and a character up to two units. */
function countThatFits(entries: readonly Entry[]): number {
  let bytes = 0;
  for (const [index, { key }] of entries.entries()) {
    bytes += INTERVAL_BYTES + 3 * key.length;
    if (bytes > ROW_BYTES_MAX) return index;
  }
  return entries.length;
}

/** One row in memory. Changes are written by `save`. */
export class DayRow {
  private readonly byIdentity = new Map<string, Entry>();
  private usedRoom = 0;
  private readonly hadOverflow: boolean;
  private changed = false;

  constructor(
    private readonly sql: Sql,
    private readonly source: number,
    readonly day: number,
  ) {
    const stored = readDays(sql, source, day, day)[0]?.entries() ?? [];
    for (const entry of stored) this.add(entry);
    this.hadOverflow = countThatFits(stored) < stored.length;
    this.changed = false;
  }

  get entries(): Entry[] {
    return [...this.byIdentity.values()];
  }

  versionOf(entry: Entry): Entry | undefined {
    return this.byIdentity.get(identityOf(entry));
  }

  hasKey(key: string): boolean {
    return this.byIdentity.has(key);
  }

  hasRoomFor(entry: Entry): boolean {
    return this.usedRoom + roomOf(entry) <= ROW_BYTES_MAX || this.versionOf(entry) !== undefined;
  }

  add(entry: Entry): void {
    this.byIdentity.set(identityOf(entry), entry);
    this.usedRoom += roomOf(entry);
    this.changed = true;
  }

  remove(entry: Entry): void {
    this.byIdentity.delete(identityOf(entry));
    this.usedRoom -= roomOf(entry);
    this.changed = true;
  }

  save(): void {
    const { sql, source, day } = this;
    if (!this.changed) return;
    const entries = this.entries.sort(byStart);
    if (this.hadOverflow) sql.run("DELETE FROM day_overflows WHERE source = ? AND day = ?", source, day);
    if (entries.length === 0) {
      sql.run("DELETE FROM days WHERE source = ? AND day = ?", source, day);
      return;
    }
    const { start, end } = spanAround(entries);
    const upsert = `INSERT INTO days VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
      SET start_ms = excluded.start_ms, end_ms = excluded.end_ms, intervals = excluded.intervals`;
    const packed = entries.map((entry) => pack(day, entry));
    // Only a day with thousands of long keys of four-byte characters, such as emoji, needs a second row.
    const rest = packed.splice(countThatFits(entries));
    sql.run(upsert, source, day, start, end, JSON.stringify(rest.length === 0 ? packed : [...packed, null]));
    if (rest.length > 0) sql.run("INSERT INTO day_overflows VALUES (?, ?, ?)", source, day, JSON.stringify(rest));
  }
}

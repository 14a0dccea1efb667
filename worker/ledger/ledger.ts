// The system of record: the winning version of every interval. Totals are worked out when they are
// asked for, so there is nothing derived to drift. Call whatever writes inside a transaction.

import type { Sql } from "../../sync/internal.js";
import {
  causesOf,
  credit,
  DAY_MS,
  effectsOf,
  overlap,
  pool,
  QUARTER_MS,
  type Report,
  type Span,
  wholeQuarters,
} from "../../sync/internal.js";
import type { Entry } from "./admit.js";
import { DayRow, dayOf, readDays, spanAround } from "./day-rows.js";
import { ALL_TIME } from "./range.js";
import type { Source } from "./sources.js";

/** The most that is read at once, where a chain of overlaps does not force more. */
export const WINDOW_MS = 31 * DAY_MS;

/** The latest observation wins, then the larger count. The rest keeps a tie from depending on the order of uploads. */
function supersedes(a: Entry, b: Entry): boolean {
  return (a.observed - b.observed || a.steps - b.steps || a.end - b.end || a.start - b.start) > 0;
}

function sameClaim(a: Entry, b: Entry): boolean {
  return a.start === b.start && a.end === b.end && a.steps === b.steps;
}

/** Spans that touch are joined, up to the size of a window. */
function joined(spans: readonly Span[]): Span[] {
  const result: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = result.at(-1);
    if (last && span.start <= last.end && span.end - last.start <= WINDOW_MS) {
      result[result.length - 1] = spanAround([last, span]);
    } else result.push(span);
  }
  return result;
}

export class Ledger {
  constructor(private readonly sql: Sql) {}

  /** Returns the spans of the versions that came and went. */
  record(
    source: Source,
    entries: readonly Entry[],
    onDropped: (entry: Entry, why: "deleted" | "full") => void,
  ): Span[] {
    const tombstones = this.sql.run<Span>(
      'SELECT start_ms AS start, end_ms AS "end" FROM tombstones WHERE source = ? AND end_ms > ?',
      source.id,
      entries.length > 0 ? spanAround(entries).start : ALL_TIME.end,
    );
    const rows = new Map<number, DayRow>();
    const rowOf = (day: number): DayRow => {
      if (!rows.has(day)) rows.set(day, new DayRow(this.sql, source.id, day));
      return rows.get(day) as DayRow;
    };
    const changed: Span[] = [];
    for (const entry of entries) {
      const row = rowOf(dayOf(entry.start));
      const keptDay = entry.key === "" ? row.day : this.dayOfKey(source, entry.key);
      if (keptDay === "deleted" || tombstones.some((tombstone) => overlap(tombstone, entry))) {
        onDropped(entry, "deleted");
        continue;
      }
      const kept = keptDay === undefined ? undefined : rowOf(keptDay).versionOf(entry);
      if (kept && !supersedes(entry, kept)) continue;
      if (!row.hasRoomFor(entry)) {
        onDropped(entry, "full");
        continue;
      }
      if (kept) rowOf(dayOf(kept.start)).remove(kept);
      row.add(entry);
      if (keptDay !== row.day) this.fileKey(source, entry.key, row.day);
      if (kept === undefined) changed.push(entry);
      else if (!sameClaim(kept, entry)) changed.push(kept, entry);
    }
    for (const row of rows.values()) row.save();
    return changed;
  }

  /**
   * Deletes every interval that overlaps the span, and returns where they were. The span and their keys
   * stay as tombstones: a device that is read again reports the same time or, under another zone, the same key.
   */
  erase(source: Source, span: Span): (Span & { count: number })[] {
    if (span.end <= span.start) return [];
    this.sql.run("INSERT OR IGNORE INTO tombstones VALUES (?, ?, ?)", source.id, span.start, span.end);
    return this.extent([source], span).flatMap(({ start }) => {
      const row = new DayRow(this.sql, source.id, dayOf(start));
      const erased = row.entries.filter((entry) => overlap(entry, span));
      for (const entry of erased) {
        row.remove(entry);
        if (entry.key !== "") this.fileKey(source, entry.key, null);
      }
      row.save();
      return erased.length === 0 ? [] : { ...spanAround(erased), count: erased.length };
    });
  }

  /** The pooled reports of these sources that bear on what is credited in the span. */
  claims(span: Span, sources: readonly Source[]): Report[] {
    return this.surroundings(span, sources, causesOf).reports;
  }

  /** What each interval adds to the total of these sources, for all that have steps in the span. */
  credited(span: Span, sources: readonly Source[]): Report[] {
    return credit(this.claims(span, sources)).filter((report) => report.steps > 0 && overlap(report, span));
  }

  /** Where totals may have changed because intervals in these spans did. */
  affectedBy(changed: readonly Span[], sources: readonly Source[]): Span[] {
    const affected: Span[] = [];
    for (const span of joined(changed.map(wholeQuarters))) {
      if (span.end > (affected.at(-1)?.end ?? -1)) affected.push(this.surroundings(span, sources, effectsOf).extent);
    }
    return affected;
  }

  /** Spans that between them hold every interval which overlaps `within`: one for each stored day, in order for each source. */
  extent(sources: readonly Source[], within = ALL_TIME): Span[] {
    const query =
      'SELECT start_ms AS start, end_ms AS "end" FROM days WHERE source = ? AND day BETWEEN ? AND ? ORDER BY day';
    const spans = sources.flatMap(({ id, longestMs }) =>
      this.sql.run<Span>(query, id, dayOf(within.start - longestMs), dayOf(within.end)),
    );
    return spans.filter((span) => overlap(span, within));
  }

  /** From the source's first interval to the end of its last day's. Undefined if it has none. */
  bounds({ id }: Source): Span | undefined {
    const [first] = this.sql.run<{ ms: number }>(
      "SELECT start_ms AS ms FROM days WHERE source = ? ORDER BY day LIMIT 1",
      id,
    );
    const [last] = this.sql.run<{ ms: number }>(
      "SELECT end_ms AS ms FROM days WHERE source = ? ORDER BY day DESC LIMIT 1",
      id,
    );
    return first && last && { start: first.ms, end: last.ms };
  }

  /** The first UTC day from this one on in which an interval of these sources starts. */
  firstDayOf(sources: readonly Source[], fromDay: number): number | undefined {
    const query = "SELECT day FROM days WHERE source = ? AND day >= ? ORDER BY day LIMIT 1";
    const days = sources.flatMap(({ id }) => this.sql.run<{ day: number }>(query, id, fromDay).map(({ day }) => day));
    return days.length === 0 ? undefined : Math.min(...days);
  }

  entriesOn({ id }: Source, day: number): Entry[] {
    return readDays(this.sql, id, day, day);
  }

  private dayOfKey({ id }: Source, key: string): number | "deleted" | undefined {
    const [row] = this.sql.run<{ day: number | null }>("SELECT day FROM keys WHERE source = ? AND key = ?", id, key);
    return row && (row.day ?? "deleted");
  }

  private fileKey({ id }: Source, key: string, day: number | null): void {
    this.sql.run("INSERT INTO keys VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET day = excluded.day", id, key, day);
  }

  /** The pooled reports around the span, in a window that widens until no chain of overlaps reaches out of it. */
  private surroundings(
    span: Span,
    sources: readonly Source[],
    reach: typeof causesOf,
  ): { reports: Report[]; extent: Span } {
    let window = wholeQuarters(span);
    for (let marginMs = 0; ; marginMs = 2 * marginMs + QUARTER_MS) {
      const reports = sources
        .flatMap((source) => pool(this.overlapping(source, window)))
        .filter(({ steps }) => steps > 0);
      const extent = reach(span, reports);
      if (extent.start >= window.start && extent.end <= window.end) return { reports, extent };
      window = wholeQuarters({ start: extent.start - marginMs, end: extent.end + marginMs });
    }
  }

  private overlapping({ id, name, longestMs }: Source, span: Span): Report[] {
    const entries = readDays(this.sql, id, dayOf(span.start - longestMs), dayOf(span.end - 1));
    return entries
      .filter((entry) => overlap(entry, span))
      .map(({ start, end, steps }) => ({ start, end, steps, source: name }));
  }
}

// The system of record: the winning version of every interval. Totals are worked out when they are
// asked for, so there is nothing derived to drift, and an upload writes little but its own rows.

import { DAY_MS, type Span } from "../../sync/days.js";
import type { Sql } from "../platform.js";
import type { Entry } from "./admit.js";
import { credit, pool, QUARTER_MS, type Report, reach } from "./credit.js";

const COLUMNS = 'start_ms AS start, end_ms AS "end", key, steps, observed_ms AS observed';

interface Source {
  readonly id: number;
  readonly name: string;
  readonly longestMs: number;
}

/** The latest observation wins, then the larger count. The rest keeps a tie from depending on the order of uploads. */
function supersedes(a: Entry, b: Entry): boolean {
  return (a.observed - b.observed || a.steps - b.steps || a.end - b.end || a.start - b.start) > 0;
}

function wholeQuarters({ start, end }: Span): Span {
  return { start: Math.floor(start / QUARTER_MS) * QUARTER_MS, end: Math.ceil(end / QUARTER_MS) * QUARTER_MS };
}

export class Ledger {
  constructor(private readonly sql: Sql) {}

  /** Returns the spans of the versions that came and went. Call it in a transaction. */
  record(sourceName: string, entries: readonly Entry[]): Span[] {
    if (entries.length === 0) return [];
    const source = this.sourceFor(
      sourceName,
      entries.reduce((longest, { start, end }) => Math.max(longest, end - start), 0),
    );
    return entries.flatMap((entry) => {
      const { start, end, key, steps, observed } = entry;
      const kept = this.versionOf(source, entry);
      if (kept && !supersedes(entry, kept)) return [];
      const moved = kept && (kept.start !== start || kept.end !== end);
      if (moved) {
        this.sql.run(
          "DELETE FROM intervals WHERE source = ? AND start_ms = ? AND end_ms = ? AND key = ?",
          source,
          kept.start,
          kept.end,
          key,
        );
      }
      this.sql.run(
        "INSERT INTO intervals VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (source, start_ms, end_ms, key) DO UPDATE SET steps = excluded.steps, observed_ms = excluded.observed_ms",
        ...[source, start, end, key, steps, observed],
      );
      return moved ? [kept, entry] : kept?.steps === steps ? [] : [entry];
    });
  }

  /** What each interval adds to the total, for all that have steps in the span. */
  credited(span: Span): Report[] {
    return credit(this.surroundings(span).reports).filter(
      ({ start, end, steps }) => steps > 0 && start < span.end && end > span.start,
    );
  }

  /** Where totals may have changed because intervals in these spans did. */
  affectedBy(changed: readonly Span[]): Span[] {
    const merged: Span[] = [];
    for (const span of changed.map(wholeQuarters).sort((a, b) => a.start - b.start)) {
      const last = merged.at(-1);
      if (last && span.start <= last.end) {
        merged[merged.length - 1] = { start: last.start, end: Math.max(last.end, span.end) };
      } else merged.push(span);
    }
    const affected: Span[] = [];
    for (const span of merged) {
      if (span.end > (affected.at(-1)?.end ?? -1)) affected.push(this.surroundings(span).extent);
    }
    return affected;
  }

  /** Spans that between them hold every interval: about one for each day that has any. */
  extent(): Span[] {
    return this.sql.run<Span>(
      `SELECT MIN(start_ms) AS start, MAX(end_ms) AS "end" FROM intervals GROUP BY start_ms / ${DAY_MS}`,
    );
  }

  private sources(): Source[] {
    return this.sql.run<Source>("SELECT id, name, longest_ms AS longestMs FROM sources");
  }

  private sourceFor(name: string, longestMs: number): number {
    this.sql.run(
      "INSERT INTO sources (name, longest_ms) VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET longest_ms = excluded.longest_ms WHERE excluded.longest_ms > longest_ms",
      name,
      longestMs,
    );
    return (this.sql.run<{ id: number }>("SELECT id FROM sources WHERE name = ?", name)[0] as { id: number }).id;
  }

  private versionOf(source: number, { start, end, key }: Entry): Entry | undefined {
    if (key !== "") {
      return this.sql.run<Entry>(
        `SELECT ${COLUMNS} FROM intervals INDEXED BY intervals_by_key WHERE source = ? AND key = ? AND key <> ''`,
        source,
        key,
      )[0];
    }
    return this.sql.run<Entry>(
      `SELECT ${COLUMNS} FROM intervals WHERE source = ? AND start_ms = ? AND end_ms = ? AND key = ''`,
      source,
      start,
      end,
    )[0];
  }

  /**
   * The pooled reports that bear on the span. What one adds depends on those that it overlaps, and
   * theirs in turn, so the window widens until no chain of overlaps leads out of it.
   */
  private surroundings(span: Span): { reports: Report[]; extent: Span } {
    const sources = this.sources();
    let window = wholeQuarters(span);
    for (let marginMs = 0; ; marginMs = 2 * marginMs + QUARTER_MS) {
      const reports = pool(sources.flatMap((source) => this.overlapping(source, window)));
      const extent = reach(span, reports);
      if (extent.start >= window.start && extent.end <= window.end) return { reports, extent };
      window = wholeQuarters({ start: extent.start - marginMs, end: extent.end + marginMs });
    }
  }

  private overlapping({ id, name, longestMs }: Source, { start, end }: Span): Report[] {
    const query =
      'SELECT start_ms AS start, end_ms AS "end", steps, ? AS source FROM intervals WHERE intervals.source = ? AND start_ms > ? AND start_ms < ? AND end_ms > ?';
    return this.sql.run<Report>(query, name, id, start - longestMs, end, start);
  }
}

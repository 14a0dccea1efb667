// Reads intervals as pooled reports. Each stored day is read and pooled once, while a window grows or moves over it.

import { DAY_MS, overlap, pool, type Report, type Span } from "../../sync/internal.js";
import { byStart, dayOf, type StoredDay } from "./day-rows.js";
import type { Ledger } from "./ledger.js";
import type { ScannedRow } from "./scan-row.js";
import type { Source } from "./sources.js";
import type { Entry } from "./validate.js";
import type { Variant } from "./variants.js";

interface CachedDay {
  /** Undefined if the day has no row, or once the row has been pooled. */
  stored?: StoredDay | undefined;
  reports?: Report[];
}

export class ReportReader {
  /** How many intervals have been pooled. While the window only moves forwards, none is pooled twice. */
  intervalCount = 0;
  /** For each source, the days of the last window. Other days are dropped, so that memory follows the window. */
  private readonly cache = new Map<Source, Map<number, CachedDay>>();

  constructor(
    private readonly ledger: Ledger,
    private readonly sources: readonly Source[],
    private readonly variant?: Variant,
  ) {}

  /** The reports that have steps and overlap the window. An empty window gives those that cross its instant. */
  reportsIn(window: Span): Report[] {
    // These loops are several times as fast as `flatMap`, and a long chain passes every report through them.
    const found: Report[] = [];
    for (const source of this.sources) {
      for (const [day, cached] of this.daysFor(source, window)) {
        for (const report of this.reportsOf(source, day, cached, window))
          if (overlap(report, window)) found.push(report);
      }
    }
    return found;
  }

  private daysFor(source: Source, window: Span): Map<number, CachedDay> {
    const [first, last] = [dayOf(window.start - source.longestMs), dayOf(window.end - 1)];
    const known = this.cache.get(source);
    const days = new Map<number, CachedDay>();
    let firstUnread = first;
    for (let day = first; day <= last; day++) {
      days.set(day, known?.get(day) ?? {});
      if (known?.has(day)) firstUnread = day + 1;
      else if (day === last || known?.has(day + 1)) {
        for (const stored of this.ledger.storedDays(source, firstUnread, day)) days.set(stored.day, { stored });
      }
    }
    this.cache.set(source, days);
    return days;
  }

  private reportsOf(source: Source, day: number, cached: CachedDay, window: Span): Report[] {
    if (cached.reports) return cached.reports;
    const { stored } = cached;
    const added = this.variant?.adds?.(source, day) ?? [];
    // Most days before the window have no interval that reaches it, so they need not be parsed.
    const reach = { start: day * DAY_MS, end: stored?.end ?? 0 };
    if (added.length === 0 && !overlap(reach, window)) return [];
    const { count, reports } = this.poolDay(source, stored, added);
    this.intervalCount += count;
    cached.stored = undefined;
    cached.reports = reports.filter(({ steps }) => steps > 0);
    return cached.reports;
  }

  private poolDay(source: Source, stored: StoredDay | undefined, added: readonly Entry[]): ScannedRow {
    const isUnchanged = stored && added.length === 0 && (this.variant?.keepsAll(source, stored) ?? true);
    const scanned = isUnchanged && stored.scan(source.name);
    if (scanned) return scanned;
    const kept = (stored?.entries() ?? []).filter((entry) => this.variant?.keeps(source, entry) ?? true);
    const entries = added.length === 0 ? kept : kept.concat(added).sort(byStart);
    const reports = entries.map(({ start, end, steps }) => ({ start, end, steps, source: source.name }));
    return { count: entries.length, reports: pool(reports) };
  }
}

// The rows of an export, a batch at a time. Each batch is read when it is wanted, so any history fits in memory.

import type { ZoneClock } from "../../sync/internal.js";
import { cutSpan, DAY_MS, type Span } from "../../sync/internal.js";
import { byStart, dayOf, spanAround } from "../ledger/day-rows.js";
import { type Ledger, WINDOW_MS } from "../ledger/ledger.js";
import type { Source } from "../ledger/sources.js";
import { countsIn } from "../ledger/totals.js";

export type ExportRow = Readonly<Record<string, string | number | true | undefined>>;

/** The intervals that start in the span, oldest first. */
export function* intervalRows(
  ledger: Ledger,
  sources: readonly Source[],
  span: Span,
  clock: ZoneClock,
): Generator<ExportRow[]> {
  let day = ledger.firstDayOf(sources, dayOf(span.start));
  for (; day !== undefined && day * DAY_MS < span.end; day = ledger.firstDayOf(sources, day + 1)) {
    yield sources
      .flatMap((source) => ledger.entriesOn(source, day as number).map((entry) => ({ ...entry, source })))
      .filter(({ start }) => start >= span.start && start < span.end)
      .sort(byStart)
      .map(({ source, start, end, steps, observed, key }) => ({
        source: source.name,
        start: clock.format(start),
        end: clock.format(end),
        steps,
        observedAt: clock.format(observed),
        key: key || undefined,
        origin: source.origin ?? undefined,
        excluded: source.excluded || undefined,
      }));
  }
}

/** Every hour or day of the span, empty ones too. */
export function* totalRows(
  ledger: Ledger,
  sources: readonly Source[],
  span: Span,
  by: "hour" | "day",
  clock: ZoneClock,
): Generator<ExportRow[]> {
  for (let { start } = span; start < span.end; ) {
    const end = Math.min(start + WINDOW_MS, span.end);
    // The window's last bucket may be a part of one, so it is left to the next window.
    const buckets = cutSpan({ start, end }, by, clock.zone).slice(0, end < span.end ? -1 : undefined);
    const counts = countsIn(ledger, sources, buckets);
    yield buckets.map((bucket, index) => ({
      date: by === "day" ? clock.format(bucket.start).slice(0, 10) : undefined,
      start: clock.format(bucket.start),
      end: clock.format(bucket.end),
      steps: counts[index],
    }));
    start = spanAround(buckets).end;
  }
}

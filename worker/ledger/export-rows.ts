// The rows of an export, in batches. Each batch is read only when it is needed, so any history fits in memory.

import { cutSpan, type Span, spanAround, type ZoneClock } from "../../sync/internal.js";
import { byStart } from "./day-rows.js";
import type { Ledger } from "./ledger.js";
import { WINDOW_MS } from "./overlaps.js";
import type { Source } from "./sources.js";
import { countsIn } from "./totals.js";

export type ExportRow = Readonly<Record<string, string | number | true | undefined>>;

/** The intervals that start in the span, oldest first. */
export function* intervalRows(
  ledger: Ledger,
  sources: readonly Source[],
  span: Span,
  clock: ZoneClock,
): Generator<ExportRow[]> {
  for (const entries of ledger.entriesByDay(sources, span)) {
    yield entries.sort(byStart).map(({ source, start, end, steps, observed, key }) => ({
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
    // The window's last bucket may be incomplete, so it is left for the next window.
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

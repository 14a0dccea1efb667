// Reads the reports that a query needs. What an interval adds to the total depends on the intervals that
// it overlaps, and those depend on the intervals that they overlap. So a query must follow such chains
// beyond its own span: backwards to compute a total, and forwards to find the totals that a change affects.

import {
  credit,
  DAY_MS,
  overlap,
  pool,
  QUARTER_MS,
  type Report,
  type Span,
  spanAround,
  wholeQuarters,
} from "../../sync/internal.js";
import type { Ledger } from "./ledger.js";
import type { Source } from "./sources.js";

/** The longest span that is read into memory at once, unless a chain of overlaps needs more. */
export const WINDOW_MS = 31 * DAY_MS;

/** Widens the span to include every report that affects the credit inside it. */
function widenToCauses(span: Span, reports: readonly Span[]): Span {
  let { start, end } = span;
  for (const report of reports.toSorted((a, b) => b.end - a.end)) {
    if (overlap(report, span)) end = Math.max(end, report.end);
    if (report.end > start) start = Math.min(start, report.start);
  }
  return { start, end };
}

/** Widens the span to include every report whose credit may be affected by a change inside it. */
function widenToEffects(span: Span, reports: readonly Span[]): Span {
  let { start, end } = span;
  for (const report of reports.toSorted((a, b) => a.start - b.start)) {
    if (overlap(report, span)) start = Math.min(start, report.start);
    if (report.start < end) end = Math.max(end, report.end);
  }
  return { start, end };
}

/** Reads the pooled reports around the span. The window grows until it contains the whole widened span. */
function followChains(ledger: Ledger, sources: readonly Source[], span: Span, widen: typeof widenToCauses) {
  let window = wholeQuarters(span);
  for (let marginMs = 0; ; marginMs = 2 * marginMs + QUARTER_MS) {
    const reports = sources
      .flatMap((source) => pool(ledger.reportsIn(source, window)))
      .filter(({ steps }) => steps > 0);
    const widened = widen(span, reports);
    if (widened.start >= window.start && widened.end <= window.end) return { reports, widened };
    window = wholeQuarters({ start: widened.start - marginMs, end: widened.end + marginMs });
  }
}

/** Joins spans that touch, up to the length of a window. */
function joinTouching(spans: readonly Span[]): Span[] {
  const joined: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last && span.start <= last.end && span.end - last.start <= WINDOW_MS) {
      joined[joined.length - 1] = spanAround([last, span]);
    } else joined.push(span);
  }
  return joined;
}

/** All the pooled reports that `credit` needs to compute the steps in the span. */
export function reportsFor(ledger: Ledger, sources: readonly Source[], span: Span): Report[] {
  return followChains(ledger, sources, span, widenToCauses).reports;
}

/** The reports that add steps to the span, each with only the steps that it adds. */
export function creditedIn(ledger: Ledger, sources: readonly Source[], span: Span): Report[] {
  return credit(reportsFor(ledger, sources, span)).filter((report) => report.steps > 0 && overlap(report, span));
}

/** The spans whose totals may be affected by changes to intervals in the `changed` spans. */
export function affectedSpans(ledger: Ledger, sources: readonly Source[], changed: readonly Span[]): Span[] {
  const affected: Span[] = [];
  for (const span of joinTouching(changed.map(wholeQuarters))) {
    const isCovered = span.end <= (affected.at(-1)?.end ?? -1);
    if (!isCovered) affected.push(followChains(ledger, sources, span, widenToEffects).widened);
  }
  return affected;
}

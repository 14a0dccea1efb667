// Totals by hour, day, week or month.

import {
  cutSpan,
  DAY_MS,
  formatInstant,
  HOUR_MS,
  LIMITS,
  type Period,
  type Span,
  type Steps,
  share,
  spanAround,
} from "../../sync/internal.js";
import { Problem } from "../problem.js";
import type { Ledger } from "./ledger.js";
import { creditedIn, WINDOW_MS } from "./overlaps.js";
import type { Source } from "./sources.js";

const PERIOD_MS: Record<Period, number> = { hour: HOUR_MS, day: DAY_MS, week: 7 * DAY_MS, month: 31 * DAY_MS };

export function bucketsOf(span: Span, by: Period, zone: string, countMax: number): Span[] {
  if (span.end - span.start <= countMax * PERIOD_MS[by]) return cutSpan(span, by, zone);
  throw new Problem(422, "RANGE_TOO_LONG", `A query covers at most ${countMax} ${by}s. Ask for a shorter range.`);
}

/** Builds the API's answer. The spans must be consecutive, with one count for each. */
export function stepsAnswer(spans: readonly Span[], counts: readonly number[], zone: string): Steps {
  const edgesMs = [...spans.slice(0, 1).map(({ start }) => start), ...spans.map(({ end }) => end)];
  const edges = edgesMs.map((ms) => formatInstant(ms, zone));
  return {
    total: counts.reduce((sum, count) => sum + count, 0),
    buckets: counts.map((steps, index) => ({ start: edges[index] as string, end: edges[index + 1] as string, steps })),
  };
}

/** Groups the buckets into windows that are short enough for their intervals to fit in memory. */
export function windowsOf(buckets: readonly Span[]): Span[][] {
  const windows: Span[][] = [];
  for (const bucket of buckets) {
    const window = windows.at(-1);
    if (window?.[0] && bucket.end - window[0].start <= WINDOW_MS) window.push(bucket);
    else windows.push([bucket]);
  }
  return windows;
}

/** The steps in each bucket. The buckets must be consecutive. */
export function countsIn(ledger: Ledger, sources: readonly Source[], buckets: readonly Span[]): number[] {
  return windowsOf(buckets).flatMap((window) => share(creditedIn(ledger, sources, spanAround(window)), window));
}

export function totals(ledger: Ledger, sources: readonly Source[], span: Span, by: Period, zone: string): Steps {
  const buckets = bucketsOf(span, by, zone, LIMITS.bucketsPerQuery);
  return stepsAnswer(buckets, countsIn(ledger, sources, buckets), zone);
}

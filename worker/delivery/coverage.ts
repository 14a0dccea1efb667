// A destination's coverage: the times that the user has allowed stepwire to set there. Outside it, the
// destination may hold values of its own, which must not be overwritten.
//
// A coverage is a list of spans, sorted and apart. If the kind uses the user's zone, the spans hold dates, counted
// as if they were UTC days. So a change of zone never brings another date into the coverage.

import {
  DAY_MS,
  type DestinationStatus,
  dateAt,
  overlap,
  type Span,
  spanAround,
  startOfDay,
  wholeQuarters,
} from "../../sync/internal.js";
import { KINDS } from "../destinations/kinds.js";
import { ALL_TIME } from "../ledger/range.js";

export type Coverage = readonly Span[];

/** `day` is a date, counted in days from 1970. */
export function spanOfUtcDay(day: number): Span {
  return { start: day * DAY_MS, end: (day + 1) * DAY_MS };
}

/** The span from the start of that moment's day, with no end. */
export function fromDayOf(ms: number, zone: string): Span {
  return { start: startOfDay(dateAt(ms, zone), zone), end: ALL_TIME.end };
}

/** Converts a span of time to the form that this kind's coverage has. */
export function coveredSpan(span: Span, kind: string, zone: string): Span {
  const hasEnd = span.end < ALL_TIME.end;
  if (!KINDS.get(kind)?.usesUserZone) return { ...wholeQuarters(span), ...(!hasEnd && { end: ALL_TIME.end }) };
  return {
    start: span.start <= 0 ? 0 : Date.parse(dateAt(span.start, zone)),
    end: hasEnd ? Date.parse(dateAt(span.end - 1, zone)) + DAY_MS : ALL_TIME.end,
  };
}

export function coverageOf(spans: readonly Span[]): Coverage {
  const joined: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last && span.start <= last.end) joined[joined.length - 1] = spanAround([last, span]);
    else joined.push(span);
  }
  return joined;
}

export function coversDay(coverage: Coverage, day: number): boolean {
  return coverage.some((span) => overlap(span, spanOfUtcDay(day)));
}

export function coversWholeDay(coverage: Coverage, day: number): boolean {
  const { start, end } = spanOfUtcDay(day);
  return coverage.some((span) => span.start <= start && end <= span.end);
}

/** The user's midnight is inside a UTC day, so a kind that uses UTC days may be sent only a part of one. */
export function coveredPart(coverage: Coverage, day: Span): Span {
  const { start, end } = spanAround(coverage.filter((span) => overlap(span, day)));
  return { start: Math.max(start, day.start), end: Math.min(end, day.end) };
}

export function describeCoverage(coverage: Coverage, kind: string, userZone: string): DestinationStatus["coverage"] {
  const zone = KINDS.get(kind)?.usesUserZone ? "UTC" : userZone;
  return coverage.map(({ start, end }) => ({
    from: start <= 0 ? null : dateAt(start, zone),
    to: end === ALL_TIME.end ? null : dateAt(end - 1, zone),
  }));
}

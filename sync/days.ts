// Days and hours of a zone, as spans of milliseconds since 1970.

import { Temporal } from "temporal-polyfill";
import { addDays, DAY_MS, HOUR_MS, MINUTE_MS, QUARTER_MS, utcDate } from "./dates.js";

/** The time between a ledger's snapshots. A longer one makes a query read more days, and a shorter one stores more rows. */
export const SNAPSHOT_PERIOD_MS = 4 * DAY_MS;

export const PERIODS = ["hour", "day", "week", "month"] as const;
export type Period = (typeof PERIODS)[number];

/** `start` is included, and `end` is not. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export function overlap(a: Span, b: Span): boolean {
  return a.start < b.end && b.start < a.end;
}

/** The shortest span that contains all these spans. */
export function spanAround(spans: readonly Span[]): Span {
  return {
    start: spans.reduce((earliest, { start }) => Math.min(earliest, start), Number.POSITIVE_INFINITY),
    end: spans.reduce((latest, { end }) => Math.max(latest, end), 0),
  };
}

export function floorTo(ms: number, unitMs: number): number {
  return Math.floor(ms / unitMs) * unitMs;
}

/** Widens the span to whole UTC quarter-hours. */
export function wholeQuarters({ start, end }: Span): Span {
  return { start: floorTo(start, QUARTER_MS), end: Math.ceil(end / QUARTER_MS) * QUARTER_MS };
}

export function utcText(ms: number): string {
  return new Date(ms).toISOString();
}

function zoned(ms: number, zone: string): Temporal.ZonedDateTime {
  return Temporal.Instant.fromEpochMilliseconds(ms).toZonedDateTimeISO(zone);
}

/** An IANA name such as Europe/Berlin, or an offset such as +05:30. */
export function isZone(zone: string): boolean {
  try {
    return /^([A-Za-z][\w+/-]{0,63}|[+-]\d\d:\d\d)$/.test(zone) && zoned(0, zone).epochMilliseconds === 0;
  } catch {
    return false;
  }
}

export function hostZone(): string {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  return isZone(zone ?? "") ? zone : "UTC";
}

export function dateAt(ms: number, zone: string): string {
  return zoned(ms, zone).toPlainDate().toString();
}

export function startOfDay(date: string, zone: string): number {
  return Temporal.PlainDate.from(date).toZonedDateTime(zone).epochMilliseconds;
}

export function spanOfDay(date: string, zone: string): Span {
  return { start: startOfDay(date, zone), end: startOfDay(addDays(date, 1), zone) };
}

/** The dates in the zone that the span overlaps. */
export function datesIn({ start, end }: Span, zone: string): string[] {
  const [first, last] = [Date.parse(dateAt(start, zone)), Date.parse(dateAt(end - 1, zone))];
  return Array.from({ length: (last - first) / DAY_MS + 1 }, (_, index) => utcDate(first + index * DAY_MS));
}

export function offsetMsAt(ms: number, zone: string): number {
  return zoned(ms, zone).offsetNanoseconds / 1e6;
}

/** The zone's offset at a local time. `clockMs` is that local time, counted as if it were UTC. */
export function offsetMsOfClock(clockMs: number, zone: string): number {
  return zoned(clockMs, "UTC").toPlainDateTime().toZonedDateTime(zone).offsetNanoseconds / 1e6;
}

/** RFC 3339, with the zone's offset. */
export function formatInstant(ms: number, zone: string): string {
  return zoned(ms, zone).toString({ timeZoneName: "never" });
}

function nextHour(time: Temporal.ZonedDateTime): Temporal.ZonedDateTime {
  // A change of offset may move the local time by half an hour, so a second step may be needed.
  const toTheHour = (from: Temporal.ZonedDateTime): number =>
    HOUR_MS - (from.minute * MINUTE_MS + from.second * 1000 + from.millisecond);
  const next = time.add({ milliseconds: toTheHour(time) });
  return next.minute === 0 ? next : next.add({ milliseconds: toTheHour(next) });
}

function nextPeriod(time: Temporal.ZonedDateTime, by: Period): Temporal.ZonedDateTime {
  if (by === "hour") return nextHour(time);
  const date = time.toPlainDate();
  const days = by === "day" ? 1 : by === "week" ? 8 - date.dayOfWeek : date.daysInMonth + 1 - date.day;
  return date.add({ days }).toZonedDateTime(time.timeZoneId);
}

/** Cuts the span at the start of each local hour, day, week (Monday) or month. The first and last piece may be shorter. */
export function cutSpan({ start, end }: Span, by: Period, zone: string): Span[] {
  const pieces: Span[] = [];
  for (let time = zoned(start, zone); time.epochMilliseconds < end; ) {
    const next = nextPeriod(time, by);
    pieces.push({ start: time.epochMilliseconds, end: Math.min(next.epochMilliseconds, end) });
    time = next;
  }
  return pieces;
}

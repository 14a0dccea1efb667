// Days and hours of a zone, as spans of milliseconds since 1970.

import { Temporal } from "temporal-polyfill";

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/** Half-open. */
export interface Span {
  readonly start: number;
  readonly end: number;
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

export function addDays(date: string, days: number): string {
  return Temporal.PlainDate.from(date).add({ days }).toString();
}

export function startOfDay(date: string, zone: string): number {
  return Temporal.PlainDate.from(date).toZonedDateTime(zone).epochMilliseconds;
}

export function offsetMinutesAt(ms: number, zone: string): number {
  return zoned(ms, zone).offsetNanoseconds / 60e9;
}

/** The zone's offset when its clocks showed this time, which is counted as if it were UTC. */
export function offsetMinutesOfClock(clockMs: number, zone: string): number {
  return zoned(clockMs, "UTC").toPlainDateTime().toZonedDateTime(zone).offsetNanoseconds / 60e9;
}

/** RFC 3339, with the zone's offset. */
export function formatInstant(ms: number, zone: string): string {
  return zoned(ms, zone).toString({ timeZoneName: "never" });
}

function nextHour(time: Temporal.ZonedDateTime): Temporal.ZonedDateTime {
  // By the clock on the wall, which a change of offset may move by half an hour.
  const toTheHour = (from: Temporal.ZonedDateTime): number =>
    HOUR_MS - (from.minute * MINUTE_MS + from.second * 1000 + from.millisecond);
  const next = time.add({ milliseconds: toTheHour(time) });
  return next.minute === 0 ? next : next.add({ milliseconds: toTheHour(next) });
}

/** The span cut at the zone's midnights or full hours. The first and last piece may be short. */
export function cutSpan({ start, end }: Span, by: "day" | "hour", zone: string): Span[] {
  const pieces: Span[] = [];
  for (let time = zoned(start, zone); time.epochMilliseconds < end; ) {
    const next = by === "day" ? time.toPlainDate().add({ days: 1 }).toZonedDateTime(zone) : nextHour(time);
    pieces.push({ start: time.epochMilliseconds, end: Math.min(next.epochMilliseconds, end) });
    time = next;
  }
  return pieces;
}

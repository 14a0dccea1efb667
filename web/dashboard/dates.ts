// Dates as YYYY-MM-DD. The Worker has already applied the user's zone, so the arithmetic here uses UTC.
// sync/days.ts is not used, because its time zone library is too large for the page.

import { DAY_MS, MINUTE_MS, utcDate } from "../../sync/internal.js";

export function isDate(text: string): boolean {
  return /^\d{4}-\d\d-\d\d$/.test(text) && Date.parse(text) >= 0 && utcDate(Date.parse(text)) === text;
}

/** The first day of the date's month, moved by `months`. */
export function monthStart(date: string, months = 0): string {
  const day = new Date(date);
  return utcDate(Date.UTC(day.getUTCFullYear(), day.getUTCMonth() + months));
}

export function daysBetween(from: string, to: string): number {
  return (Date.parse(to) - Date.parse(from)) / DAY_MS;
}

/** The date's place in its week, from 0 to 6. `firstWeekday` is 1 for Monday, up to 7 for Sunday. */
export function placeInWeek(date: string, firstWeekday: number): number {
  return (new Date(date).getUTCDay() + 7 - firstWeekday) % 7;
}

const CLOCK_PARTS = { year: "numeric", month: "numeric", day: "numeric", hour: "numeric", minute: "numeric" } as const;

/** How far the zone is ahead of UTC. Offsets such as +05:30 are handled here, because older browsers do not accept them as zones. */
function offsetMsAt(ms: number, zone: string): number {
  const [, sign, hours, minutes] = /^([+-])(\d\d):(\d\d)$/.exec(zone) ?? [];
  if (sign) return Number(`${sign}1`) * (60 * Number(hours) + Number(minutes)) * MINUTE_MS;
  const parts = new Intl.DateTimeFormat("en-US", { ...CLOCK_PARTS, hourCycle: "h23", timeZone: zone }).formatToParts(
    ms,
  );
  const part = (name: string): number => Number(parts.find(({ type }) => type === name)?.value);
  const onClockMs = Date.UTC(part("year"), part("month") - 1, part("day"), part("hour"), part("minute"));
  return onClockMs - Math.floor(ms / MINUTE_MS) * MINUTE_MS;
}

/** The zone's date at an instant. */
export function dateIn(instant: string | number, zone: string): string {
  const ms = new Date(instant).getTime();
  return utcDate(ms + offsetMsAt(ms, zone));
}

/** The instant on `date` at which the zone's clocks showed the same time as at `ms`. */
export function sameTimeOn(date: string, ms: number, zone: string): number {
  const onClockMs = Date.parse(date) + ((ms + offsetMsAt(ms, zone)) % DAY_MS);
  // The first guess may be on the other side of a change of the clocks, so its offset is looked up again.
  return onClockMs - offsetMsAt(onClockMs - offsetMsAt(onClockMs, zone), zone);
}

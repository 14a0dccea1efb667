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

/** 0 for Monday, on which the ledger's weeks start. */
export function weekdayOf(date: string): number {
  return (new Date(date).getUTCDay() + 6) % 7;
}

/** The zone's date at an instant. Offsets such as +05:30 are handled here, because older browsers do not accept them as zones. */
export function dateIn(instant: string | number, zone: string): string {
  const ms = new Date(instant).getTime();
  const [, sign, hours, minutes] = /^([+-])(\d\d):(\d\d)$/.exec(zone) ?? [];
  if (sign) return utcDate(ms + Number(`${sign}1`) * (60 * Number(hours) + Number(minutes)) * MINUTE_MS);
  const parts = new Intl.DateTimeFormat("en-US", { timeZone: zone }).formatToParts(ms);
  const part = (name: string): number => Number(parts.find(({ type }) => type === name)?.value);
  return utcDate(Date.UTC(part("year"), part("month") - 1, part("day")));
}

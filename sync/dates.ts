// Units of time and dates that need no zone. They are apart from days.ts, whose time zone library is too large for the dashboard.

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
export const QUARTER_MS = 15 * MINUTE_MS;

/** YYYY-MM-DD. A year after 9999 has a sign and six digits. */
export function utcDate(ms: number): string {
  return new Date(ms).toISOString().slice(0, -"T00:00:00.000Z".length);
}

export function addDays(date: string, days: number): string {
  return utcDate(Date.parse(date) + days * DAY_MS);
}

/** An ISO time as people read it, such as "2026-05-04 08:30". */
export function minuteText(time: string): string {
  return time.slice(0, 16).replace("T", " ");
}

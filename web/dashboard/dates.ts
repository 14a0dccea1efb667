// Dates as YYYY-MM-DD. The Worker has already applied the user's zone, so the arithmetic here uses UTC.
// sync/days.ts is not used, because its time zone library is too large for the page.

export const DAY_MS = 86_400_000;

const textOf = (ms: number): string => new Date(ms).toISOString().slice(0, 10);

export function isDate(text: string): boolean {
  return /^\d{4}-\d\d-\d\d$/.test(text) && Date.parse(text) >= 0 && textOf(Date.parse(text)) === text;
}

export function addDays(date: string, days: number): string {
  return textOf(Date.parse(date) + days * DAY_MS);
}

/** The first day of the date's month, moved by `months`. */
export function monthStart(date: string, months = 0): string {
  const day = new Date(date);
  return textOf(Date.UTC(day.getUTCFullYear(), day.getUTCMonth() + months));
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
  if (sign) return textOf(ms + Number(`${sign}1`) * (60 * Number(hours) + Number(minutes)) * 60_000);
  const parts = new Intl.DateTimeFormat("en-US", { timeZone: zone }).formatToParts(ms);
  const part = (name: string): number => Number(parts.find(({ type }) => type === name)?.value);
  return textOf(Date.UTC(part("year"), part("month") - 1, part("day")));
}

// Formats numbers, dates and times in the browser's locale.

import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../sync/internal.js";
import { dateIn } from "./dates.js";

const { locale } = new Intl.NumberFormat().resolvedOptions();
/** The page is in English, so its months and weekdays are too. */
const ENGLISH = locale.startsWith("en") ? locale : "en-GB";
const NUMBERS = new Intl.NumberFormat(locale);
const RELATIVE = new Intl.RelativeTimeFormat(ENGLISH);

const dates = (parts: Intl.DateTimeFormatOptions) => new Intl.DateTimeFormat(ENGLISH, { ...parts, timeZone: "UTC" });
const DATE_STYLES = {
  full: dates({ weekday: "long", day: "numeric", month: "long", year: "numeric" }),
  weekdayAndDay: dates({ weekday: "short", day: "numeric", month: "short" }),
  dayAndYear: dates({ day: "numeric", month: "short", year: "numeric" }),
  day: dates({ day: "numeric", month: "long" }),
  longWeekday: dates({ weekday: "long" }),
  weekday: dates({ weekday: "short" }),
  month: dates({ month: "short" }),
  monthAndYear: dates({ month: "long", year: "numeric" }),
};

export function formatNumber(value: number): string {
  return NUMBERS.format(value);
}

export function counted(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatDate(date: string, style: keyof typeof DATE_STYLES): string {
  return DATE_STYLES[style].format(new Date(date));
}

export function formatRange(from: string, to: string): string {
  return DATE_STYLES.dayAndYear.formatRange(new Date(from), new Date(to));
}

export function formatDay(instant: string | number, zone: string): string {
  return formatDate(dateIn(instant, zone), "dayAndYear");
}

export function formatAgo(instant: string | number): string {
  const ms = Date.now() - new Date(instant).getTime();
  if (ms < MINUTE_MS) return "just now";
  if (ms < HOUR_MS) return RELATIVE.format(-Math.floor(ms / MINUTE_MS), "minute");
  if (ms < 2 * DAY_MS) return RELATIVE.format(-Math.floor(ms / HOUR_MS), "hour");
  return RELATIVE.format(-Math.floor(ms / DAY_MS), "day");
}

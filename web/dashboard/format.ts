// Formats numbers, dates and times in the browser's locale.

import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../sync/internal.js";
import { dateIn } from "./dates.js";
import { IS_TWELVE_HOUR, LOCALE } from "./locale.js";

/** The page is in English, so its months, weekdays and digits are too. */
const ENGLISH = LOCALE.language === "en" ? LOCALE.baseName : "en-GB";
const NUMBERS = new Intl.NumberFormat(LOCALE.baseName, { numberingSystem: "latn" });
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

/** `time` is on the 24-hour clock, such as "08:00". */
export function formatTime(time: string, isTwelveHour = IS_TWELVE_HOUR): string {
  if (!isTwelveHour) return time;
  const hour = Number(time.slice(0, 2));
  return `${hour % 12 || 12}${time.endsWith(":00") ? "" : time.slice(2)} ${hour < 12 ? "AM" : "PM"}`;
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

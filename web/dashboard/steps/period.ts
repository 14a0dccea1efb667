// The day, week, month or year that the Steps page shows.

import { addDays } from "../../../sync/internal.js";
import { dateIn, daysBetween, isDate, monthStart, placeInWeek, sameTimeOn } from "../dates.js";
import { counted, formatDate, formatRange } from "../format.js";
import { FIRST_WEEKDAY } from "../locale.js";

export const KINDS = ["day", "week", "month", "year"] as const;
export type Kind = (typeof KINDS)[number];

export interface Period {
  readonly kind: Kind;
  /** The selected day. It stays the same when the user switches to another kind of period. */
  readonly date: string;
  /** Both included. */
  readonly from: string;
  readonly to: string;
}

export function periodOf(kind: Kind, date: string, firstWeekday = FIRST_WEEKDAY): Period {
  const [weekStart, year] = [addDays(date, -placeInWeek(date, firstWeekday)), date.slice(0, 4)];
  const bounds: Record<Kind, [string, string]> = {
    day: [date, date],
    week: [weekStart, addDays(weekStart, 6)],
    month: [monthStart(date), addDays(monthStart(date, 1), -1)],
    year: [`${year}-01-01`, `${year}-12-31`],
  };
  const [from, to] = bounds[kind];
  return { kind, date, from, to };
}

/** A route with no date, or with a future date, means today. */
export function periodAt([kind, date = ""]: readonly string[], today: string, firstWeekday = FIRST_WEEKDAY): Period {
  const shown = isDate(date) && date < today ? date : today;
  return periodOf(KINDS.find((known) => known === kind) ?? "day", shown, firstWeekday);
}

/**
 * The range that a period is compared with: the period before it. If the period is still running, the range ends on the
 * same weekday or date, at the same time of day. Then `to` is an instant, unless that month has no such date.
 */
export function rangeBefore({ kind, from, to }: Period, nowMs: number, zone: string): { from: string; to: string } {
  const [today, last] = [dateIn(nowMs, zone), addDays(from, -1)];
  const shift = { day: -1, week: -7, month: -1, year: -12 }[kind];
  const isByMonth = kind === "month" || kind === "year";
  const first = isByMonth ? monthStart(from, shift) : addDays(from, shift);
  if (to < today) return { from: first, to: last };
  const sameDay = isByMonth ? monthStart(today, shift).slice(0, 8) + today.slice(8) : addDays(today, shift);
  if (!isDate(sameDay)) return { from: first, to: addDays(monthStart(today, shift + 1), -1) };
  return { from: first, to: new Date(sameTimeOn(sameDay, nowMs, zone)).toISOString() };
}

/** Today's link has no date, so that a page that stays open moves to the next day at midnight. */
export function hrefOf(kind: Kind, date: string, today: string): string {
  return date >= today ? `#/${kind}` : `#/${kind}/${date}`;
}

export function titlesOf({ kind, from, to }: Period, today: string): { title: string; text: string } {
  const isPresent = to >= today;
  const isLast = addDays(to, 1) === periodOf(kind, today).from;
  if (kind === "day") {
    if (isPresent || isLast) return { title: isPresent ? "Today" : "Yesterday", text: formatDate(from, "full") };
    const title = formatDate(from, from.slice(0, 4) === today.slice(0, 4) ? "day" : "dayAndYear");
    return { title, text: `${formatDate(from, "longWeekday")}, ${counted(daysBetween(from, today), "day")} ago` };
  }
  const names = {
    week: `Week of ${formatDate(from, "day")}`,
    month: formatDate(from, "monthAndYear"),
    year: from.slice(0, 4),
  };
  return { title: isPresent ? `This ${kind}` : isLast ? `Last ${kind}` : names[kind], text: formatRange(from, to) };
}

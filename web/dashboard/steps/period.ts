// The day, week, month or year that the Steps page shows.

import { addDays } from "../../../sync/internal.js";
import { daysBetween, isDate, monthStart, weekdayOf } from "../dates.js";
import { counted, formatDate, formatRange } from "../format.js";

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

export function periodOf(kind: Kind, date: string): Period {
  const [monday, year] = [addDays(date, -weekdayOf(date)), date.slice(0, 4)];
  const bounds: Record<Kind, [string, string]> = {
    day: [date, date],
    week: [monday, addDays(monday, 6)],
    month: [monthStart(date), addDays(monthStart(date, 1), -1)],
    year: [`${year}-01-01`, `${year}-12-31`],
  };
  const [from, to] = bounds[kind];
  return { kind, date, from, to };
}

/** A route with no date, or with a future date, means today. */
export function periodAt([kind, date = ""]: readonly string[], today: string): Period {
  return periodOf(KINDS.find((known) => known === kind) ?? "day", isDate(date) && date < today ? date : today);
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

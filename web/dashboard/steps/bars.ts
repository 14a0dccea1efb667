// A period's breakdown as the bars of its chart: hours for a day, days for a week or month, months for a year.

import type { Breakdown } from "../../../sync/internal.js";
import { counted, formatDate, formatNumber } from "../format.js";
import { hrefOf, type Period } from "./period.js";
import { dailyAverage, daysOf, hoursOf, sum } from "./statistics.js";

export interface Bar {
  readonly label: string;
  /** The axis label under the bar. It may be empty. */
  readonly tick: string;
  /** The end of the tick, which a narrow screen leaves off. */
  readonly tickRest?: string;
  readonly height: number;
  readonly text: string;
  /** The steps of each of the breakdown's sources. They divide the bar's height between them. */
  readonly parts: readonly number[];
  readonly isFuture: boolean;
  readonly href?: string;
}

function barAt({ buckets, sources }: Breakdown, index: number): Pick<Bar, "height" | "text" | "parts"> {
  const steps = buckets[index]?.steps ?? 0;
  return { height: steps, text: counted(steps, "step"), parts: sources.map(({ buckets }) => buckets[index] ?? 0) };
}

function hourBars(breakdown: Breakdown): Bar[] {
  return hoursOf(breakdown).map(({ start, from, to, pass, steps }, index) => ({
    ...barAt(breakdown, index),
    label: `${from} to ${to}${pass ? `, ${pass} time` : ""}`,
    ...(/^(00|06|12|18)/.test(from) && pass !== "second"
      ? { tick: from.slice(0, 2), tickRest: from.slice(2) }
      : { tick: "" }),
    isFuture: steps === 0 && Date.parse(start) > Date.now(),
  }));
}

function dayBars(breakdown: Breakdown, { kind }: Period, today: string): Bar[] {
  return daysOf(breakdown).map(({ date }, index) => ({
    ...barAt(breakdown, index),
    label: formatDate(date, "weekdayAndDay"),
    tick: kind === "week" ? formatDate(date, "weekday") : index % 7 === 0 ? String(index + 1) : "",
    isFuture: date > today,
    href: hrefOf("day", date, today),
  }));
}

/** A month's height is its daily average, which can be compared with the goal even if the month is not over. */
function monthBars(breakdown: Breakdown, today: string): Bar[] {
  const days = daysOf(breakdown);
  return days
    .filter(({ date }) => date.endsWith("-01"))
    .map(({ date: first }) => {
      const inMonth = (_: unknown, index: number): boolean => days[index]?.date.slice(0, 7) === first.slice(0, 7);
      const parts = breakdown.sources.map(({ buckets }) => sum(buckets.filter(inMonth)));
      const height = dailyAverage(days.filter(inMonth), today);
      return {
        label: formatDate(first, "monthAndYear"),
        tick: formatDate(first, "month").slice(0, 1),
        tickRest: formatDate(first, "month").slice(1, 3),
        height,
        text: `${counted(sum(parts), "step")}, ${formatNumber(height)} a day`,
        parts,
        isFuture: first > today,
        href: hrefOf("month", first, today),
      };
    });
}

export function barsOf(breakdown: Breakdown, period: Period, today: string): Bar[] {
  if (period.kind === "day") return hourBars(breakdown);
  return period.kind === "year" ? monthBars(breakdown, today) : dayBars(breakdown, period, today);
}

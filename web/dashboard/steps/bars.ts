// A period's breakdown as the bars of its chart: hours for a day, days for a week or month, months for a year,
// and years for all time.

import { type Breakdown, type Goals, goalOn } from "../../../sync/internal.js";
import { counted, formatDate, formatNumber, formatTime } from "../format.js";
import { IS_TWELVE_HOUR } from "../locale.js";
import { hrefOf, type Period } from "./period.js";
import { averageGoal, dailyAverage, daysOf, hoursOf, sum } from "./statistics.js";

/** More labels of years would not fit under a phone's chart. */
const YEAR_TICKS_MAX = 7;

export interface Bar {
  readonly label: string;
  /** The axis label under the bar. It may be empty. */
  readonly tick: string;
  /** The end of the tick, which a narrow screen leaves off. */
  readonly tickRest?: string;
  readonly height: number;
  /** The goal of that day, month or year. An hour has none. */
  readonly goal?: number;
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

function hourTick(time: string, isTwelveHour: boolean): Pick<Bar, "tick" | "tickRest"> {
  return isTwelveHour ? { tick: formatTime(time, true) } : { tick: time.slice(0, 2), tickRest: time.slice(2) };
}

function hourBars(breakdown: Breakdown, isTwelveHour: boolean): Bar[] {
  return hoursOf(breakdown).map(({ start, from, to, pass, steps }, index) => ({
    ...barAt(breakdown, index),
    label: `${formatTime(from, isTwelveHour)} to ${formatTime(to, isTwelveHour)}${pass ? `, ${pass} time` : ""}`,
    ...(/^(00|06|12|18)/.test(from) && pass !== "second" ? hourTick(from, isTwelveHour) : { tick: "" }),
    isFuture: steps === 0 && Date.parse(start) > Date.now(),
  }));
}

function dayBars(breakdown: Breakdown, { kind }: Period, today: string, goals: Goals): Bar[] {
  return daysOf(breakdown).map(({ date }, index) => ({
    ...barAt(breakdown, index),
    label: formatDate(date, "weekdayAndDay"),
    tick: kind === "week" ? formatDate(date, "weekday") : index % 7 === 0 ? String(index + 1) : "",
    goal: goalOn(date, goals),
    isFuture: date > today,
    href: hrefOf("day", date, today),
  }));
}

/**
 * A bar for each month or year, which the first `keyLength` characters of a date name. Its height is its daily average,
 * which can be compared with the goal even if it is not over.
 */
function averageBars(breakdown: Breakdown, keyLength: number, today: string, goals: Goals) {
  const days = daysOf(breakdown);
  const keys = days.map(({ date }) => date.slice(0, keyLength));
  return [...new Set(keys)].map((key) => {
    const [start, end] = [keys.indexOf(key), keys.lastIndexOf(key) + 1];
    const own = days.slice(start, end);
    const parts = breakdown.sources.map(({ buckets }) => sum(buckets.slice(start, end)));
    const [height, goal] = [dailyAverage(own, today), averageGoal(own, today, goals)];
    const first = `${key}-01-01`.slice(0, 10);
    const text = `${counted(sum(parts), "step")}, ${formatNumber(height)} a day`;
    return { first, height, goal, text, parts, isFuture: first > today };
  });
}

function monthBars(breakdown: Breakdown, today: string, goals: Goals): Bar[] {
  return averageBars(breakdown, "YYYY-MM".length, today, goals).map(({ first, ...bar }) => ({
    ...bar,
    label: formatDate(first, "monthAndYear"),
    tick: formatDate(first, "month").slice(0, 1),
    tickRest: formatDate(first, "month").slice(1, 3),
    href: hrefOf("month", first, today),
  }));
}

export function yearBars(breakdown: Breakdown, today: string, goals: Goals): Bar[] {
  return averageBars(breakdown, "YYYY".length, today, goals).map(({ first, ...bar }, index, { length }) => ({
    ...bar,
    label: first.slice(0, 4),
    tick: (length - 1 - index) % Math.ceil(length / YEAR_TICKS_MAX) === 0 ? first.slice(0, 4) : "",
    href: hrefOf("year", first, today),
  }));
}

export function barsOf(
  breakdown: Breakdown,
  period: Period,
  today: string,
  goals: Goals,
  isTwelveHour = IS_TWELVE_HOUR,
): Bar[] {
  if (period.kind === "day") return hourBars(breakdown, isTwelveHour);
  return period.kind === "year" ? monthBars(breakdown, today, goals) : dayBars(breakdown, period, today, goals);
}

/** The goal line: one level part for each run of bars that have the same goal. `end` is not included. */
export function goalLines(bars: readonly Bar[]): { start: number; end: number; goal: number }[] {
  const starts = [...bars.keys()].filter((at) => at === 0 || bars[at]?.goal !== bars[at - 1]?.goal);
  return starts.flatMap((start, run) => {
    const goal = bars[start]?.goal;
    return goal === undefined ? [] : { start, end: starts[run + 1] ?? bars.length, goal };
  });
}

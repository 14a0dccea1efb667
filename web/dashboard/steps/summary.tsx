// The top of the Steps page: the goal ring, the period's chart, and three statistics.

import type { VNode } from "preact";
import type { Breakdown } from "../../../sync/internal.js";
import { addDays } from "../../../sync/internal.js";
import { useDashboard } from "../context.js";
import { counted, formatDate, formatNumber } from "../format.js";
import { barsOf } from "./bars.js";
import { Chart, ChartTable } from "./chart.js";
import type { Period } from "./period.js";
import { best, type Day, dailyAverage, daysOf, hoursOf, isSpread, streak } from "./statistics.js";

const BY_DAY = "Steps by day";
const CHART_TITLES = { day: "Steps by hour", week: BY_DAY, month: BY_DAY, year: "Daily average by month" };
/** The percentage of the ring that is filled one step before the goal. With more, the round ends would touch. */
const RING_PERCENT_MAX = 96;
const NONE = "–";

type Fact = readonly [name: string, value: string, detail?: string | undefined];

interface Props {
  readonly period: Period;
  readonly breakdown: Breakdown;
  /** The calendar's days and some before them, or none until they have loaded. */
  readonly around: readonly Day[];
}

function Ring({ steps, unit, isToday }: { steps: number; unit: string; isToday: boolean }): VNode {
  const { goal } = useDashboard().account;
  const share = Math.floor((100 * steps) / goal);
  const strokeDashoffset = `${steps >= goal ? 0 : 100 - (RING_PERCENT_MAX * steps) / goal}px`;
  return (
    <div class="progress">
      <div class="ring">
        <svg viewBox="0 0 100 100" aria-hidden="true">
          <circle cx="50" cy="50" r="45.5" />
          {steps > 0 && <circle cx="50" cy="50" r="45.5" pathLength={100} style={{ strokeDashoffset }} />}
        </svg>
        <p>
          <strong>{formatNumber(steps)}</strong> <span class="muted">{unit}</span>
        </p>
      </div>
      <p class="muted">
        <strong class={steps >= goal ? "met" : undefined}>
          {steps >= goal ? "Goal reached" : `${formatNumber(goal - steps)} ${isToday ? "to go" : "short"}`}
        </strong>
        {" · "}
        {formatNumber(share)}% of {formatNumber(goal)}
      </p>
    </div>
  );
}

function factsOfDay({ period: { date }, breakdown, around }: Props, today: string, goal: number): Fact[] {
  const hour = best(hoursOf(breakdown));
  const weekBefore = around.filter((day) => day.date < date && day.date >= addDays(date, -7));
  const average = weekBefore.length === 7 ? dailyAverage(weekBefore, today) : 0;
  const run = around.some((day) => day.date === date) ? streak(around, date, today, goal) : undefined;
  return [
    isSpread(breakdown)
      ? ["Busiest hour", NONE, "not known"]
      : [
          "Busiest hour",
          hour?.from ?? NONE,
          hour && `${hour.pass ? `the ${hour.pass} time, ` : ""}${counted(hour.steps, "step")}`,
        ],
    ["Week before", average > 0 ? formatNumber(average) : NONE, average > 0 ? "steps a day" : undefined],
    ["Streak", run ? counted(run.length, "day") : NONE, run && (run.isOpen ? "or more" : "at the goal")],
  ];
}

function factsOfDays({ breakdown }: Props, today: string, goal: number): Fact[] {
  const days = daysOf(breakdown).filter(({ date }) => date <= today);
  const day = best(days);
  return [
    ["Total", formatNumber(breakdown.total), "steps"],
    ["Best day", day ? formatNumber(day.steps) : NONE, day && formatDate(day.date, "weekdayAndDay")],
    ["At goal", formatNumber(days.filter(({ steps }) => steps >= goal).length), `of ${counted(days.length, "day")}`],
  ];
}

export function Summary(props: Props): VNode {
  const { period, breakdown } = props;
  const { account, sources } = useDashboard();
  const { goal } = account;
  const today = useDashboard().today.date;
  const isDay = period.kind === "day";
  const indexOf = (name: string): number => sources.findIndex((source) => source.name === name);
  const stacked = breakdown.sources.filter(({ steps }) => steps > 0).sort((a, b) => indexOf(a.name) - indexOf(b.name));
  const chart = {
    title: isDay && isSpread(breakdown) ? "A total, spread over its hours" : CHART_TITLES[period.kind],
    bars: barsOf({ ...breakdown, sources: stacked }, period, today),
    names: stacked.map(({ name }) => name),
  };
  return (
    <>
      <div class="summary">
        <Ring
          steps={isDay ? breakdown.total : dailyAverage(daysOf(breakdown), today)}
          unit={isDay ? "steps" : "steps a day"}
          isToday={isDay && period.date === today}
        />
        <Chart {...chart} goal={isDay ? undefined : goal} />
      </div>
      <dl class="facts">
        {(isDay ? factsOfDay : factsOfDays)(props, today, goal).map(([name, value, detail]) => (
          <div key={name}>
            <dt class="muted small">{name}</dt>
            <dd>
              <strong>{value}</strong> <span class="muted small">{detail}</span>
            </dd>
          </div>
        ))}
      </dl>
      <ChartTable {...chart} />
    </>
  );
}

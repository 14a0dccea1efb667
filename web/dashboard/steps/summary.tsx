// The top of the Steps page: the goal ring, the comparison with the period before, the chart, and three statistics.

import type { RenderableProps, VNode } from "preact";
import { addDays, type Breakdown, type Goals } from "../../../sync/internal.js";
import { Icon } from "../components/icon.js";
import { useDashboard } from "../context.js";
import { counted, formatDate, formatNumber, formatTime } from "../format.js";
import { type Bar, barsOf } from "./bars.js";
import { Chart, ChartTable } from "./chart.js";
import type { Period } from "./period.js";
import {
  averageGoal,
  best,
  type Day,
  dailyAverage,
  daysOf,
  hoursOf,
  isAtGoal,
  isSpread,
  streak,
} from "./statistics.js";

const BY_DAY = "Steps by day";
const CHART_TITLES = { day: "Steps by hour", week: BY_DAY, month: BY_DAY, year: "Daily average by month" };
/** The percentage of the ring that is filled one step before the goal. With more, the round ends would touch. */
const RING_PERCENT_MAX = 96;
export const NONE = "–";

export type Fact = readonly [name: string, value: string, detail?: string | undefined];

interface Props {
  readonly period: Period;
  readonly breakdown: Breakdown;
  /** The total of the range that the period is compared with. */
  readonly before: number;
  /** The calendar's days and some before them, or none until they have loaded. */
  readonly around: readonly Day[];
}

type RingProps = RenderableProps<{ steps: number; goal: number; unit: string; isToday: boolean }>;

function Ring({ steps, goal, unit, isToday, children }: RingProps): VNode {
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
      {children}
    </div>
  );
}

/** Nothing is shown if the period before has no steps, because they were then most likely not recorded. */
function Comparison({ period: { kind, to }, breakdown, before }: Props): VNode | null {
  const today = useDashboard().today.date;
  if (before === 0) return null;
  const difference = breakdown.total - before;
  const other = to < today ? `the ${kind} before` : `${kind === "day" ? "yesterday" : `last ${kind}`} by now`;
  if (difference === 0) return <p class="comparison muted small">The same as {other}</p>;
  const direction = difference > 0 ? "more" : "fewer";
  return (
    <p class="comparison muted small">
      <strong>
        <Icon name={direction} />
        {formatNumber(Math.abs(difference))} {direction}
      </strong>{" "}
      {kind !== "day" && "in all "}than {other}
    </p>
  );
}

function factsOfDay({ period: { date }, breakdown, around }: Props, today: string, goals: Goals): Fact[] {
  const hour = best(hoursOf(breakdown));
  const weekBefore = around.filter((day) => day.date < date && day.date >= addDays(date, -7));
  const average = weekBefore.length === 7 ? dailyAverage(weekBefore, today) : 0;
  const run = around.some((day) => day.date === date) ? streak(around, date, today, goals) : undefined;
  return [
    isSpread(breakdown)
      ? ["Busiest hour", NONE, "not known"]
      : [
          "Busiest hour",
          hour ? formatTime(hour.from) : NONE,
          hour && `${hour.pass ? `the ${hour.pass} time, ` : ""}${counted(hour.steps, "step")}`,
        ],
    ["Week before", average > 0 ? formatNumber(average) : NONE, average > 0 ? "steps a day" : undefined],
    ["Streak", run ? counted(run.length, "day") : NONE, run && (run.isOpen ? "or more" : "at the goal")],
  ];
}

function factsOfDays({ breakdown }: Props, today: string, goals: Goals): Fact[] {
  const days = daysOf(breakdown).filter(({ date }) => date <= today);
  const day = best(days);
  return [
    ["Total", formatNumber(breakdown.total), "steps"],
    ["Best day", day ? formatNumber(day.steps) : NONE, day && formatDate(day.date, "weekdayAndDay")],
    ["At goal", formatNumber(days.filter((day) => isAtGoal(day, goals)).length), `of ${counted(days.length, "day")}`],
  ];
}

type LayoutProps = RenderableProps<{
  title: string;
  breakdown: Breakdown;
  barsFrom(stacked: Breakdown): Bar[];
  facts: readonly Fact[];
}>;

/** The children go beside the chart. */
export function SummaryLayout({ title, breakdown, barsFrom, facts, children }: LayoutProps): VNode {
  const { sources } = useDashboard();
  const indexOf = (name: string): number => sources.findIndex((source) => source.name === name);
  const stacked = breakdown.sources.filter(({ steps }) => steps > 0).sort((a, b) => indexOf(a.name) - indexOf(b.name));
  const chart = { title, bars: barsFrom({ ...breakdown, sources: stacked }), names: stacked.map(({ name }) => name) };
  return (
    <>
      <div class="summary">
        {children}
        <Chart {...chart} />
      </div>
      <dl class="facts">
        {facts.map(([name, value, detail]) => (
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

export function Summary(props: Props): VNode {
  const { period, breakdown } = props;
  const { account } = useDashboard();
  const today = useDashboard().today.date;
  const isDay = period.kind === "day";
  const days = isDay ? [{ date: period.date, steps: breakdown.total }] : daysOf(breakdown);
  return (
    <SummaryLayout
      title={isDay && isSpread(breakdown) ? "A total, spread over its hours" : CHART_TITLES[period.kind]}
      breakdown={breakdown}
      barsFrom={(stacked) => barsOf(stacked, period, today, account)}
      facts={(isDay ? factsOfDay : factsOfDays)(props, today, account)}
    >
      <Ring
        steps={dailyAverage(days, today)}
        goal={averageGoal(days, today, account)}
        unit={isDay ? "steps" : "steps a day"}
        isToday={isDay && period.date === today}
      >
        <Comparison {...props} />
      </Ring>
    </SummaryLayout>
  );
}

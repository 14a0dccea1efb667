// Twelve months, each day shaded by how near it came to the goal.

import type { VNode } from "preact";
import { addDays, goalOn } from "../../../sync/internal.js";
import { useDashboard } from "../context.js";
import { daysBetween, monthStart, placeInWeek } from "../dates.js";
import { focusHeading } from "../focus.js";
import { counted, formatDate, formatNumber } from "../format.js";
import { FIRST_WEEKDAY } from "../locale.js";
import { useCursor } from "./cursor.js";
import { hrefOf, type Period, periodOf } from "./period.js";
import { type Day, isAtGoal } from "./statistics.js";

/** The fractions of the goal at which a day gets the next shade. */
const SHADES = [Number.MIN_VALUE, 0.5, 0.75, 1, 1.5];
const CELL = 10;

/** The last twelve months. For the year view or an older date, it is that calendar year. */
export function calendarRange({ kind, date }: Period, today: string): { from: string; to: string } {
  const from = monthStart(today, -11);
  if (kind !== "year" && date >= from) return { from, to: addDays(monthStart(today, 1), -1) };
  const year = periodOf("year", date);
  return { from: year.from, to: year.to };
}

export function Calendar({ days, period }: { days: readonly Day[]; period: Period }): VNode {
  const { account } = useDashboard();
  const today = useDashboard().today.date;
  const first = (days[0] as Day).date;
  const past = days.filter(({ date }) => date <= today);
  const { index, attributes } = useCursor({
    label: "Steps by day, in a calendar",
    count: past.length,
    start: past.findIndex(({ date }) => date === period.date),
    rowLength: 7,
    describe: (at) => `${formatDate(past[at]?.date ?? first, "full")}: ${counted(past[at]?.steps ?? 0, "step")}`,
    open(at) {
      location.assign(hrefOf("day", (past[at] as Day).date, today));
      scrollTo(0, 0);
      focusHeading();
    },
  });
  const picked = index === undefined ? undefined : past[index];
  const walked = past.filter(({ steps }) => steps > 0).length;
  const met = past.filter((day) => isAtGoal(day, account)).length;
  const outlined = picked?.date ?? (period.kind === "day" ? period.date : undefined);

  const cellOf = ({ date, steps }: Day, at: number): VNode => {
    const place = placeInWeek(monthStart(date), FIRST_WEEKDAY) + daysBetween(monthStart(date), date);
    const shade = SHADES.filter((share) => steps / goalOn(date, account) >= share).length;
    return (
      <rect
        key={date}
        class={`${date > today ? "future" : ""}${date === outlined ? " picked" : ""}`}
        style={{ fill: date > today ? "none" : `var(--shade-${shade})` }}
        data-index={date > today ? undefined : at}
        x={(place % 7) * CELL + 0.7}
        y={Math.floor(place / 7) * CELL + 0.7}
        width={CELL - 1.4}
        height={CELL - 1.4}
        rx="2.4"
      />
    );
  };

  return (
    <>
      <p class="calendar-readout muted">
        {picked ? (
          <>
            <strong>{counted(picked.steps, "step")}</strong> on {formatDate(picked.date, "weekdayAndDay")}
          </>
        ) : walked === 0 ? (
          "No steps in these months"
        ) : (
          <>
            At goal on <strong>{formatNumber(met)}</strong> of {counted(walked, "day")} with steps
          </>
        )}
      </p>
      <div class="calendar" {...attributes}>
        {days
          .filter(({ date }) => date.endsWith("-01"))
          .map(({ date: month }) => (
            <div key={month} aria-hidden="true">
              <span class="muted small">
                {formatDate(month, "month")} {(month === first || month.endsWith("-01-01")) && month.slice(0, 4)}
              </span>
              <svg viewBox={`0 0 ${7 * CELL} ${6 * CELL}`} aria-hidden="true">
                {days.map((day, at) => day.date.startsWith(month.slice(0, 7)) && cellOf(day, at))}
              </svg>
            </div>
          ))}
      </div>
    </>
  );
}

export function CalendarKey(): VNode {
  const sample = (shade: number): VNode => <i key={shade} style={{ background: `var(--shade-${shade})` }} />;
  return (
    <p class="calendar-key muted small" aria-hidden="true">
      Below
      {[1, 2, 3].map(sample)}
      <span />
      {[4, 5].map(sample)}
      At goal
    </p>
  );
}

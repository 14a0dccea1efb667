import type { VNode } from "preact";
import { addDays } from "../../../sync/internal.js";
import { call } from "../api.js";
import { Icon } from "../components/icon.js";
import { Card, PageTitle } from "../components/page.js";
import { Await } from "../components/states.js";
import { useDashboard, useLoaded } from "../context.js";
import type { Route } from "../route.js";
import { Devices } from "../sources/devices.js";
import { Alerts } from "./alerts.js";
import { BreakdownTable } from "./breakdown.js";
import { Calendar, CalendarKey, calendarRange } from "./calendar.js";
import { GettingStarted } from "./getting-started.js";
import { hrefOf, KINDS, type Period, periodAt, titlesOf } from "./period.js";
import { daysOf } from "./statistics.js";
import { Summary } from "./summary.js";

const KIND_NAMES = { day: "Day", week: "Week", month: "Month", year: "Year" };
/** Extra days are loaded before the calendar's first day, for that day's streak and its previous week. */
const LEAD_IN_DAYS = 60;

function PeriodPicker({ period: { kind, date, from, to }, today }: { period: Period; today: string }): VNode {
  const stepper = (direction: "earlier" | "later", target: string, isPossible: boolean): VNode => (
    <button
      type="button"
      class="round"
      aria-label={`${direction === "earlier" ? "Previous" : "Next"} ${kind}`}
      aria-disabled={!isPossible}
      onClick={() => isPossible && location.assign(hrefOf(kind, target, today))}
    >
      <Icon name={direction} />
    </button>
  );
  return (
    <>
      <div class="row steppers">
        {stepper("earlier", addDays(from, -1), from > "1970-01-01")}
        {stepper("later", addDays(to, 1), to < today)}
      </div>
      <nav class="segments" aria-label="Period">
        {KINDS.map((other) => (
          <a key={other} href={hrefOf(other, date, today)} aria-current={other === kind ? "true" : undefined}>
            {KIND_NAMES[other]}
          </a>
        ))}
      </nav>
    </>
  );
}

function History({ period }: { period: Period }): VNode {
  const today = useDashboard().today.date;
  const { kind, from, to } = period;
  const range = calendarRange(period, today);
  const shown = useLoaded(`${kind} ${from}`, async () => ({
    period,
    breakdown: await call("GET /v1/steps/breakdown", { from, to, by: kind === "day" ? "hour" : "day" }),
  }));
  const year = useLoaded(range.from, async () => {
    const around = daysOf(await call("GET /v1/steps", { from: addDays(range.from, -LEAD_IN_DAYS), to: range.to }));
    return { around, days: around.filter(({ date }) => date >= range.from) };
  });
  return (
    <>
      <PageTitle {...titlesOf(period, today)}>
        <PeriodPicker period={period} today={today} />
      </PageTitle>
      <Alerts period={period} />
      <section class="card">
        <Await loaded={shown}>{(value) => <Summary {...value} around={year.value?.around ?? []} />}</Await>
      </section>
      <div class="columns">
        <Card title="Where they came from">
          {shown.error && !shown.value ? (
            <p class="muted">This is shown once the steps have loaded.</p>
          ) : (
            <Await loaded={{ ...shown, error: undefined }} height="10rem">
              {({ breakdown }) => <BreakdownTable breakdown={breakdown} />}
            </Await>
          )}
        </Card>
        <Card title="Devices">
          <Devices />
        </Card>
      </div>
      <Card title="Calendar" aside={<CalendarKey />}>
        <Await loaded={year} height="22rem">
          {({ days }) => <Calendar days={days} period={period} />}
        </Await>
      </Card>
    </>
  );
}

export function StepsPage({ route }: { route: Route }): VNode {
  const { sources, today } = useDashboard();
  if (sources.length > 0) return <History period={periodAt(route.path, today.date)} />;
  return (
    <>
      <PageTitle title="Welcome" text="Your ledger is ready, and has no steps yet. There are two ways to fill it." />
      <GettingStarted />
    </>
  );
}

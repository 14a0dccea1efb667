import type { VNode } from "preact";
import { addDays, BY_HAND_SOURCE } from "../../../sync/internal.js";
import { call } from "../api.js";
import { DialogButton } from "../components/action.js";
import { Card, PageTitle } from "../components/page.js";
import { Await } from "../components/states.js";
import { useDashboard, useLoaded } from "../context.js";
import type { Route } from "../route.js";
import { Devices } from "../sources/devices.js";
import { FeedAlert } from "../sources/feed-problems.js";
import { SyncLink } from "../sync/entry.js";
import { Alerts } from "./alerts.js";
import { AllTime } from "./all-time.js";
import { BreakdownTable } from "./breakdown.js";
import { ByHandDialog } from "./by-hand.js";
import { Calendar, CalendarKey, calendarRange } from "./calendar.js";
import { GettingStarted } from "./getting-started.js";
import { type Period, periodAt, rangeBefore } from "./period.js";
import { PeriodTitle } from "./period-title.js";
import { daysOf } from "./statistics.js";
import { Summary } from "./summary.js";

/** Extra days are loaded before the calendar's first day, for that day's streak and its previous week. */
const LEAD_IN_DAYS = 60;

function PeriodView({ period }: { period: Period }): VNode {
  const { account, canManage } = useDashboard();
  const today = useDashboard().today.date;
  const { kind, from, to } = period;
  const range = calendarRange(period, today);
  const shown = useLoaded(`${kind} ${from}`, async () => {
    const [breakdown, { total }] = await Promise.all([
      call("GET /v1/steps/breakdown", { from, to, by: kind === "day" ? "hour" : "day" }),
      call("GET /v1/steps", { ...rangeBefore(period, Date.now(), account.zone), by: "month" }),
    ]);
    return { period, breakdown, before: total };
  });
  const year = useLoaded(range.from, async () => {
    const around = daysOf(await call("GET /v1/steps", { from: addDays(range.from, -LEAD_IN_DAYS), to: range.to }));
    return { around, days: around.filter(({ date }) => date >= range.from) };
  });
  const isByHandShown = shown.value?.breakdown.sources.some(({ name }) => name === BY_HAND_SOURCE) ?? false;
  return (
    <>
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
          {canManage && kind === "day" && (
            <div class="row">
              <DialogButton dialog={<ByHandDialog date={from} />}>
                {isByHandShown ? "Change added steps…" : "Add steps by hand…"}
              </DialogButton>
            </div>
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

function History({ period, isAllTime }: { period: Period; isAllTime: boolean }): VNode {
  return (
    <>
      <PeriodTitle period={period} isAllTime={isAllTime} />
      <SyncLink />
      <Alerts period={isAllTime ? undefined : period} />
      {isAllTime ? <AllTime /> : <PeriodView period={period} />}
    </>
  );
}

export function StepsPage({ route }: { route: Route }): VNode {
  const { sources, today } = useDashboard();
  if (sources.length > 0)
    return <History period={periodAt(route.path, today.date)} isAllTime={route.path[0] === "all"} />;
  return (
    <>
      <PageTitle title="Welcome" text="Your ledger is ready, and has no steps yet." />
      <SyncLink />
      <FeedAlert />
      <GettingStarted />
    </>
  );
}

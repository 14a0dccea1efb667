// The totals and records of the whole history. It is loaded only when the user opens this view.

import type { VNode } from "preact";
import type { Breakdown } from "../../../sync/internal.js";
import { call } from "../api.js";
import { Card, ListItem } from "../components/page.js";
import { Await } from "../components/states.js";
import { useDashboard, useLoaded } from "../context.js";
import { counted, formatDate, formatNumber, formatRange } from "../format.js";
import { FIRST_WEEKDAY } from "../locale.js";
import { yearBars } from "./bars.js";
import { BreakdownTable } from "./breakdown.js";
import { loadHistory } from "./history.js";
import { hrefOf } from "./period.js";
import { bestPeriod, longestStreak } from "./records.js";
import { type Day, dailyAverage, daysOf, isAtGoal } from "./statistics.js";
import { NONE, SummaryLayout } from "./summary.js";

function RecordItem({
  title,
  record,
}: {
  title: string;
  record: { value: string; when: string; href: string } | undefined;
}): VNode {
  return (
    <ListItem title={title} text={record ? <a href={record.href}>{record.when}</a> : "None yet"}>
      <strong class="record">{record?.value ?? NONE}</strong>
    </ListItem>
  );
}

function Records({ days }: { days: readonly Day[] }): VNode {
  const { account } = useDashboard();
  const today = useDashboard().today.date;
  const run = longestStreak(days, account);
  return (
    <ul class="list">
      {(["day", "week", "month"] as const).map((kind) => {
        const period = bestPeriod(kind, days, FIRST_WEEKDAY);
        const record = period && {
          value: formatNumber(period.steps),
          when: kind === "month" ? formatDate(period.from, "monthAndYear") : formatRange(period.from, period.to),
          href: hrefOf(kind, period.date, today),
        };
        return <RecordItem key={kind} title={`Best ${kind}`} record={record} />;
      })}
      <RecordItem
        title="Longest streak"
        record={
          run && {
            value: counted(run.length, "day"),
            when: formatRange(run.from, run.to),
            href: hrefOf("day", run.to, today),
          }
        }
      />
    </ul>
  );
}

function Totals({ history }: { history: Breakdown }): VNode {
  const { account } = useDashboard();
  const today = useDashboard().today.date;
  const walked = daysOf(history).filter(({ steps }) => steps > 0);
  return (
    <SummaryLayout
      title="Daily average by year"
      breakdown={history}
      barsFrom={(stacked) => yearBars(stacked, today, account)}
      facts={[
        ["Average", formatNumber(dailyAverage(walked, today)), "steps a day"],
        ["With steps", counted(walked.length, "day")],
        ["At goal", counted(walked.filter((day) => isAtGoal(day, account)).length, "day")],
      ]}
    >
      <p class="progress lifetime">
        <strong>{formatNumber(history.total)}</strong>{" "}
        <span class="muted">steps{walked[0] && ` since ${formatDate(walked[0].date, "dayAndYear")}`}</span>
      </p>
    </SummaryLayout>
  );
}

export function AllTime(): VNode {
  const dashboard = useDashboard();
  const loaded = useLoaded("all", () => loadHistory(dashboard, (range) => call("GET /v1/steps/breakdown", range)));
  return (
    <>
      <section class="card">
        <Await loaded={loaded}>{(history) => <Totals history={history} />}</Await>
      </section>
      {loaded.value && (
        <div class="columns even">
          <Card title="Records">
            <Records days={daysOf(loaded.value)} />
          </Card>
          <Card title="Where they came from">
            <BreakdownTable breakdown={loaded.value} />
          </Card>
        </div>
      )}
    </>
  );
}

import type { VNode } from "preact";
import type { SourceStatus } from "../../../sync/index.js";
import { addDays, appsOf, BY_HAND_SOURCE, hasOnlyApps, phoneOf, quietAdvice } from "../../../sync/internal.js";
import { call } from "../api.js";
import { ChangeButton, DialogButton } from "../components/action.js";
import { FormDialog } from "../components/dialog.js";
import { type Fields, Select } from "../components/form.js";
import { Card, Name, PageTitle } from "../components/page.js";
import { Await, ReadOnlyNotice } from "../components/states.js";
import { useDashboard, useLoaded } from "../context.js";
import { counted, formatAgo, formatDay } from "../format.js";
import type { Route } from "../route.js";
import { BreakdownTable } from "../steps/breakdown.js";
import { GettingStarted } from "../steps/getting-started.js";
import { AppearanceDialog } from "./appearance-dialog.js";
import { DeletionDialog } from "./deletion-dialog.js";
import { Battery, SourceName } from "./devices.js";
import { FeedProblems } from "./feed-problems.js";
import { GoogleHealthOutcome, GoogleHealthStatus } from "./google-health.js";
import { useTitles } from "./title.js";

const RECENT_DAYS = 30;
const QUIET_HOURS = [6, 12, 24, 48, 72, 168];

function formatHours(hours: number): string {
  return hours % 24 === 0 ? counted(hours / 24, "day") : counted(hours, "hour");
}

function QuietDialog({ source: { name, quietAfterHours } }: { source: SourceStatus }): VNode {
  const title = useTitles()(name);
  const choices = [...new Set([...QUIET_HOURS, quietAfterHours ?? 24])].sort((a, b) => a - b);
  const options = choices.map((hours) => [String(hours), formatHours(hours)] as const);
  const selected = String(quietAfterHours ?? "");
  const submit = async ({ text }: Fields): Promise<string> => {
    const hours = Number(text("hours")) || null;
    await call("PATCH /v1/sources", { source: name, quietAfterHours: hours });
    return hours ? `You are warned after ${formatHours(hours)} of silence.` : "You are not warned when it is silent.";
  };
  return (
    <FormDialog title="Warn when it goes quiet" submitLabel="Save" submit={submit}>
      <p class="muted">
        When <Name name={title} /> has been silent for this long, this page shows a warning and webhooks are notified.
      </p>
      <Select label="Warn after" name="hours" options={[...options, ["", "Never"]]} selected={selected} />
    </FormDialog>
  );
}

function DeleteDialog({ source }: { source: SourceStatus }): VNode {
  const { name } = source;
  const { sources, account } = useDashboard();
  const title = useTitles()(name);
  const submit = async (): Promise<string> =>
    `Deleted ${counted((await call("DELETE /v1/sources", { source: name })).intervals, "interval")}.`;
  const warning = hasOnlyApps(source, sources) ? (
    <>
      <Name name={title} /> is removed from the list until it pushes again. The steps of its apps stay, and each app can
      be deleted by itself.
    </>
  ) : (
    <>
      Every step from <Name name={title} /> is deleted, at your destinations too. Reading or importing the source again
      does not bring them back. To only remove them from the totals, choose “Leave out”.
      {account.googleHealth?.source === name && " Google Health is disconnected too."}
    </>
  );
  return (
    <DeletionDialog
      title="Delete this source?"
      submitLabel="Delete permanently"
      query={{ source: name }}
      warning={warning}
      submit={submit}
    />
  );
}

function describeContact({ name, heardAt }: SourceStatus, sources: readonly SourceStatus[]): string {
  if (heardAt) return `Last seen ${formatAgo(heardAt)}`;
  if (phoneOf(name, sources)) return "An app on that phone";
  return name === BY_HAND_SOURCE ? "Added on the Steps page" : "Imported or uploaded";
}

function describeSteps(source: SourceStatus, sources: readonly SourceStatus[], zone: string): string {
  const { firstAt, lastAt } = source;
  if (hasOnlyApps(source, sources)) return `Sends the steps of ${counted(appsOf(source, sources).length, "app")}`;
  if (firstAt === null || lastAt === null) return "No steps yet";
  const days = new Set([formatDay(firstAt, zone), formatDay(Date.parse(lastAt) - 1, zone)]);
  return `Steps ${days.size > 1 ? "from" : "on"} ${[...days].join(" to ")}`;
}

function SourceRow({ source }: { source: SourceStatus }): VNode {
  const { canManage, account, sources } = useDashboard();
  const { name, excluded, heardAt, battery, quiet } = source;
  const title = useTitles()(name);
  const toggle = async (): Promise<string> => {
    await call("PATCH /v1/sources", { source: name, excluded: !excluded });
    return excluded ? "It is counted again." : "It is left out of the totals. Its steps are kept.";
  };
  return (
    <li class={phoneOf(name, sources) ? "wraps nested" : "wraps"}>
      <div>
        <h3>
          <SourceName source={source} />
        </h3>
        {title !== name && (
          <p class="muted small indented">
            <code>
              <bdi>{name}</bdi>
            </code>
          </p>
        )}
        <p class="muted small indented">
          {describeContact(source, sources)}{" "}
          {battery !== null && (
            <>
              · <Battery percent={battery} />
            </>
          )}
        </p>
        <p class="muted small indented">{describeSteps(source, sources, account.zone)}</p>
        {quiet && <p class="small indented advice">{quietAdvice(source)}</p>}
      </div>
      {canManage && (
        <div class="row">
          <DialogButton subject={title} dialog={<AppearanceDialog source={source} />}>
            Edit…
          </DialogButton>
          {heardAt && (
            <DialogButton subject={`for ${title}`} dialog={<QuietDialog source={source} />}>
              Warning…
            </DialogButton>
          )}
          {(excluded || !hasOnlyApps(source, sources)) && (
            <ChangeButton subject={title} change={toggle}>
              {excluded ? "Count again" : "Leave out"}
            </ChangeButton>
          )}
          <DialogButton class="quiet" subject={title} dialog={<DeleteDialog source={source} />}>
            Delete…
          </DialogButton>
        </div>
      )}
    </li>
  );
}

export function SourcesPage({ route }: { route: Route }): VNode {
  const { sources, today, canManage } = useDashboard();
  const from = addDays(today.date, 1 - RECENT_DAYS);
  const recent = useLoaded(today.date, () => call("GET /v1/steps/breakdown", { from, to: today.date, by: "month" }));
  const rule = "Two devices worn together count a walk once. Devices worn at different times add up.";
  return (
    <>
      <PageTitle title="Sources" text={sources.length === 0 ? "Nothing has sent steps yet." : rule}>
        {canManage && (
          <a class="button primary" href="#/add">
            Add a source
          </a>
        )}
      </PageTitle>
      <ReadOnlyNotice />
      <GoogleHealthOutcome code={route.google} />
      <FeedProblems />
      <GoogleHealthStatus />
      {sources.length === 0 ? (
        <GettingStarted />
      ) : (
        <>
          <Card title="Devices and imports">
            <ul class="list">
              {sources.map((source) => (
                <SourceRow key={source.name} source={source} />
              ))}
            </ul>
          </Card>
          <Card title={`The last ${RECENT_DAYS} days`}>
            <Await loaded={recent} height="10rem">
              {(breakdown) => <BreakdownTable breakdown={breakdown} />}
            </Await>
          </Card>
        </>
      )}
    </>
  );
}

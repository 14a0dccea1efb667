import type { VNode } from "preact";
import type { SourceStatus } from "../../../sync/index.js";
import { call } from "../api.js";
import { useDashboard, useLoaded } from "../context.js";
import { addDays } from "../dates.js";
import { ChangeButton, DialogButton } from "../parts/action.js";
import { FormDialog } from "../parts/dialog.js";
import { Field, type Fields } from "../parts/form.js";
import { Card, PageTitle } from "../parts/frame.js";
import { Await, ReadOnlyNotice } from "../parts/states.js";
import { Origins } from "../steps/origins.js";
import { WaysIn } from "../steps/welcome.js";
import { ago, counted, dayText } from "../words.js";
import { Battery, SourceName } from "./devices.js";

const RECENT_DAYS = 30;
const QUIET_HOURS = [6, 12, 24, 48, 72, 168];

function silenceText(hours: number): string {
  return hours % 24 === 0 ? counted(hours / 24, "day") : counted(hours, "hour");
}

function QuietDialog({ source: { name, quietAfterHours } }: { source: SourceStatus }): VNode {
  const choices = [...new Set([...QUIET_HOURS, quietAfterHours ?? 24])].sort((a, b) => a - b);
  const submit = async ({ text }: Fields): Promise<string> => {
    const hours = Number(text("hours")) || null;
    await call("updateSource", { source: name, quietAfterHours: hours });
    return hours ? `You are warned after ${silenceText(hours)} of silence.` : "You are not warned of its silence.";
  };
  return (
    <FormDialog title="Warn when it goes quiet" verb="Save" submit={submit}>
      <p class="muted">
        When{" "}
        <strong>
          <bdi>{name}</bdi>
        </strong>{" "}
        has not been heard for this long, this page says so and webhooks are told.
      </p>
      <Field label="Warn after">
        <select name="hours">
          {choices.map((hours) => (
            <option key={hours} value={hours} selected={hours === quietAfterHours}>
              {silenceText(hours)}
            </option>
          ))}
          <option value="" selected={quietAfterHours === null}>
            Never
          </option>
        </select>
      </Field>
    </FormDialog>
  );
}

function DeleteDialog({ name }: { name: string }): VNode {
  const submit = async (): Promise<string> =>
    `Deleted ${counted((await call("deleteSource", { source: name })).intervals, "interval")}.`;
  return (
    <FormDialog title="Delete this source?" verb="Delete for good" destroys submit={submit}>
      <p class="muted">
        Every step from{" "}
        <strong>
          <bdi>{name}</bdi>
        </strong>{" "}
        is deleted, at your destinations too, and reading or importing it again does not bring them back. To keep them
        out of the totals only, choose “Leave out”.
      </p>
    </FormDialog>
  );
}

function SourceRow({ source }: { source: SourceStatus }): VNode {
  const {
    canManage,
    account: { zone },
  } = useDashboard();
  const { name, excluded, heardAt, firstAt, lastAt, battery, quiet } = source;
  const days = firstAt && lastAt && new Set([dayText(firstAt, zone), dayText(Date.parse(lastAt) - 1, zone)]);
  const toggle = async (): Promise<string> => {
    await call("updateSource", { source: name, excluded: !excluded });
    return excluded ? "It is counted again." : "It is left out of the totals. Its steps are kept.";
  };
  return (
    <li class="wraps">
      <div>
        <h3>
          <SourceName source={source} />
        </h3>
        <p class="muted small indented">
          {heardAt ? `Heard ${ago(heardAt)}` : "Imported or uploaded"}{" "}
          {battery !== null && (
            <>
              · <Battery percent={battery} />
            </>
          )}
        </p>
        <p class="muted small indented">
          {days ? `Steps ${days.size > 1 ? "from" : "on"} ${[...days].join(" to ")}` : "No steps yet"}
        </p>
        {quiet && (
          <p class="small indented advice">Check that it is charged and in range, and that the agent is running.</p>
        )}
      </div>
      {canManage && (
        <div class="row">
          {heardAt && (
            <DialogButton subject={`for ${name}`} dialog={<QuietDialog source={source} />}>
              Warning…
            </DialogButton>
          )}
          <ChangeButton subject={name} change={toggle}>
            {excluded ? "Count again" : "Leave out"}
          </ChangeButton>
          <DialogButton class="quiet" subject={name} dialog={<DeleteDialog name={name} />}>
            Delete…
          </DialogButton>
        </div>
      )}
    </li>
  );
}

export function SourcesPage(): VNode {
  const {
    sources,
    today: { date },
  } = useDashboard();
  const recent = useLoaded(date, () =>
    call("breakdown", { from: addDays(date, 1 - RECENT_DAYS), to: date, by: "month" }),
  );
  return (
    <>
      <PageTitle
        title="Sources"
        text={
          sources.length === 0
            ? "Nothing has sent steps yet."
            : "Two devices worn together do not double a walk. Two worn in turn add up."
        }
      />
      <ReadOnlyNotice />
      {sources.length === 0 ? (
        <WaysIn />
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
              {(breakdown) => <Origins breakdown={breakdown} />}
            </Await>
          </Card>
        </>
      )}
    </>
  );
}

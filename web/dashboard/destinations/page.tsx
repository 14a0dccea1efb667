import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { DestinationStatus } from "../../../sync/index.js";
import { call } from "../api.js";
import { ChangeButton, DialogButton } from "../components/action.js";
import { FormDialog } from "../components/dialog.js";
import { DateFields, datesOf, type Fields } from "../components/form.js";
import { Card, ListItem, PageTitle } from "../components/page.js";
import { ReadOnlyNotice } from "../components/states.js";
import { useDashboard } from "../context.js";
import { counted } from "../format.js";
import type { Route } from "../route.js";
import { DESTINATION_KINDS } from "./add.js";
import { consentFailure, coverageOf, nameOf, singleKindOf, stateOf, withoutCommand } from "./status.js";

function Actions({ destination }: { destination: DestinationStatus }): VNode {
  const { id, state } = destination;
  const { today } = useDashboard();
  const name = nameOf(destination);
  const kind = singleKindOf(destination);
  const retry = async (): Promise<string> => {
    const { problem } = await call("POST /v1/destinations/{id}/test", { id });
    if (problem !== null) throw new Error(withoutCommand(problem));
    return state === "ok" ? "It works." : "It works again.";
  };
  const sendAgain = async (fields: Fields): Promise<string> => {
    const { from, to } = datesOf(fields);
    const range = from || to ? { from: from || "1970-01-01", to: to || today.date } : {};
    return `${counted((await call("POST /v1/destinations/{id}/resend", { id, ...range })).backlogDays, "day")} to send.`;
  };
  const resend = (
    <FormDialog title="Send days again?" submitLabel="Send" submit={sendAgain}>
      <p class="muted">
        Each day that has steps here replaces the value at{" "}
        <strong>
          <bdi>{name}</bdi>
        </strong>
        , even one from another app. Leave the dates empty for the whole history.
      </p>
      <DateFields today={today.date} required={false} />
    </FormDialog>
  );
  const remove = (
    <FormDialog
      title="Remove this destination?"
      submitLabel="Remove"
      isDestructive
      submit={() => call("DELETE /v1/destinations/{id}", { id }).then(() => "The destination is removed.")}
    >
      <p class="muted">
        Nothing more is sent to <strong>{name}</strong>, and its credentials are deleted. Steps already sent stay there.
      </p>
    </FormDialog>
  );
  return (
    <div class="row">
      {state === "parked" && kind && (
        <DialogButton class="primary" subject={name} dialog={<kind.Dialog />}>
          Reconnect…
        </DialogButton>
      )}
      <ChangeButton subject={name} change={retry}>
        {state === "ok" ? "Test" : "Retry now"}
      </ChangeButton>
      {state === "ok" && (
        <DialogButton subject={`to ${name}`} dialog={resend}>
          Send again…
        </DialogButton>
      )}
      <DialogButton class="quiet" subject={name} dialog={remove}>
        Remove…
      </DialogButton>
    </div>
  );
}

function DestinationRow({ destination }: { destination: DestinationStatus }): VNode {
  const { badge, tone, text } = stateOf(destination);
  const { problem, refusedSteps } = destination;
  const name = nameOf(destination);
  return (
    <li class="wraps">
      <div>
        <h3>
          <bdi>{name.replace(/^webhook/, "Webhook")}</bdi> <span class={`badge ${tone}`}>{badge}</span>
        </h3>
        <p class="muted small">
          {text} {coverageOf(destination)} {refusedSteps > 0 && `It has refused ${counted(refusedSteps, "step")}.`}
        </p>
        {problem && <p class={`small advice ${tone === "bad" ? tone : "warning"}`}>{withoutCommand(problem)}</p>}
      </div>
      {useDashboard().canManage && <Actions destination={destination} />}
    </li>
  );
}

export function DestinationsPage({ route: { google } }: { route: Route }): VNode {
  const { account, canManage, announce } = useDashboard();
  const { destinations } = account;
  const has = (kind: string): boolean => destinations.some((destination) => destination.kind === kind);
  useEffect(() => {
    if (google === "CONNECTED" && has("google-fit")) announce("Google Fit is connected.");
  }, [google]);
  return (
    <>
      <PageTitle title="Destinations" text="Other services that get your steps. Failed deliveries are retried." />
      <ReadOnlyNotice />
      {google && google !== "CONNECTED" && (
        <p class="notice bad" role="alert">
          <strong>Google Fit was not connected.</strong> {consentFailure(google)}
        </p>
      )}
      <Card title="Connected">
        {destinations.length === 0 ? (
          <p class="muted">None yet. Your steps are kept here, and sent nowhere else.</p>
        ) : (
          <ul class="list">
            {destinations.map((destination) => (
              <DestinationRow key={destination.id} destination={destination} />
            ))}
          </ul>
        )}
      </Card>
      {canManage && (
        <Card title="Add one">
          <ul class="list">
            {DESTINATION_KINDS.filter(({ kind, several }) => several || !has(kind)).map(
              ({ name, text, Dialog, several }) => (
                <ListItem key={name} title={name} text={text}>
                  <DialogButton subject={name} dialog={<Dialog />}>
                    {several ? "Add…" : "Connect…"}
                  </DialogButton>
                </ListItem>
              ),
            )}
          </ul>
        </Card>
      )}
    </>
  );
}

import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { DestinationStatus } from "../../../sync/index.js";
import { call } from "../api.js";
import { useDashboard } from "../context.js";
import { ChangeButton, DialogButton } from "../parts/action.js";
import { FormDialog } from "../parts/dialog.js";
import { Card, PageTitle } from "../parts/frame.js";
import { ReadOnlyNotice } from "../parts/states.js";
import type { Route } from "../route.js";
import { counted } from "../words.js";
import { OFFERS } from "./add.js";
import { consentFailure, nameOf, stateOf, withoutCommand } from "./words.js";

function Actions({ destination }: { destination: DestinationStatus }): VNode {
  const { id, kind, state } = destination;
  const name = nameOf(destination);
  const offer = OFFERS.find((offer) => offer.kind === kind && !offer.several);
  const retry = async (): Promise<string> => {
    const { problem } = await call("testDestination", { id });
    if (problem !== null) throw new Error(withoutCommand(problem));
    return state === "ok" ? "It works." : "It works again. What was waiting is being sent.";
  };
  const resend = (
    <FormDialog
      title="Send everything again?"
      verb="Send"
      submit={async () => `${counted((await call("resendToDestination", { id })).backlogDays, "day")} to send.`}
    >
      <p class="muted">
        Every day at <strong>{name}</strong> is set to the ledger’s total, so nothing is counted twice. Years of history
        take a while.
      </p>
    </FormDialog>
  );
  const remove = (
    <FormDialog
      title="Remove this destination?"
      verb="Remove"
      destroys
      submit={() => call("removeDestination", { id }).then(() => "It is removed.")}
    >
      <p class="muted">
        Nothing more is sent to <strong>{name}</strong>, and its credentials are forgotten. What it was sent stays
        there.
      </p>
    </FormDialog>
  );
  return (
    <div class="row">
      {state === "parked" && offer && (
        <DialogButton class="primary" subject={name} dialog={<offer.Dialog />}>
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
          {name.replace(/^webhook/, "Webhook")} <span class={`badge ${tone}`}>{badge}</span>
        </h3>
        <p class="muted small">
          {text} {refusedSteps > 0 && `It has refused ${counted(refusedSteps, "step")}.`}
        </p>
        {problem && <p class={`small advice ${tone === "bad" ? tone : "warning"}`}>{withoutCommand(problem)}</p>}
      </div>
      {useDashboard().canManage && <Actions destination={destination} />}
    </li>
  );
}

export function DestinationsPage({ route: { google } }: { route: Route }): VNode {
  const {
    account: { destinations },
    canManage,
    announce,
  } = useDashboard();
  const has = (kind: string): boolean => destinations.some((destination) => destination.kind === kind);
  useEffect(() => {
    if (google === "CONNECTED" && has("google-fit")) announce("Google Fit is connected.");
  }, [google]);
  return (
    <>
      <PageTitle title="Destinations" text="Where else your steps are sent. If one fails, they wait here for it." />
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
            {OFFERS.filter(({ kind, several }) => several || !has(kind)).map(({ name, text, Dialog, several }) => (
              <li key={name}>
                <div>
                  <h3>{name}</h3>
                  <p class="muted small">{text}</p>
                </div>
                <DialogButton subject={name} dialog={<Dialog />}>
                  {several ? "Add…" : "Connect…"}
                </DialogButton>
              </li>
            ))}
          </ul>
        </Card>
      )}
    </>
  );
}

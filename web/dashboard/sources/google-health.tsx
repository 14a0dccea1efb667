// Connects Google Health, and shows the state of that connection.

import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { GoogleHealthStatus as Connection } from "../../../sync/internal.js";
import { call } from "../api.js";
import { ChangeButton, DialogButton, useAction } from "../components/action.js";
import { Copyable } from "../components/copy.js";
import { FormDialog } from "../components/dialog.js";
import { Card } from "../components/page.js";
import { Await } from "../components/states.js";
import { type Tone, useDashboard, useLoaded } from "../context.js";
import { consentFailure, isLongFailing, withoutCommand } from "../destinations/status.js";
import { formatAgo, formatDate } from "../format.js";
import { Title } from "./title.js";

const useSetup = () => useLoaded("google-health", () => call("GET /v1/sources/google-health", {}));

function ConsentButton({ verb, isPrimary }: { verb: string; isPrimary: boolean }): VNode {
  const { announce } = useDashboard();
  const { run, isBusy } = useAction<void>(() =>
    call("POST /v1/sources/google-health/connect", {}).then(
      ({ url }) => location.assign(url),
      ({ message }: Error) => announce(message, "bad"),
    ),
  );
  return (
    <button type="button" class={isPrimary ? "primary" : undefined} aria-disabled={isBusy} onClick={() => run()}>
      {verb} Google Health
    </button>
  );
}

function ClientSetup({ redirectUri }: { redirectUri: string }): VNode {
  return (
    <>
      <p class="notice warning">
        <strong>This Worker has no Google client yet.</strong> Its owner sets one up once, for all its users. Google may
        not admit a new project to this API.
      </p>
      <ol class="instructions">
        <li>
          <p>
            In a project at <a href="https://console.cloud.google.com/">console.cloud.google.com</a>, enable the Google
            Health API.
          </p>
        </li>
        <li>
          <p>Make an OAuth client of the kind “Web application”, with this redirect URI:</p>
          <Copyable text={redirectUri} />
        </li>
        <li>
          <p>
            Under Audience, add each user as a test user. Then publish the app “In production”, or Google ends each
            permission after seven days.
          </p>
        </li>
        <li>
          <p>
            In the Worker’s settings at Cloudflare, add the client’s id and secret as the secrets{" "}
            <code>GOOGLE_CLIENT_ID</code> and <code>GOOGLE_CLIENT_SECRET</code>. Then load this page again.
          </p>
        </li>
      </ol>
    </>
  );
}

/** Google asks that an app says what it reads and why, before it sends the user to the consent page. */
export function GoogleHealthConnect(): VNode {
  const { account, canManage } = useDashboard();
  const setup = useSetup();
  const action = (hasClient: boolean, redirectUri: string): VNode => {
    if (!hasClient) return <ClientSetup redirectUri={redirectUri} />;
    if (account.googleHealth) {
      return (
        <p class="notice">
          Google Health is connected. <a href="#/sources">See its state</a>
        </p>
      );
    }
    return <div class="row">{canManage && <ConsentButton verb="Connect" isPrimary />}</div>;
  };
  return (
    <div class="stack">
      <p>
        stepwire reads the steps that your Fitbit or Pixel Watch has synced to Google Health, minute by minute, to keep
        them in your ledger. It reads your whole history once, and then looks for new steps every half hour.
      </p>
      <p class="muted">
        Google’s permission covers all your activity and fitness data, but only steps are read, and nothing is changed
        there. They stay in this Worker, and go only to the destinations that you add. You can disconnect at any time.
      </p>
      <Await loaded={setup} height="2.5rem">
        {({ hasClient, redirectUri }) => action(hasClient, redirectUri)}
      </Await>
    </div>
  );
}

function Refusal(): VNode {
  const { value, error } = useSetup();
  return <>{withoutCommand(value?.refusal ?? error?.message ?? "")}</>;
}

/** What became of a consent. `code` comes from the URL that Google's page returned to. */
export function GoogleHealthOutcome({ code }: { code: string | undefined }): VNode | null {
  const { account, announce } = useDashboard();
  useEffect(() => {
    if (code === "CONNECTED" && account.googleHealth) announce("Google Health is connected.");
  }, [code]);
  if (code === undefined || code === "CONNECTED") return null;
  const hasGooglesWords = code === "ACCOUNT_NOT_LINKED" || code === "GOOGLE_HEALTH_REFUSED";
  return (
    <p class="notice bad" role="alert">
      <strong>Google Health was not connected.</strong> {hasGooglesWords ? <Refusal /> : consentFailure(code)}{" "}
      <a href="#/add/fitbit">Try again</a>
    </p>
  );
}

/** For the Steps page, which the user sees most often. */
export function GoogleHealthAlert(): VNode | null {
  const connection = useDashboard().account.googleHealth;
  const isParked = connection?.state === "parked";
  if (connection === undefined || !(isParked || isLongFailing(connection))) return null;
  return (
    <p class={`notice ${isParked ? "bad" : "warning"}`}>
      <strong>
        Reading Google Health {isParked ? "has stopped" : `began to fail ${formatAgo(connection.failingSince ?? 0)}`}.
      </strong>{" "}
      The missing steps are read once it works again. <a href="#/sources">See sources</a>
    </p>
  );
}

function stateOf({ state, failingSince, pulledAt, historyReached }: Connection): [string, Tone, string] {
  const lastRead = pulledAt ? `Last read ${formatAgo(pulledAt)}.` : "Nothing has been read yet.";
  const history =
    pulledAt && historyReached ? ` History is read back to ${formatDate(historyReached, "dayAndYear")} so far.` : "";
  const progress = lastRead + history;
  if (state === "parked") return ["Stopped", "bad", `Reading needs your help. ${progress}`];
  if (state !== "ok") {
    const since = `Reading began to fail ${formatAgo(failingSince ?? 0)}, and is retried automatically.`;
    return ["Trying again", "warning", `${since} ${progress}`];
  }
  if (historyReached) return ["Reading history", "good", `${progress} Reading goes on if you close this page.`];
  return ["Up to date", "good", `${lastRead} New steps are read every half hour.`];
}

function Actions({ connection: { state, source } }: { connection: Connection }): VNode {
  const pull = () => call("POST /v1/sources/google-health/pull", {}).then(() => "Google Health is being read.");
  const disconnect = async (): Promise<string> => {
    const { revoked } = await call("DELETE /v1/sources/google-health", {});
    return `Google Health is disconnected.${revoked ? "" : " Your Google account may still list the permission."}`;
  };
  const dialog = (
    <FormDialog title="Disconnect Google Health?" submitLabel="Disconnect" isDestructive submit={disconnect}>
      <p class="muted">
        Nothing more is read, and the permission is deleted here. The steps in{" "}
        <strong>
          <Title name={source} />
        </strong>{" "}
        stay.
      </p>
    </FormDialog>
  );
  return (
    <div class="row">
      {state !== "ok" && <ConsentButton verb="Reconnect" isPrimary={state === "parked"} />}
      <ChangeButton subject="from Google Health" change={pull}>
        {state === "ok" ? "Read now" : "Retry now"}
      </ChangeButton>
      <DialogButton class="quiet" subject="Google Health" dialog={dialog}>
        Disconnect…
      </DialogButton>
    </div>
  );
}

export function GoogleHealthStatus(): VNode | null {
  const { account, sources, canManage } = useDashboard();
  const connection = account.googleHealth;
  if (connection === undefined) return null;
  const { historyReached, problem } = connection;
  const [badge, tone, text] = stateOf(connection);
  const isEmpty = historyReached === null && !sources.some(({ name }) => name === connection.source);
  return (
    <Card title="Google Health" aside={<span class={`badge ${tone}`}>{badge}</span>}>
      <p class="muted">{text}</p>
      {isEmpty && (
        <p class="notice warning">
          Google has no steps from a Fitbit or Pixel Watch for this account. Steps that only a phone counted are not
          read.
        </p>
      )}
      {problem && <p class={`notice ${tone === "bad" ? tone : "warning"}`}>{withoutCommand(problem)}</p>}
      {canManage && <Actions connection={connection} />}
    </Card>
  );
}

// Connects one sender: makes its token, shows its settings, and waits for its steps.

import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { SourceStatus } from "../../../sync/index.js";
import type { TokenInfo } from "../../../sync/internal.js";
import { call } from "../api.js";
import { ChangeButton, useAction } from "../components/action.js";
import { Field, onSubmit } from "../components/form.js";
import { Card, Name } from "../components/page.js";
import { Await, ErrorNotice } from "../components/states.js";
import { useDashboard, useLoaded } from "../context.js";
import { formatAgo } from "../format.js";
import { PhoneSignIn } from "../sign-in/qr-code.js";
import { AddressWarning, useWorkerUrl } from "./address.js";
import { ArrivalCard, isFrom, namesWithSteps, tokenNameOf, useArrival } from "./arrival.js";
import { loadSetup, type Setup, saveSetup } from "./saved-setup.js";
import type { Sender } from "./senders.js";

/** It leaves room for the app's name in the token's name, and for a package's name in the source's. */
const NAME_LENGTH_MAX = 40;

/** The name of a set-up that never sent steps is offered again, so that its token is replaced and not left behind. */
function suggestName(sender: Sender, sources: readonly SourceStatus[], tokens: readonly TokenInfo[]): string {
  const hasAgent = sources.some((source) => isFrom(sender, source));
  const isTaken = (name: string): boolean =>
    sender.feed
      ? namesWithSteps(sources).includes(name)
      : hasAgent && tokens.some((token) => token.name === tokenNameOf(sender, name));
  let name = sender.defaultName;
  for (let number = 2; isTaken(name); number++) name = `${sender.defaultName}-${number}`;
  return name;
}

interface FormProps {
  readonly sender: Sender;
  readonly tokens: readonly TokenInfo[];
  onMade(setup: Setup): void;
}

function NewTokenForm({ sender, tokens, onMade }: FormProps): VNode {
  const { sources, refresh } = useDashboard();
  const [typed, setTyped] = useState<string>();
  const shown = typed ?? suggestName(sender, sources, tokens);
  const name = shown.trim();
  const earlier = tokens.find((token) => token.name === tokenNameOf(sender, name));
  const { run, isBusy, error } = useAction(async () => {
    try {
      if (earlier) await call("DELETE /v1/tokens/{id}", { id: earlier.id });
      const { id, token, createdAt } = await call("POST /v1/tokens", {
        name: tokenNameOf(sender, name),
        scopes: ["upload"],
      });
      onMade({ name, token, tokenId: id, createdAt, known: namesWithSteps(sources) });
    } catch (error) {
      // The tokens may have changed even so, and the next attempt must know.
      await refresh();
      throw error;
    }
  });
  return (
    <form class="stack" onSubmit={onSubmit(run)}>
      <Field label={sender.feed ? "A name for this source" : "A name for that computer"}>
        <input
          required
          pattern=".*\S.*"
          maxLength={NAME_LENGTH_MAX}
          autocomplete="off"
          autocapitalize="none"
          value={shown}
          onInput={({ currentTarget }) => setTyped(currentTarget.value)}
        />
      </Field>
      {earlier ? (
        <p class="notice">
          You made the token <Name name={earlier.name} /> {formatAgo(earlier.createdAt)}, and it cannot be shown again.
          If you replace it, whatever uses it needs the new one. To keep it, give another name.
        </p>
      ) : (
        <p class="muted small">The settings hold a new token. It can add steps, but cannot read or delete any.</p>
      )}
      <ErrorNotice error={error} />
      <div class="row">
        <button type="submit" class="primary" aria-disabled={isBusy}>
          {earlier ? "Replace the token" : "Show the settings"}
        </button>
      </div>
    </form>
  );
}

function Settings({ sender, setup: { name, token } }: { sender: Sender; setup: Setup }): VNode {
  const { feed, query = "", Instructions } = sender;
  const workerUrl = useWorkerUrl();
  const url = feed ? `${workerUrl}/v1/feeds/${feed}?source=${encodeURIComponent(name)}${query}` : workerUrl;
  return (
    <ol class="instructions">
      <Instructions url={url} token={token} />
    </ol>
  );
}

/** `phonePath` is this page's path, if its settings go into a phone. */
export function Guide({ sender, phonePath }: { sender: Sender; phonePath?: string }): VNode {
  const key = `${useDashboard().account.id}.${sender.app}`;
  const [setup, setSetup] = useState(() => loadSetup(key));
  const change = (next: Setup | undefined): void => {
    saveSetup(key, next);
    setSetup(next);
  };
  const tokens = useLoaded(`tokens ${setup?.tokenId}`, async () => (await call("GET /v1/tokens", {})).tokens);
  const arrival = useArrival(sender, setup);

  const isRevoked = tokens.isCurrent && tokens.value?.some(({ id }) => id === setup?.tokenId) === false;
  useEffect(() => {
    if (setup && isRevoked) change(undefined);
  }, [isRevoked]);
  // The settings stay on the page, in case the user has not finished with them.
  useEffect(() => {
    if (arrival.hasSteps) saveSetup(key, undefined);
  }, [arrival.hasSteps]);

  const cancel = async (): Promise<string> => {
    await call("DELETE /v1/tokens/{id}", { id: setup?.tokenId ?? "" });
    change(undefined);
    return "The token is revoked.";
  };
  const isDoneElsewhere = arrival.hasSteps && !setup;
  return (
    <>
      {!arrival.hasSteps && <AddressWarning sender={phonePath ? "A phone" : "Another computer"} />}
      {phonePath && !setup && !isDoneElsewhere && (
        <div class="not-on-phones">
          <Card title="Continue on the phone">
            <p class="muted">
              A QR code signs the phone in and opens this page there, where you can copy the settings.
            </p>
            <PhoneSignIn path={phonePath} hasWarned />
          </Card>
        </div>
      )}
      {!isDoneElsewhere && (
        <Card title={`Set up ${sender.feed ? sender.app : "the agent"}`}>
          <p class="muted">{sender.about}</p>
          {setup ? (
            <Settings sender={sender} setup={setup} />
          ) : (
            <Await loaded={tokens} height="9rem">
              {(value) => <NewTokenForm sender={sender} tokens={value} onMade={change} />}
            </Await>
          )}
          {setup && !arrival.hasSteps && (
            <div class="row">
              <ChangeButton change={cancel}>Cancel and revoke the token</ChangeButton>
            </div>
          )}
        </Card>
      )}
      {(setup || arrival.source || arrival.failure) && <ArrivalCard sender={sender} arrival={arrival} />}
    </>
  );
}

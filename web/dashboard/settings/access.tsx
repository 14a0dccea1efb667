// Who can get in: tokens, and the browsers that they have signed in.

import type { VNode } from "preact";
import type { Output, Scope, TokenInfo } from "../../../sync/internal.js";
import { call } from "../api.js";
import { useDashboard, useLoaded } from "../context.js";
import { ChangeButton, DialogButton } from "../parts/action.js";
import { FormDialog, SecretDialog } from "../parts/dialog.js";
import { Check, Field, type Fields } from "../parts/form.js";
import { Card } from "../parts/frame.js";
import { Await } from "../parts/states.js";
import { dayText } from "../words.js";

type Access = Output<"tokens"> & Output<"sessions">;

function NewTokenDialog(): VNode {
  const submit = async ({ text, all }: Fields): Promise<VNode> => {
    if (all("scope").length === 0) throw new Error("Choose at least one thing that it may do.");
    const { token } = await call("createToken", { name: text("name"), scopes: all("scope") as Scope[] });
    return <SecretDialog title="Your new token" text="Copy it now." secret={token} />;
  };
  return (
    <FormDialog title="New token" verb="Make token" submit={submit}>
      <Field label="Name">
        <input name="name" required maxLength={128} placeholder="Raspberry Pi" autocomplete="off" />
      </Field>
      <fieldset class="field choices">
        <legend>It may</legend>
        <Check name="scope" value="upload" label="Upload" hint="Send steps. An agent needs no more." defaultChecked />
        <Check name="scope" value="read" label="Read" hint="See and export steps. An import needs this too." />
        <Check name="scope" value="manage" label="Manage" hint="Change and delete anything, and make tokens." />
      </fieldset>
    </FormDialog>
  );
}

function TokenRow({ token: { id, name, scopes, createdAt }, isOwn }: { token: TokenInfo; isOwn: boolean }): VNode {
  const revoke = (
    <FormDialog
      title="Revoke this token?"
      verb="Revoke"
      destroys
      submit={() => call("revokeToken", { id }).then(() => "The token is revoked.")}
    >
      <p class="muted">
        Whatever uses{" "}
        <strong>
          <bdi>{name}</bdi>
        </strong>{" "}
        stops working at once, and so does every browser that it signed in.
      </p>
      {isOwn && (
        <p class="notice warning">
          It signed this browser in. Without another token, only the Worker’s admin can let you back.
        </p>
      )}
    </FormDialog>
  );
  return (
    <li>
      <div>
        <h3>
          <bdi>{name}</bdi>
        </h3>
        <p class="muted small">
          May {scopes.join(", ")} · made {dayText(createdAt, useDashboard().account.zone)}
        </p>
      </div>
      <DialogButton class="quiet" subject={name} dialog={revoke}>
        Revoke…
      </DialogButton>
    </li>
  );
}

function Browsers({ tokens, sessions }: Access): VNode {
  const { zone } = useDashboard().account;
  return (
    <ul class="list">
      {sessions.map(({ id, tokenId, browser, usedAt, current }) => (
        <li key={id}>
          <div>
            <h3>
              {browser} {current && <span class="badge good">This one</span>}
            </h3>
            <p class="muted small">
              By the token “<bdi>{tokens.find((token) => token.id === tokenId)?.name}</bdi>” · used{" "}
              {dayText(usedAt, zone)}
            </p>
          </div>
          {!current && (
            <ChangeButton
              class="quiet"
              subject={browser}
              change={() => call("endSession", { id }).then(() => "That browser is signed out.")}
            >
              Sign out
            </ChangeButton>
          )}
        </li>
      ))}
    </ul>
  );
}

export function AccessCards(): VNode {
  const access = useLoaded("access", async (): Promise<Access> => {
    const [tokens, sessions] = await Promise.all([call("tokens", {}), call("sessions", {})]);
    return { ...tokens, ...sessions };
  });
  return (
    <div class="columns even">
      <Card title="Tokens">
        <Await loaded={access} height="4rem">
          {({ tokens, sessions }) => (
            <ul class="list">
              {tokens.map((token) => (
                <TokenRow
                  key={token.id}
                  token={token}
                  isOwn={sessions.some(({ current, tokenId }) => current && tokenId === token.id)}
                />
              ))}
            </ul>
          )}
        </Await>
        <div class="row">
          <DialogButton dialog={<NewTokenDialog />}>New token…</DialogButton>
        </div>
      </Card>
      <Card title="Signed-in browsers">
        <Await loaded={access} height="4rem">
          {(value) => <Browsers {...value} />}
        </Await>
        <p class="muted small">
          For your phone, run <code>stepwire dashboard --qr</code>.
        </p>
      </Card>
    </div>
  );
}

// The account's tokens and signed-in browsers.

import type { VNode } from "preact";
import type { Output, Scope, TokenInfo } from "../../../sync/internal.js";
import { call } from "../api.js";
import { ChangeButton, DialogButton } from "../components/action.js";
import { FormDialog, SecretDialog } from "../components/dialog.js";
import { Check, Field, type Fields } from "../components/form.js";
import { Card, ListItem, Name } from "../components/page.js";
import { Await } from "../components/states.js";
import { useDashboard, useLoaded } from "../context.js";
import { formatDay } from "../format.js";
import { PhoneSignIn } from "../sign-in/qr-code.js";

type Access = Output<"tokens"> & Output<"sessions">;

function NewTokenDialog(): VNode {
  const submit = async ({ text, all }: Fields): Promise<VNode> => {
    if (all("scope").length === 0) throw new Error("Choose at least one permission.");
    const { token } = await call("POST /v1/tokens", { name: text("name"), scopes: all("scope") as Scope[] });
    return <SecretDialog title="Your new token" text="Copy it now." secret={token} />;
  };
  return (
    <FormDialog title="New token" submitLabel="Create token" submit={submit}>
      <Field label="Name">
        <input name="name" required maxLength={128} placeholder="Raspberry Pi" autocomplete="off" />
      </Field>
      <fieldset class="field choices">
        <legend>Permissions</legend>
        <Check name="scope" value="upload" label="Upload" hint="Send steps. An agent needs only this." defaultChecked />
        <Check name="scope" value="read" label="Read" hint="See and export steps. An import needs this too." />
        <Check name="scope" value="manage" label="Manage" hint="Change and delete anything, and create tokens." />
      </fieldset>
    </FormDialog>
  );
}

function TokenRow({ token: { id, name, scopes, createdAt }, isOwn }: { token: TokenInfo; isOwn: boolean }): VNode {
  const { zone } = useDashboard().account;
  const revoke = (
    <FormDialog
      title="Revoke this token?"
      submitLabel="Revoke"
      isDestructive
      submit={() => call("DELETE /v1/tokens/{id}", { id }).then(() => "The token is revoked.")}
    >
      <p class="muted">
        Anything that uses <Name name={name} /> stops working at once, and browsers that it signed in are signed out.
      </p>
      {isOwn && (
        <p class="notice warning">
          This token signed this browser in. If you have no other, only the Worker’s admin can restore your access.
        </p>
      )}
    </FormDialog>
  );
  return (
    <ListItem title={<bdi>{name}</bdi>} text={`May ${scopes.join(", ")} · created ${formatDay(createdAt, zone)}`}>
      <DialogButton class="quiet" subject={name} dialog={revoke}>
        Revoke…
      </DialogButton>
    </ListItem>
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
              Signed in with the token “<bdi>{tokens.find((token) => token.id === tokenId)?.name}</bdi>” · used{" "}
              {formatDay(usedAt, zone)}
            </p>
          </div>
          {!current && (
            <ChangeButton
              class="quiet"
              subject={browser}
              change={() => call("DELETE /v1/sessions/{id}", { id }).then(() => "That browser is signed out.")}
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
    const [tokens, sessions] = await Promise.all([call("GET /v1/tokens", {}), call("GET /v1/sessions", {})]);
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
        <p class="muted small">A QR code signs your phone in.</p>
        <PhoneSignIn />
      </Card>
    </div>
  );
}

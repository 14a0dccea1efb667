// Signs in with the admin token or a user's token, and makes an account if one is needed.
//
// The token is only in memory, until the form is gone. It is exchanged for a sign-in link, so no token is replaced.

import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Output } from "../../../sync/internal.js";
import { callWith, codeOf, signIn } from "../api.js";
import { useAction } from "../components/action.js";
import { Check, Field, type Fields, onSubmit, Select } from "../components/form.js";
import { ErrorNotice } from "../components/states.js";
import { formatDay } from "../format.js";
import { parseFragment } from "../route.js";
import { browserZone, zoneOptions } from "../settings/zones.js";

type User = Output<"users">["users"][number];

interface Props {
  readonly isNewWorker: boolean;
  readonly wasDeleted: boolean;
  /** The account that this browser was last signed in to. */
  readonly lastUserId: string | undefined;
  onSignedIn(): void;
}

const NEW_ACCOUNT = "new";

function ZoneField(): VNode {
  return <Select label="Your time zone" name="zone" options={zoneOptions(browserZone())} selected={browserZone()} />;
}

function AccountChoice({ users, preferred }: { users: readonly User[]; preferred: string | undefined }): VNode {
  const [chosen, setChosen] = useState(preferred);
  const choice = (id: string, label: string, hint: string): VNode => (
    <label key={id} class="check">
      <input
        type="radio"
        name="account"
        value={id}
        required
        checked={id === chosen}
        onChange={() => setChosen(id)}
        ref={id === (preferred ?? users[0]?.id) ? focus : null}
      />
      <span>
        <bdi>{label}</bdi>
        <small class="muted small">{hint}</small>
      </span>
    </label>
  );
  return (
    <>
      <fieldset class="field choices">
        <legend>Which account?</legend>
        {users.map(({ id, name, createdAt }) =>
          choice(id, name ?? "No name", `Created ${formatDay(createdAt, browserZone())} · ${id.slice(0, 8)}`),
        )}
        {choice(NEW_ACCOUNT, "A new account", "It has a ledger of its own.")}
      </fieldset>
      {chosen === NEW_ACCOUNT && (
        <>
          <Field label="Name">
            <input name="name" required maxLength={128} autocomplete="off" />
          </Field>
          <ZoneField />
        </>
      )}
    </>
  );
}

function focus(element: HTMLElement | null): void {
  element?.focus();
}

function requireSendable(token: string): void {
  if (/^[!-~]+$/.test(token)) return;
  throw new Error(
    "A token cannot have spaces, accents or other such characters. If your ADMIN_TOKEN has some, set a new one.",
  );
}

function explainRefusal(error: unknown, isUsersToken: boolean): unknown {
  if (codeOf(error) === "FORBIDDEN") return new Error("That token may not read steps, so it cannot sign in.");
  if (codeOf(error) !== "UNAUTHORIZED") return error;
  return new Error(
    isUsersToken
      ? "That token is revoked, or is not from this Worker."
      : "That is not this Worker’s admin token. Check that you gave ADMIN_TOKEN, and not SECRET_KEY.",
  );
}

export function TokenForm({ isNewWorker, wasDeleted, lastUserId, onSignedIn }: Props): VNode {
  const [choice, setChoice] = useState<{ token: string; users: User[]; preferred: string | undefined }>();
  const createdId = useRef<string | undefined>(undefined);

  /** A second attempt, after a lost connection, does not make a second account. */
  const createAccount = async (token: string, { text }: Fields): Promise<string> => {
    const input = { zone: text("zone") || browserZone(), name: text("name") || undefined };
    createdId.current ??= (await callWith(token, "POST /v1/users", input)).id;
    // The address may still be that of the deleted account's Settings.
    if (wasDeleted) location.hash = "#/";
    return createdId.current;
  };

  /** Undefined if the admin must choose first. */
  const chooseAccount = async (token: string, fields: Fields): Promise<string | undefined> => {
    if (choice) return fields.text("account") === NEW_ACCOUNT ? createAccount(token, fields) : fields.text("account");
    const { users } = await callWith(token, "GET /v1/users", {});
    if (users.length === 0 || createdId.current) return createAccount(token, fields);
    const wantsNew = wasDeleted || fields.text("add") !== "";
    if (users.length === 1 && !wantsNew) return users[0]?.id;
    setChoice({ token, users, preferred: wantsNew ? NEW_ACCOUNT : users.find(({ id }) => id === lastUserId)?.id });
    return undefined;
  };

  const { run, isBusy, error } = useAction(async (fields: Fields) => {
    const token = choice?.token ?? fields.text("token");
    requireSendable(token);
    const isUsersToken = token.startsWith("sw_");
    const getLink = async (): Promise<Output<"userSignInLink"> | undefined> => {
      if (isUsersToken) return callWith(token, "POST /v1/sign-in-links", {});
      const id = await chooseAccount(token, fields);
      return id === undefined ? undefined : callWith(token, "POST /v1/users/{id}/sign-in-link", { id });
    };
    const link = await getLink().catch((error: unknown) => Promise.reject(explainRefusal(error, isUsersToken)));
    if (link === undefined) return;
    await signIn(parseFragment(new URL(link.url).hash).link ?? "");
    onSignedIn();
  });

  // With "post", the token stays out of the address even if the browser submits the form by itself.
  return (
    <form method="post" class="stack" onSubmit={onSubmit(run)}>
      {choice ? (
        <AccountChoice {...choice} />
      ) : (
        <>
          <Field label="Admin token">
            <input type="password" name="token" required autocomplete="current-password" />
          </Field>
          {isNewWorker && <ZoneField />}
          {!isNewWorker && !wasDeleted && (
            <Check name="add" label="Add an account" hint="For another person. Each has a ledger of their own." />
          )}
        </>
      )}
      <ErrorNotice error={error} />
      <button type="submit" class="primary" aria-disabled={isBusy}>
        {isNewWorker && !choice ? "Create my ledger" : "Continue"}
      </button>
    </form>
  );
}

// The dialogs that connect each kind of destination.

import type { VNode } from "preact";
import { call } from "../api.js";
import { FormDialog, SecretDialog } from "../components/dialog.js";
import { Check, Field, type Fields } from "../components/form.js";

const SECRET_BYTES = 32;

const historyOf = ({ text }: Fields): boolean => text("history") !== "";

function HistoryCheck(): VNode {
  return (
    <Check
      name="history"
      label="Send my whole history too"
      hint="It replaces the values that those days have there. Otherwise only today and later days are sent."
    />
  );
}

function GoogleFitDialog(): VNode {
  const submit = async (fields: Fields): Promise<undefined> => {
    location.assign((await call("POST /v1/destinations/google-fit/connect", { history: historyOf(fields) })).url);
  };
  return (
    <FormDialog title="Connect Google Fit" submitLabel="Continue to Google" submit={submit}>
      <p class="muted">Google asks for your permission, and sends you back here.</p>
      <p class="notice warning">
        Google supports Fit’s API only until the end of 2026. Your steps stay here after that.
      </p>
      <HistoryCheck />
    </FormDialog>
  );
}

function IntervalsIcuDialog(): VNode {
  const submit = async (fields: Fields): Promise<string> => {
    const { state, problem } = await call("POST /v1/destinations", {
      kind: "intervals-icu",
      apiKey: fields.text("key"),
      history: historyOf(fields),
    });
    return state === "ok" ? "intervals.icu is added." : `The key is saved, but could not be checked. ${problem}`;
  };
  return (
    <FormDialog title="Connect intervals.icu" submitLabel="Connect" submit={submit}>
      <p class="muted">Find the API key there under Settings, Developer Settings. It is stored encrypted.</p>
      <Field label="API key">
        <input name="key" type="password" required maxLength={200} autocomplete="off" />
      </Field>
      <HistoryCheck />
    </FormDialog>
  );
}

function WebhookDialog(): VNode {
  const submit = async (fields: Fields): Promise<string | VNode> => {
    const generated = `whsec_${btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(SECRET_BYTES))))}`;
    const secret = fields.text("secret") || generated;
    await call("POST /v1/destinations", {
      kind: "webhook",
      name: fields.text("name") || undefined,
      url: fields.text("url"),
      secret,
      history: historyOf(fields),
    });
    if (secret !== generated) return "The webhook is added.";
    const text = "Give the receiver this secret, so that it can verify messages.";
    return <SecretDialog title="The webhook is added" text={text} secret={secret} />;
  };
  return (
    <FormDialog title="Add a webhook" submitLabel="Add" submit={submit}>
      <Field label="Address">
        <input name="url" type="url" required maxLength={2000} placeholder="https://" />
      </Field>
      <Field label="Name, if you want one">
        <input name="name" maxLength={128} autocomplete="off" />
      </Field>
      <Field label="Secret, if the receiver has chosen one">
        <input name="secret" type="password" autocomplete="off" placeholder="whsec_…" />
      </Field>
      <HistoryCheck />
    </FormDialog>
  );
}

/** Unless `several` is true, adding a kind again replaces its credentials and keeps its backlog. */
export const DESTINATION_KINDS = [
  {
    kind: "google-fit",
    name: "Google Fit",
    text: "Your steps by the quarter-hour, for as long as Google keeps its API.",
    Dialog: GoogleFitDialog,
    several: false,
  },
  {
    kind: "intervals-icu",
    name: "intervals.icu",
    text: "Each day’s total, in its wellness entry.",
    Dialog: IntervalsIcuDialog,
    several: false,
  },
  {
    kind: "webhook",
    name: "Webhook",
    text: "A signed message when a day changes or a device goes quiet.",
    Dialog: WebhookDialog,
    several: true,
  },
] as const;

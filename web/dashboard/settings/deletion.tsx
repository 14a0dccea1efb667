import type { VNode } from "preact";
import { type Input, titleOf } from "../../../sync/internal.js";
import { call } from "../api.js";
import { DialogButton } from "../components/action.js";
import { FormDialog } from "../components/dialog.js";
import { DateFields, datesOf, Field, type Fields, Select } from "../components/form.js";
import { Card, ListItem } from "../components/page.js";
import { useDashboard } from "../context.js";
import { counted } from "../format.js";
import { DeletionDialog } from "../sources/deletion-dialog.js";

function ConfirmDaysDialog({ query }: { query: Input<"deleteSteps"> }): VNode {
  const submit = async (): Promise<string> =>
    `Deleted ${counted((await call("DELETE /v1/steps", query)).intervals, "interval")}.`;
  return (
    <DeletionDialog
      title="Delete these days?"
      submitLabel="Delete permanently"
      query={query}
      warning="Their steps are deleted at your destinations too. Reading a device again does not bring them back."
      submit={submit}
    />
  );
}

function DeleteDaysDialog(): VNode {
  const { sources, today } = useDashboard();
  const names = sources.map(({ name }) => {
    const title = titleOf(name, sources);
    // Two sources may have the same title, and a deletion must not be a guess.
    return [name, title === name ? name : `${title} (${name})`] as const;
  });
  const submit = async (fields: Fields): Promise<VNode> => {
    // Untrimmed, since a name may begin or end with a space.
    const source = fields.all("source")[0] || undefined;
    return <ConfirmDaysDialog query={{ ...datesOf(fields), source }} />;
  };
  return (
    <FormDialog title="Delete some days" submitLabel="Show what will go" submit={submit}>
      <p class="muted">Every interval that overlaps these days is deleted. You see its steps first.</p>
      <DateFields today={today.date} required />
      <Select label="Source" name="source" options={[["", "All sources"], ...names]} />
    </FormDialog>
  );
}

function DeleteAccountDialog(): VNode {
  const { showSignedOut } = useDashboard();
  const submit = async ({ text }: Fields): Promise<undefined> => {
    if (text("word").toLowerCase() !== "delete") throw new Error("Type the word “delete” to confirm.");
    await call("DELETE /v1/account", {});
    showSignedOut("deleted");
  };
  return (
    <DeletionDialog
      title="Delete your account?"
      submitLabel="Delete everything"
      query={{}}
      warning="All your steps, tokens and destinations are deleted permanently. Export first if you want to keep anything."
      submit={submit}
    >
      <Field label="Type “delete” to confirm">
        <input name="word" required autocomplete="off" autocapitalize="none" />
      </Field>
    </DeletionDialog>
  );
}

export function Deletion(): VNode {
  return (
    <Card title="Delete">
      <ul class="list">
        <ListItem title="Some days" text="From one source or all, such as a day that a ring spent in the wash.">
          <DialogButton class="danger" subject="some days" dialog={<DeleteDaysDialog />}>
            Delete…
          </DialogButton>
        </ListItem>
        <ListItem
          title="The account"
          text="Everything that is stored here. Steps already sent to destinations stay there."
        >
          <DialogButton class="danger" subject="the account" dialog={<DeleteAccountDialog />}>
            Delete…
          </DialogButton>
        </ListItem>
      </ul>
    </Card>
  );
}

import type { ComponentChildren, VNode } from "preact";
import type { Input, Output } from "../../../sync/internal.js";
import { call } from "../api.js";
import { DayTable } from "../components/day-table.js";
import { FormDialog, type FormDialogProps } from "../components/dialog.js";
import { Await, StaleNotice } from "../components/states.js";
import { useLoaded } from "../context.js";
import { counted } from "../format.js";
import { forgetHistory } from "../steps/history.js";

type Query = Input<"previewDeletion">;

function Preview({ query, preview }: { query: Query; preview: Output<"previewDeletion"> }): VNode {
  const { intervals, steps, days } = preview;
  const isOutside = ({ date }: { date: string }): boolean => date < (query.from ?? date) || date > (query.to ?? date);
  return (
    <>
      <p role="status">
        {intervals === 0
          ? "There are no steps to delete."
          : `This deletes ${counted(steps, "step")} on ${counted(days.length, "day")}.`}
      </p>
      {days.some(isOutside) && (
        <p class="notice warning">
          Some of these steps are on other days than you chose, because an interval is always deleted whole.
        </p>
      )}
      <DayTable days={days} heading="Steps to delete" />
    </>
  );
}

interface Props extends Pick<FormDialogProps, "title" | "submitLabel" | "submit"> {
  readonly query: Query;
  /** The text above the preview. */
  readonly warning: ComponentChildren;
  /** The fields below the preview. */
  readonly children?: ComponentChildren;
}

/**
 * Shows the days and steps that a deletion would remove. It cannot be confirmed until they are shown, or have failed
 * to load: people must be able to delete their data even then.
 */
export function DeletionDialog({ query, warning, children, submit, ...form }: Props): VNode {
  const loaded = useLoaded(JSON.stringify(query), () => call("GET /v1/previews/deletion", query));
  return (
    <FormDialog
      {...form}
      submit={(fields) => submit(fields).finally(forgetHistory)}
      isDestructive
      isWaiting={!loaded.isCurrent}
    >
      <p class="muted">{warning}</p>
      {loaded.error && loaded.value === undefined ? (
        <StaleNotice role="alert">
          The steps that will go cannot be shown. {loaded.error.message} You can still delete them.
        </StaleNotice>
      ) : (
        <Await loaded={loaded} height="6rem">
          {(preview) => <Preview query={query} preview={preview} />}
        </Await>
      )}
      {children}
    </FormDialog>
  );
}

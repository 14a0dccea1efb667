// Adds steps to a day by hand, changes them, or takes them back.

import type { VNode } from "preact";
import { addDays, BY_HAND_SOURCE } from "../../../sync/internal.js";
import { call } from "../api.js";
import { FormDialog } from "../components/dialog.js";
import { Field, type Fields } from "../components/form.js";
import { Await } from "../components/states.js";
import { useDashboard, useLoaded } from "../context.js";
import { counted, formatDate, formatNumber } from "../format.js";
import { parseSteps } from "../typed-steps.js";
import { forgetHistory } from "./history.js";

/** The day's interval is found by its key. After a change of zone, it may start up to two dates away. */
async function addedSteps(date: string): Promise<number> {
  const query = { source: BY_HAND_SOURCE, from: addDays(date, -2), to: addDays(date, 2) };
  return (await call("GET /v1/intervals", query)).intervals.find(({ key }) => key === date)?.steps ?? 0;
}

/** The field appears after the dialog has opened, so the browser does not focus it. */
function focusField(input: HTMLInputElement | null): void {
  input?.focus();
  input?.select();
}

export function ByHandDialog({ date }: { date: string }): VNode {
  const source = useDashboard().sources.find(({ name }) => name === BY_HAND_SOURCE);
  const added = useLoaded(date, async () => (source ? addedSteps(date) : 0));
  const submit = async ({ text }: Fields): Promise<string> => {
    const steps = parseSteps(text("steps"));
    if (steps === 0 && added.value === 0) return "Nothing was added.";
    const day = await call("POST /v1/steps/by-hand", { date, steps }).finally(forgetHistory);
    const change = steps === 0 ? "The added steps are taken back" : `${counted(steps, "step")} added by hand`;
    return `${change}. The day now has ${formatNumber(day.steps)}.`;
  };
  return (
    <FormDialog title="Add steps by hand" submitLabel="Save" submit={submit} isWaiting={added.value === undefined}>
      <p class="muted">
        For a walk on <strong>{formatDate(date, "full")}</strong> that nothing counted. These steps come on top of all
        others.
      </p>
      <Await loaded={added} height="4.25rem">
        {(steps) => (
          <>
            <Field label="Steps">
              <input
                ref={focusField}
                name="steps"
                inputMode="numeric"
                autocomplete="off"
                required
                defaultValue={steps > 0 ? formatNumber(steps) : ""}
              />
            </Field>
            {steps > 0 && (
              <p class="muted small">
                This replaces the {counted(steps, "step")} that you added before. Type 0 to take them back.
              </p>
            )}
          </>
        )}
      </Await>
      {source?.excluded && (
        <p class="notice warning">
          Steps added by hand are left out of the totals. You can count them again in Sources.
        </p>
      )}
    </FormDialog>
  );
}

import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Input, Output } from "../../../sync/internal.js";
import { call } from "../api.js";
import { useAction } from "../components/action.js";
import { DayTable } from "../components/day-table.js";
import { FormDialog } from "../components/dialog.js";
import { Check, Field, type Fields, onSubmit, Select } from "../components/form.js";
import { Card } from "../components/page.js";
import { useDashboard } from "../context.js";
import { counted, formatDate, formatNumber } from "../format.js";
import { parseSteps } from "../typed-steps.js";
import { zoneOptions } from "./zones.js";

function MoveDialog({ preview, save }: { preview: Output<"previewZone">; save(): Promise<string> }): VNode {
  return (
    <FormDialog title="Move steps to other days?" submitLabel="Change the zone" submit={save}>
      <p>
        The new zone moves {counted(preview.steps, "step")} from {counted(preview.days.length, "day")} to the day before
        or after.
      </p>
      <p class="muted">
        They are known only as daily totals, so they are spread evenly over the hours. Changing the zone back undoes
        this.
      </p>
      <DayTable days={preview.days} heading="Steps that move" />
    </FormDialog>
  );
}

export function Preferences(): VNode {
  const { account, refresh, announce, showDialog } = useDashboard();
  const { goal, zone } = account;
  const lastGoal = account.pastGoals.at(-1);
  // Only the edited fields are saved. The others may have been changed elsewhere since the page showed them.
  const edited = useRef(new Set<string>()).current;
  const goalInput = useRef<HTMLInputElement>(null);
  // Once a person has typed in an input, the browser ignores a new default value.
  useEffect(() => {
    if (goalInput.current && !edited.has("goal")) goalInput.current.value = String(goal);
  }, [goal]);
  const save = async (changes: Input<"updateAccount">): Promise<string> => {
    await call("PATCH /v1/account", changes);
    edited.clear();
    return "Saved.";
  };
  const saveOrAsk = async ({ text }: Fields): Promise<void> => {
    const changes = {
      goal: edited.has("goal") ? parseSteps(text("goal")) : undefined,
      pastGoals: text("everyDay") ? [] : undefined,
      zone: edited.has("zone") ? text("zone") : undefined,
    };
    const preview = changes.zone && (await call("GET /v1/previews/zone", { zone: changes.zone }));
    if (preview && preview.steps > 0) return showDialog(<MoveDialog preview={preview} save={() => save(changes)} />);
    const message = await save(changes);
    await refresh();
    announce(message);
  };
  const { run, isBusy } = useAction((fields: Fields) =>
    saveOrAsk(fields).catch(({ message }: Error) => announce(message, "bad")),
  );
  return (
    <Card title="Goal and time zone">
      <form
        class="stack"
        onSubmit={onSubmit(run)}
        onInput={({ target }) => edited.add((target as HTMLInputElement).name)}
      >
        <div class="pair">
          <Field label="Steps a day">
            <input ref={goalInput} name="goal" inputMode="numeric" autocomplete="off" required defaultValue={goal} />
          </Field>
          <Select label="Time zone" name="zone" options={zoneOptions(zone)} selected={zone} />
        </div>
        <p class="muted small">
          A new goal applies from today on. A new zone changes when each day begins, past days too. No steps are lost.
        </p>
        {lastGoal && (
          <Check
            name="everyDay"
            label="Use this goal for past days too"
            hint={`The goal was ${formatNumber(lastGoal.goal)} until ${formatDate(lastGoal.until, "dayAndYear")}. This forgets all earlier goals, and changes past streaks.`}
          />
        )}
        <div class="row">
          <button type="submit" class="primary" aria-disabled={isBusy}>
            Save
          </button>
        </div>
      </form>
    </Card>
  );
}

import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Input, Output } from "../../../sync/internal.js";
import { call } from "../api.js";
import { useAction } from "../components/action.js";
import { DayTable } from "../components/day-table.js";
import { FormDialog } from "../components/dialog.js";
import { Field, type Fields, onSubmit, Select } from "../components/form.js";
import { Card } from "../components/page.js";
import { useDashboard } from "../context.js";
import { counted } from "../format.js";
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
      goal: edited.has("goal") ? Number(text("goal")) : undefined,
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
            <input ref={goalInput} name="goal" type="number" required min={1} max={100_000} defaultValue={goal} />
          </Field>
          <Select label="Time zone" name="zone" options={zoneOptions(zone)} selected={zone} />
        </div>
        <p class="muted small">
          Both apply to past days too. A new zone changes when each day begins. No steps are lost.
        </p>
        <div class="row">
          <button type="submit" class="primary" aria-disabled={isBusy}>
            Save
          </button>
        </div>
      </form>
    </Card>
  );
}

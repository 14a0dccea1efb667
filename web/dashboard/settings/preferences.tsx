import type { VNode } from "preact";
import { call } from "../api.js";
import { useChange } from "../components/action.js";
import { Field, type Fields, onSubmit, Select } from "../components/form.js";
import { Card } from "../components/page.js";
import { useDashboard } from "../context.js";

export function Preferences(): VNode {
  const { goal, zone } = useDashboard().account;
  const zones = [...new Set([zone, "UTC", ...Intl.supportedValuesOf("timeZone")])].sort();
  const zoneOptions = zones.map((name) => [name, name.replaceAll("_", " ")] as const);
  const { run, isBusy } = useChange(async ({ text }: Fields) => {
    await call("PATCH /v1/account", { goal: Number(text("goal")), zone: text("zone") });
    return "Saved.";
  });
  return (
    <Card title="Goal and time zone">
      <form class="stack" onSubmit={onSubmit(run)}>
        <div class="pair">
          <Field label="Steps a day">
            <input name="goal" type="number" required min={1} max={100_000} defaultValue={goal} />
          </Field>
          <Select label="Time zone" name="zone" options={zoneOptions} selected={zone} />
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

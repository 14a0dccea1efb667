import type { VNode } from "preact";
import type { Input } from "../../../sync/internal.js";
import { call, exportUrl } from "../api.js";
import { useDashboard } from "../context.js";
import { useChange } from "../parts/action.js";
import { DateFields, datesOf, Field, type Fields, submitting } from "../parts/form.js";
import { Card } from "../parts/frame.js";
import { Icon } from "../parts/icon.js";

/** The browser itself fetches it, straight to disk, so its size is no matter. */
async function download(fields: Fields): Promise<string> {
  const { from, to } = datesOf(fields);
  const query = { by: fields.text("by"), format: fields.text("format"), from: from || undefined, to: to || undefined };
  // A download that fails tells the page nothing, so the Worker and the session are tried first.
  await call("account", {});
  Object.assign(document.createElement("a"), { href: exportUrl(query as Input<"export">), download: "" }).click();
  return "The download has begun.";
}

export function Export(): VNode {
  const { run, isBusy } = useChange(download);
  return (
    <Card title="Export">
      <form class="stack" onSubmit={submitting(run)}>
        <div class="pair">
          <Field label="Detail">
            <select name="by">
              <option value="interval">Intervals</option>
              <option value="hour">By hour</option>
              <option value="day">By day</option>
            </select>
          </Field>
          <Field label="Format">
            <select name="format">
              <option value="csv">CSV</option>
              <option value="jsonl">JSON Lines</option>
            </select>
          </Field>
        </div>
        <DateFields today={useDashboard().today.date} required={false} />
        <p class="muted small">Without dates you get everything. An export of intervals can be imported again.</p>
        <div class="row">
          <button type="submit" class="primary" aria-disabled={isBusy}>
            <Icon name="download" />
            Download
          </button>
        </div>
      </form>
    </Card>
  );
}

import type { VNode } from "preact";
import type { Input } from "../../../sync/internal.js";
import { call, exportUrl } from "../api.js";
import { useChange } from "../components/action.js";
import { DateFields, datesOf, type Fields, onSubmit, Select } from "../components/form.js";
import { Icon } from "../components/icon.js";
import { Card } from "../components/page.js";
import { useDashboard } from "../context.js";

const DETAILS = Object.entries({ interval: "Intervals", hour: "By hour", day: "By day" });
const FORMATS = Object.entries({ csv: "CSV", jsonl: "JSON Lines" });

/** The browser downloads the file straight to disk, so it can be of any size. */
async function download(fields: Fields): Promise<string> {
  const { from, to } = datesOf(fields);
  const query = { by: fields.text("by"), format: fields.text("format"), from: from || undefined, to: to || undefined };
  // The page is not told when a download fails, so check the Worker and the session first.
  await call("GET /v1/account", {});
  Object.assign(document.createElement("a"), { href: exportUrl(query as Input<"export">), download: "" }).click();
  return "The download has begun.";
}

export function Export(): VNode {
  const { run, isBusy } = useChange(download);
  return (
    <Card title="Export">
      <form class="stack" onSubmit={onSubmit(run)}>
        <div class="pair">
          <Select label="Detail" name="by" options={DETAILS} />
          <Select label="Format" name="format" options={FORMATS} />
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

// Uploads the outbox. A row leaves the outbox only when the Worker has accepted or refused that row.

import { counted, StepwireError } from "../../common/index.js";
import type { Interval } from "../../sync/index.js";
import { utcText } from "../../sync/internal.js";
import type { AgentContext } from "./context.js";
import { setAsideEvent } from "./events.js";
import type { OutboxRow } from "./store/outbox.js";

const ROWS_PER_UPLOAD = 500;

function intervalOf({ start, end, steps, observedMs, key }: OutboxRow): Interval {
  return { start: utcText(start), end: utcText(end), steps, observedAt: utcText(observedMs), ...(key && { key }) };
}

/** Resolves to whether the source may have more rows. */
async function uploadBatch(context: AgentContext, source: string, signal: AbortSignal): Promise<boolean> {
  const { sql, client, outbox, onEvent } = context;
  const rows = outbox.oldest(source, ROWS_PER_UPLOAD);
  const heartbeat = outbox.heartbeatOf(source);
  if (rows.length === 0 && heartbeat === undefined) return false;
  const heard = heartbeat && { heardAt: utcText(heartbeat.heardMs), battery: heartbeat.battery ?? undefined };
  const { accepted, refused } = await client.upload({ source, intervals: rows.map(intervalOf), ...heard }, { signal });
  const refusedRows = refused.flatMap(({ index, reason }) => {
    const row = rows[index];
    return row ? { ...row, subject: `row ${row.id}`, reason: `The Worker refused them: ${reason}` } : [];
  });
  sql.transaction(() => {
    for (const row of refusedRows) outbox.setAside(source, row);
    outbox.remove(source, rows, heartbeat);
  });
  for (const row of refusedRows) onEvent(setAsideEvent(source, row));
  const message =
    rows.length === 0
      ? "No new steps. Told the Worker that the device answered."
      : `Uploaded ${counted(accepted, "interval")}.`;
  onEvent({ type: "uploaded", source, intervals: accepted, message });
  return rows.length === ROWS_PER_UPLOAD;
}

export async function uploadOutbox(context: AgentContext, signal: AbortSignal): Promise<void> {
  let firstError: StepwireError | undefined;
  for (const source of context.outbox.sourcesToUpload()) {
    try {
      while (await uploadBatch(context, source, signal));
    } catch (error) {
      // Status 422 means that the Worker refuses this one source. The other sources must still be uploaded.
      if (!(error instanceof StepwireError && "status" in error && error.status === 422)) throw error;
      firstError ??= error;
    }
  }
  if (firstError) throw firstError;
}

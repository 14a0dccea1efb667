// Uploads the outbox. A row leaves the outbox only when the Worker has accepted or refused that row.

import { counted, StepwireError } from "../common/index.js";
import type { Interval } from "../sync/index.js";
import { utcText } from "../sync/internal.js";
import type { AgentContext } from "./context.js";
import { setAsideEvent } from "./events.js";
import { setAsideDamagedIntervals } from "./store/damage.js";
import type { OutboxRow } from "./store/outbox.js";

const ROWS_PER_UPLOAD = 500;

function intervalOf({ start, end, steps, observedMs, key }: OutboxRow): Interval {
  return { start: utcText(start), end: utcText(end), steps, observedAt: utcText(observedMs), ...(key && { key }) };
}

function describeUpload(sent: number, stored: number, deleted: number, waiting: number): string {
  if (sent === 0) return "No new steps. Told the Worker that the device answered.";
  const uploaded = `Uploaded ${counted(stored, "interval")}${waiting > 0 ? `, with ${waiting.toLocaleString("en-US")} to go` : ""}.`;
  if (deleted === 0) return uploaded;
  const dropped = `The ledger dropped ${counted(deleted, "interval")}, because those steps were deleted from this source.`;
  const advice =
    'Later steps still count. To load the deleted ones again, give the device another name with --source, or "source" in agent.json.';
  return `${stored > 0 ? `${uploaded} ` : ""}${dropped} ${advice}`;
}

/** Resolves to whether the source may have more rows. */
async function uploadBatch(context: AgentContext, source: string, signal: AbortSignal): Promise<boolean> {
  const { sql, client, outbox, catchUp, onEvent } = context;
  const rows = outbox.oldest(source, ROWS_PER_UPLOAD);
  if (setAsideDamagedIntervals(context, rows)) return true;
  const heartbeat = outbox.heartbeatOf(source);
  if (rows.length === 0 && heartbeat === undefined) return false;
  const heard = heartbeat && { heardAt: utcText(heartbeat.heardMs), battery: heartbeat.battery ?? undefined };
  const upload = { source, intervals: rows.map(intervalOf), ...heard, ...catchUp.prepareUpload(source) };
  const { accepted, refused, deleted = 0, mark } = await client.upload(upload, { signal });
  const refusedRows = refused.flatMap(({ index, reason }) => {
    const row = rows[index];
    return row ? { ...row, subject: `row ${row.id}`, reason: `The Worker refused them: ${reason}` } : [];
  });
  const hasGoneBack = mark !== undefined && mark < (upload.checkpoint?.after ?? 0);
  const notices = sql.transaction(() => {
    for (const row of refusedRows) {
      outbox.setAside(source, row);
      outbox.discard(row);
    }
    outbox.markSent(source, rows, heartbeat);
    return mark === undefined ? [] : catchUp.noteLedgerMark(source, mark);
  });
  for (const event of [...refusedRows.map((row) => setAsideEvent(source, row)), ...notices]) onEvent(event);
  // The outbox has filled with old rows. This batch is among them, and is reported when it is sent again.
  if (hasGoneBack) return true;
  const intervals = accepted - deleted;
  const message = describeUpload(rows.length, intervals, deleted, outbox.countOf(source));
  onEvent({ type: "uploaded", source, intervals, ...(deleted > 0 && { deleted }), message });
  return rows.length === ROWS_PER_UPLOAD;
}

export async function uploadOutbox(context: AgentContext, signal: AbortSignal): Promise<void> {
  while (setAsideDamagedIntervals(context, context.outbox.firstRows()));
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

// Sends the outbox. A row leaves it only when the Worker has answered for that row.

import { counted, StepwireError } from "../../common/index.js";
import type { Interval } from "../../sync/index.js";
import { utcText } from "../../sync/internal.js";
import { type SettlerParts, setAsideEvent } from "./converter.js";
import type { OutboxRow } from "./store/outbox.js";

const ROWS_PER_UPLOAD = 500;

type Parts = Pick<SettlerParts, "sql" | "client" | "outbox" | "report">;

function intervalOf({ start, end, steps, observedMs, key }: OutboxRow): Interval {
  return { start: utcText(start), end: utcText(end), steps, observedAt: utcText(observedMs), ...(key && { key }) };
}

/** Resolves to whether there may be more. */
async function uploadBatch(
  { sql, client, outbox, report }: Parts,
  source: string,
  signal: AbortSignal,
): Promise<boolean> {
  const rows = outbox.oldest(source, ROWS_PER_UPLOAD);
  const heartbeat = outbox.heartbeatOf(source);
  if (rows.length === 0 && heartbeat === undefined) return false;
  const hearing = heartbeat && { heardAt: utcText(heartbeat.heardMs), battery: heartbeat.battery ?? undefined };
  const { accepted, refused } = await client.upload(
    { source, intervals: rows.map(intervalOf), ...hearing },
    { signal },
  );
  const refusals = refused.flatMap(({ index, reason }) => {
    const row = rows[index];
    return row ? { ...row, subject: `row ${row.id}`, reason: `The Worker refused them: ${reason}` } : [];
  });
  sql.transaction(() => {
    for (const refusal of refusals) outbox.setAside(source, refusal);
    outbox.answered(source, rows, heartbeat);
  });
  for (const refusal of refusals) report(setAsideEvent(source, refusal));
  const message =
    rows.length === 0
      ? "No new steps. The Worker knows that it was heard."
      : `Uploaded ${counted(accepted, "interval")}.`;
  report({ type: "uploaded", source, intervals: accepted, message });
  return rows.length === ROWS_PER_UPLOAD;
}

export async function uploadAll(parts: Parts, signal: AbortSignal): Promise<void> {
  let refusal: StepwireError | undefined;
  for (const source of parts.outbox.sourcesWithNews()) {
    try {
      while (await uploadBatch(parts, source, signal));
    } catch (error) {
      // What the Worker holds against one source must not hold up the others.
      if (!(error instanceof StepwireError && "status" in error && error.status === 422)) throw error;
      refusal ??= error;
    }
  }
  if (refusal) throw refusal;
}

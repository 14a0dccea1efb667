// Shows the days and steps that a change would touch, before the change is made.

import { counted, StepwireError } from "../../common/index.js";
import type { Output } from "../../sync/internal.js";
import { table } from "./table.js";

/** A longer list shows only so many days at each end, so that the question after it stays on the screen. */
const DAYS_AT_EACH_END = 7;

const TOO_OLD = "This Worker is too old to show what would change. Deploy the current version.";

/** Resolves to undefined if the Worker is too old to have previews. A dry run then fails. */
export async function previewIfPossible<Preview>(
  request: Promise<Preview>,
  { dryRun }: { readonly dryRun?: boolean },
): Promise<Preview | undefined> {
  try {
    return await request;
  } catch (cause) {
    if (!(cause instanceof StepwireError && cause.code === "NOT_FOUND" && cause.message.includes("no such route")))
      throw cause;
    if (dryRun) throw new StepwireError("NOT_FOUND", `${TOO_OLD} Nothing was changed.`, { cause });
    return undefined;
  }
}

/** The table of days, if there are any, and then the sentence. A dry run lists every day. */
export function withDays(
  { days }: Output<"previewZone">,
  sentence: string,
  { dryRun }: { readonly dryRun?: boolean },
): string {
  const rows = days.map(({ date, steps }) => [date, steps.toLocaleString("en-US")]);
  const hidden = dryRun ? 0 : rows.length - 2 * DAYS_AT_EACH_END;
  if (hidden > 1) rows.splice(DAYS_AT_EACH_END, hidden, [counted(hidden, "more day"), "…"]);
  return rows.length === 0 ? sentence : `${table(rows, [1])}\n${sentence}`;
}

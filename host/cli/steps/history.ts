import { addDays, dateAt, type Period, utcText } from "../../../sync/days.js";
import type { Steps } from "../../../sync/schemas.js";
import { clientFor } from "../client.js";
import type { DataOptions } from "../data-folder.js";
import { result, table } from "../output.js";

const BAR_WIDTH = 40;
const DAYS_BY_DEFAULT: Readonly<Record<Period, number>> = { hour: 1, day: 14, week: 84, month: 365 };
const LABEL_LENGTH: Readonly<Record<Period, number>> = { hour: 16, day: 10, week: 10, month: 7 };

export interface HistoryOptions extends DataOptions {
  readonly from?: string;
  readonly to?: string;
  readonly by: Period;
  readonly zone?: string;
  readonly source?: string;
  readonly googleFit?: boolean;
}

export function chart({ total, buckets }: Steps, by: Period): string {
  const most = Math.max(1, ...buckets.map(({ steps }) => steps));
  const rows = buckets.map(({ start, steps }) => [
    start.slice(0, LABEL_LENGTH[by]).replace("T", " "),
    steps.toLocaleString("en-US"),
    "█".repeat(Math.ceil((BAR_WIDTH * steps) / most)),
  ]);
  return table([...rows, ["Total", total.toLocaleString("en-US")]], [1]);
}

/** A last date that is no date is left for the Worker to explain. */
function firstDate(to: string, by: Period): string {
  const date = to.slice(0, 10);
  const ms = Date.parse(date);
  return Number.isFinite(ms) && utcText(ms).startsWith(`${date}T`) ? addDays(date, 1 - DAYS_BY_DEFAULT[by]) : to;
}

export async function history(options: HistoryOptions): Promise<void> {
  const client = clientFor(options);
  const { by, source } = options;
  const zone = options.zone ?? (await client.call("account")).zone;
  const to = options.to ?? dateAt(Date.now(), zone);
  const from = options.from ?? firstDate(to, by);
  const steps = options.googleFit
    ? await client.call("googleFitSteps", { from, to, zone })
    : await client.steps({ from, to, zone, by, source });
  result(options, steps, chart(steps, by));
}

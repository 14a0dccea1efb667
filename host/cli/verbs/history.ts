import { type Command, Option } from "commander";
import { counted } from "../../../common/index.js";
import {
  addDays,
  dateAt,
  type Goals,
  goalOn,
  PERIODS,
  type Period,
  type Steps,
  utcText,
} from "../../../sync/internal.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { withData, zoneName } from "../flags.js";
import { result } from "../output.js";
import { table } from "../table.js";

const BAR_WIDTH = 40;
const EIGHTHS = ["", ..."▏▎▍▌▋▊▉"];
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const DAYS_BY_DEFAULT: Readonly<Record<Period, number>> = { hour: 1, day: 14, week: 84, month: 365 };
const LABEL_LENGTH: Readonly<Record<Period, number>> = { hour: 16, day: 10, week: 10, month: 7 };

interface HistoryOptions extends DataOptions {
  readonly from?: string;
  readonly to?: string;
  readonly by: Period;
  readonly zone?: string;
  readonly source?: string;
  readonly googleFit?: boolean;
}

export function declare(command: Command): void {
  withData(command)
    .option("--from <date>", "the first date (default: two weeks back)")
    .option("--to <date>", "the last date (default: today)")
    .addOption(new Option("--by <period>", "the length of a bar's period").choices(PERIODS).default("day"))
    .option("--zone <zone>", "the time zone (default: the account's)", zoneName)
    .option("--source <name>", "count only this source")
    .addOption(new Option("--google-fit", "show Google Fit's own daily totals instead").conflicts(["source", "by"]))
    .action(history);
}

function labelOf(start: string, by: Period): string {
  const label = start.slice(0, LABEL_LENGTH[by]).replace("T", " ");
  return by === "day" ? `${label} ${WEEKDAYS[new Date(label).getUTCDay()]}` : label;
}

/** An hour that comes twice, because the clocks go back, is told apart by its offset from UTC. */
function labelsOf(buckets: Steps["buckets"], by: Period): string[] {
  const counts = new Map<string, number>();
  for (const { start } of buckets) counts.set(labelOf(start, by), (counts.get(labelOf(start, by)) ?? 0) + 1);
  return buckets.map(({ start }) => {
    const label = labelOf(start, by);
    return counts.get(label) === 1 ? label : `${label} ${start.slice(-"+00:00".length)}`;
  });
}

/** Rounds up to an eighth of a column, so that even a single step is visible. */
function barOf(columns: number): string {
  const eighths = Math.ceil(8 * columns);
  return "█".repeat(eighths >> 3) + (EIGHTHS[eighths % 8] as string);
}

/** Days that reach the goal are ticked. The bars shrink to fit a terminal of `columns`. */
function chart({ total, buckets }: Steps, by: Period, goals: Goals, columns = Number.POSITIVE_INFINITY): string {
  const most = Math.max(1, ...buckets.map(({ steps }) => steps));
  const isMet = ({ start, steps }: Steps["buckets"][number]): boolean =>
    by === "day" && steps >= goalOn(start.slice(0, 10), goals);
  const figure = (steps: number): string => steps.toLocaleString("en-US");
  const labels = labelsOf(buckets, by);
  const besideBar = Math.max(0, ...labels.map(({ length }) => length)) + `  ${figure(total)}   ✓`.length;
  const width = Math.max(1, Math.min(BAR_WIDTH, columns - besideBar));
  const rows = buckets.map((bucket, index) => [
    labels[index] as string,
    figure(bucket.steps),
    barOf((width * bucket.steps) / most) + (isMet(bucket) ? " ✓" : ""),
  ]);
  const met = buckets.filter(isMet).length;
  const [goal = goals.goal, ...others] = new Set(buckets.map(({ start }) => goalOn(start.slice(0, 10), goals)));
  const key =
    met === 0
      ? ""
      : `✓ ${others.length > 0 ? "The goal" : figure(goal)} on ${met} of ${counted(buckets.length, "day")}`;
  return table([...rows, ["Total", figure(total), key]], [1]);
}

/** The default for `from`. An invalid `to` is passed on unchanged, so that the Worker reports the error. */
function firstDate(to: string, by: Period): string {
  const date = to.slice(0, 10);
  const ms = Date.parse(date);
  return Number.isFinite(ms) && utcText(ms).startsWith(`${date}T`) ? addDays(date, 1 - DAYS_BY_DEFAULT[by]) : to;
}

async function history(options: HistoryOptions): Promise<void> {
  const client = clientFor(options);
  const { by, source } = options;
  const account = await client.call("account");
  const { zone = account.zone } = options;
  const to = options.to ?? dateAt(Date.now(), zone);
  const from = options.from ?? firstDate(to, by);
  const steps = options.googleFit
    ? await client.call("googleFitSteps", { from, to, zone })
    : await client.steps({ from, to, zone, by, source });
  result(options, steps, chart(steps, by, account, process.stdout.columns || undefined));
}

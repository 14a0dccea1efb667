// The JSON files of Health Auto Export. sync/feeds/ reads their rows, as it does for the app's pushes.

import { quote, StepwireError } from "../../../common/index.js";
import {
  DAY_MS,
  type ExportSample,
  GROUPINGS,
  type Grouping,
  groupingOf,
  isPossiblePace,
  MINUTE_MS,
  parseExportRow,
  ROWS_THAT_SHOW_GROUPING,
  requireGrouping,
  rowsOfSamples,
  runningRounder,
  STEP_METRIC,
} from "../../../sync/internal.js";
import { parseTimestamp } from "../../tables/index.js";
import type { DayPart } from "../held-days.js";
import type { FileContext, Importer } from "../importer.js";
import { asObject, eachJsonValue, jsonStartOf } from "../json.js";
import { badImport } from "../options.js";
import type { RecordSet } from "../record-set.js";

const FLAG = "--grouping";
/** The keys of "data". Any of them may come first, and fill the start of the file. */
const SECTION =
  /"(metrics|workouts|stateOfMind|medications|symptoms|cycleTracking|ecg|heartRateNotifications)"\s*:\s*\[/;
/** How many objects and lists are around a metric's own keys. */
const METRIC_DEPTH = 4;

type Row = [start: number, end: number, quantity: number];
type Day = { readonly grouping: Grouping; readonly rows: Row[] };

const isRefusal = (error: unknown): error is StepwireError =>
  error instanceof StepwireError && error.code === "FEED_REFUSED";

interface MetricVisitor {
  onName(metric: number, name: unknown): void;
  onRow(metric: number, row: unknown): void;
  isDone?(): boolean;
}

/** Metrics are numbered from 1. Only one row is in memory at a time. */
function eachMetric(context: FileContext, visitor: MetricVisitor): Promise<void> {
  let [metric, current]: [number, unknown] = [0, undefined];
  const paths = ["$.data.metrics.*.name", "$.data.metrics.*.data.*"];
  let lastRow: unknown;
  const place = (): string =>
    lastRow === undefined ? "before its first row" : `after a row of ${quote(String(asObject(lastRow).date))}`;
  return eachJsonValue(context, { paths, place, isDone: visitor.isDone }, ({ value, parent, stack }) => {
    const isName = stack.length === METRIC_DEPTH;
    const owner = isName ? parent : stack[METRIC_DEPTH]?.value;
    if (owner !== current) [metric, current] = [metric + 1, owner];
    if (isName) return visitor.onName(metric, value);
    lastRow = value;
    visitor.onRow(metric, value);
  });
}

/** The app writes keys in any order. If the steps come before their metric's name, the file is read a second time. */
async function eachStepRow(context: FileContext, visit: (metric: number, row: unknown) => void): Promise<void> {
  const missed = new Set<number>();
  let [stepMetric, lastWithRows] = [0, 0];
  await eachMetric(context, {
    onName(metric, name) {
      if (name !== STEP_METRIC) return;
      stepMetric = metric;
      if (lastWithRows === metric) missed.add(metric);
    },
    onRow(metric, row) {
      lastWithRows = metric;
      if (metric === stepMetric) visit(metric, row);
    },
  });
  if (missed.size === 0) return;
  await eachMetric(context, {
    onName: (metric) => missed.delete(metric),
    onRow: (metric, row) => missed.has(metric) && visit(metric, row),
    isDone: () => missed.size === 0,
  });
}

function sampleOf(context: FileContext, row: unknown): ExportSample | undefined {
  const { workspace, file } = context;
  try {
    const sample = parseExportRow(row, workspace.clock);
    if (!sample) workspace.setAside("a row with no count", 0, () => `${file.name}, at ${asObject(row).date}`);
    return sample;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    context.reject(error.message.replace(/\.$/, ""));
    return undefined;
  }
}

/** One or two rows may lie on whole hours by chance, and one at midnight may be anything from a minute to a month. */
function showsGrouping(samples: readonly ExportSample[], shown: Grouping): boolean {
  if (shown === "minutes" || samples.length >= ROWS_THAT_SHOW_GROUPING) return true;
  if (samples.every(({ quantity }) => isPossiblePace(quantity, MINUTE_MS))) return false;
  const [first, second] = samples;
  return shown === "hours" || (!!first && !!second && second.startMs - first.startMs < 6 * DAY_MS);
}

function groupingIn(context: FileContext, samples: readonly ExportSample[]): Grouping {
  const longest = groupingOf(samples);
  const shown = GROUPINGS.find((grouping) => grouping === longest);
  if (shown && showsGrouping(samples, shown)) return shown;
  const { grouping } = context.options;
  if (shown && grouping === undefined) {
    const choices = shown === "days" ? "days, hours or minutes" : "hours or minutes";
    context.ask(`it has too few rows to show how long each is. Give the app's Time Grouping with ${FLAG} ${choices}.`);
  }
  return requireGrouping(samples, grouping, FLAG);
}

/** Takes the largest count of each time, and only then rounds. The larger of two roundings would add steps. */
function combine(parts: readonly DayPart<Day>[]): void {
  for (const grouping of GROUPINGS) {
    const largest = new Map<number, { readonly set: RecordSet; readonly row: Row }>();
    for (const { set, part } of parts.filter((each) => each.part.grouping === grouping)) {
      for (const row of part.rows) if (row[2] > (largest.get(row[0])?.row[2] ?? 0)) largest.set(row[0], { set, row });
    }
    const round = runningRounder();
    for (const { set, row } of [...largest.values()].sort((a, b) => a.row[0] - b.row[0])) {
      const [start, end, quantity] = row;
      set.addInterval(start, end, round(quantity));
    }
  }
}

function daysOf(context: FileContext, samples: ExportSample[]): Map<number, Day> {
  samples.sort((a, b) => a.startMs - b.startMs);
  const grouping = groupingIn(context, samples);
  const days = new Map<number, Day>();
  for (const [index, { start, end, group = 0 }] of rowsOfSamples(
    samples,
    grouping,
    context.workspace.clock,
  ).entries()) {
    if (!days.has(group)) days.set(group, { grouping, rows: [] });
    days.get(group)?.rows.push([start, end, (samples[index] as ExportSample).quantity]);
  }
  return days;
}

async function readSteps(context: FileContext): Promise<void> {
  const metrics = new Map<number, ExportSample[]>();
  let hasLocalTimes: boolean | undefined;
  await eachStepRow(context, (metric, row) => {
    const sample = sampleOf(context, row);
    if (sample === undefined) return;
    // Steps that are not summarised can be millions of rows, so they are refused at the first.
    if (groupingOf([sample]) === "none") requireGrouping([sample], undefined, FLAG);
    hasLocalTimes ??= parseTimestamp(String(asObject(row).date), "ymd")?.offsetMs === undefined;
    if (!metrics.has(metric)) metrics.set(metric, []);
    metrics.get(metric)?.push(sample);
  });
  if (metrics.size === 0) return context.skip("a file of Health Auto Export without Step Count");
  const days = [...metrics.values()].flatMap((samples) => [...daysOf(context, samples)]);
  const set = context.records({ family: "health-auto-export", isRoundedTogether: true });
  if (hasLocalTimes) set.hasLocalTimes = set.source.dependsOnZone = true;
  for (const [day, part] of days) context.heldDays.add(set, day, part, combine);
}

export const healthAutoExport: Importer = {
  format: "Health Auto Export",
  recognises: ({ head }) => jsonStartOf(head).startsWith("{") && /"data"\s*:\s*\{/.test(head) && SECTION.test(head),
  read: (context) =>
    readSteps(context).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      if (!context.options.skipBad) throw badImport(context.file.name, error.message, error);
      context.skip(error.message);
    }),
};

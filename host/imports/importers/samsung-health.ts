// Samsung Health's CSV files. Two of them have, for each day, a row for each device and a row for all devices merged.
// The merged count is larger than that of any one device. A third file has the minutes of the last few weeks.

import { DAY_MS, MINUTE_MS } from "../../../sync/internal.js";
import { instantOf, isFilled, parseNumber, type Row } from "../../tables/index.js";
import { readRows } from "../csv/cells.js";
import { type Sheet, sheetsIn } from "../csv/sheet.js";
import type { ExportFile } from "../export-file.js";
import { type FileContext, fingerprint, type Importer } from "../importer.js";
import type { RecordSet } from "../record-set.js";

const family = "samsung-health";
const RANK = { trend: 0, summary: 1, deviceTrend: 2, deviceSummary: 3, minutes: 4 };
const MERGED_SOURCE_TYPE = -2;
/** The largest error in a Unix time that has been rounded to six digits. */
const SIX_DIGITS_ERROR_MS = 5e6;
const STEP_TYPES = /(step_daily_trend|pedometer_day_summary|pedometer_step_count)$/;
const TYPE_LINE = /^[^\w\n]*com\.samsung\.s?health\.([\w.]+)/m;

/** Names may have a prefix such as "com.samsung.health.step_count.". */
function columnOf({ names }: Sheet, name: string): number {
  return names.findIndex((other) => other.replace(/^com samsung health step count /, "") === name);
}

function stepsSheet(file: ExportFile): Sheet | undefined {
  const kinds = [
    ["day time", "source type", "count"],
    ["day time", "source info", "step count"],
    ["start time", "time offset", "count", "walk step"],
  ];
  const isMinutes = /step_count$/.test(TYPE_LINE.exec(file.head)?.[1] ?? "");
  return sheetsIn(file).find((sheet) => {
    const has = (name: string): boolean => columnOf(sheet, name) >= 0;
    return kinds.some((names) => names.every(has)) || (isMinutes && has("start time") && has("count"));
  });
}

function deviceSet(context: FileContext, sheet: Sheet, row: Row, rank: number): RecordSet {
  const label = row[columnOf(sheet, "deviceuuid")]?.trim() ?? "";
  return context.records({ family, device: `device-${fingerprint(label)}`, label, rank });
}

/** `day_time` is UTC's midnight of the local date. Rounded by a spreadsheet to 1.73975E+12, it still gives the day. */
function roundedDay(cell: string): number | undefined {
  const ms = [parseNumber(cell, "."), parseNumber(cell, ",")].find((value) => value > 1e11);
  const day = Math.round((ms ?? Number.NaN) / DAY_MS);
  const isTooCoarse = /^\s*\d([.,]\d{0,4})?e/i.test(cell) && Math.abs((ms ?? 0) - day * DAY_MS) > SIX_DIGITS_ERROR_MS;
  return ms === undefined || isTooCoarse ? undefined : day;
}

async function readDays(context: FileContext, sheet: Sheet): Promise<void> {
  const [type, info] = [columnOf(sheet, "source type"), columnOf(sheet, "source info")];
  const isTrend = type >= 0;
  const columns = { time: columnOf(sheet, "day time"), steps: columnOf(sheet, isTrend ? "count" : "step count") };
  await readRows(context, sheet, { ...columns, byDay: true }, ({ cells: row, count, timestamp }) => {
    const steps = count();
    const day = roundedDay(row[columns.time] ?? "") ?? timestamp(columns.time)?.day;
    if (steps === undefined || day === undefined) return;
    const isMerged = isTrend
      ? [parseNumber(row[type] ?? "", "."), parseNumber(row[type] ?? "", ",")].includes(MERGED_SOURCE_TYPE)
      : isFilled(row[info]) && /\.json|\{/.test(row[info]);
    const set = isMerged
      ? context.records({ family, rank: isTrend ? RANK.trend : RANK.summary })
      : deviceSet(context, sheet, row, isTrend ? RANK.deviceTrend : RANK.deviceSummary);
    set.addDay(day, steps);
  });
}

async function readMinutes(context: FileContext, sheet: Sheet): Promise<void> {
  const columns = { time: columnOf(sheet, "start time"), steps: columnOf(sheet, "count") };
  const endColumn = columnOf(sheet, "end time");
  await readRows(context, sheet, { ...columns, byDay: false }, ({ cells: row, count, timestamp }) => {
    const utcIn = (column: number): number => {
      const stamp = timestamp(column);
      return instantOf(stamp && { ...stamp, timeMs: stamp.timeMs ?? 0 }, 0);
    };
    const [steps, start] = [count(), utcIn(columns.time)];
    const end = isFilled(row[endColumn]) ? utcIn(endColumn) : start + MINUTE_MS;
    if (steps !== undefined && !Number.isNaN(start + end))
      deviceSet(context, sheet, row, RANK.minutes).addInterval(start, end, steps);
  });
}

export const samsungHealth: Importer = {
  format: "Samsung Health",
  recognises: (file) => TYPE_LINE.exec(file.head)?.index === 0 || stepsSheet(file) !== undefined,
  async read(context) {
    const sheet = stepsSheet(context.file);
    if (sheet === undefined && STEP_TYPES.test(TYPE_LINE.exec(context.file.head)?.[1] ?? "")) {
      return context.reject("it is a Samsung Health file of steps, but lacks the usual columns");
    }
    if (sheet === undefined) return context.skip("a Samsung Health file of something other than steps");
    await (columnOf(sheet, "day time") >= 0 ? readDays : readMinutes)(context, sheet);
  },
};

// Samsung Health's CSV files. Two have a row for each day and device and one more for all devices merged, which is more
// than any one of them. A third has the minutes of the last few weeks.

import { DAY_MS, MINUTE_MS } from "../../../sync/internal.js";
import { parseNumber } from "../../text/numbers.js";
import type { Row } from "../../text/rows.js";
import { eachRow } from "../csv/data-rows.js";
import { filled, type Sheet, sheetsIn } from "../csv/sheet.js";
import { spellingOf } from "../csv/spelling.js";
import type { ExportFile } from "../export-file.js";
import { fingerprint, type Importer, type Reading } from "../importer.js";
import type { Part } from "../part.js";
import { instantOf } from "../stamps.js";

const family = "samsung-health";
const RANK = { trend: 0, summary: 1, deviceTrend: 2, deviceSummary: 3, minutes: 4 };
const MERGED_SOURCE_TYPE = -2;
/** The most by which a time since 1970 moves when it is rounded to six digits. */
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

function devicePart(reading: Reading, sheet: Sheet, row: Row, rank: number): Part {
  const label = row[columnOf(sheet, "deviceuuid")]?.trim() ?? "";
  return reading.part({ family, device: `device-${fingerprint(label)}`, label, rank });
}

/** `day_time` is UTC's midnight of the local date. A spreadsheet may round it to 1.73975E+12, which is still nearest to that. */
function roundedDay(cell: string): number | undefined {
  const ms = [parseNumber(cell, "."), parseNumber(cell, ",")].find((value) => value > 1e11);
  const day = Math.round((ms ?? Number.NaN) / DAY_MS);
  const isTooCoarse = /^\s*\d([.,]\d{0,4})?e/i.test(cell) && Math.abs((ms ?? 0) - day * DAY_MS) > SIX_DIGITS_ERROR_MS;
  return ms === undefined || isTooCoarse ? undefined : day;
}

async function readDays(reading: Reading, sheet: Sheet): Promise<void> {
  const [type, info] = [columnOf(sheet, "source type"), columnOf(sheet, "source info")];
  const isTrend = type >= 0;
  const columns = { time: columnOf(sheet, "day time"), steps: columnOf(sheet, isTrend ? "count" : "step count") };
  const spelling = await spellingOf(reading, sheet, { ...columns, byDay: true });
  await eachRow(reading, sheet, columns, (row, line) => {
    const steps = spelling.count(row, line);
    const day = roundedDay(row[columns.time] ?? "") ?? spelling.stamp(row, columns.time, line)?.day;
    if (steps === undefined || day === undefined) return;
    const isMerged = isTrend
      ? [parseNumber(row[type] ?? "", "."), parseNumber(row[type] ?? "", ",")].includes(MERGED_SOURCE_TYPE)
      : filled(row[info]) && /\.json|\{/.test(row[info]);
    const part = isMerged
      ? reading.part({ family, rank: isTrend ? RANK.trend : RANK.summary })
      : devicePart(reading, sheet, row, isTrend ? RANK.deviceTrend : RANK.deviceSummary);
    part.addDay(day, steps);
  });
}

async function readMinutes(reading: Reading, sheet: Sheet): Promise<void> {
  const columns = { time: columnOf(sheet, "start time"), steps: columnOf(sheet, "count") };
  const endColumn = columnOf(sheet, "end time");
  const spelling = await spellingOf(reading, sheet, { ...columns, byDay: false });
  await eachRow(reading, sheet, columns, (row, line) => {
    const utcIn = (column: number): number => {
      const stamp = spelling.stamp(row, column, line);
      return instantOf(stamp && { ...stamp, timeMs: stamp.timeMs ?? 0 }, 0);
    };
    const [steps, start] = [spelling.count(row, line), utcIn(columns.time)];
    const end = filled(row[endColumn]) ? utcIn(endColumn) : start + MINUTE_MS;
    if (steps !== undefined && !Number.isNaN(start + end))
      devicePart(reading, sheet, row, RANK.minutes).addInterval(start, end, steps);
  });
}

export const samsungHealth: Importer = {
  format: "Samsung Health",
  recognises: (file) => TYPE_LINE.exec(file.head)?.index === 0 || stepsSheet(file) !== undefined,
  async read(reading) {
    const sheet = stepsSheet(reading.file);
    if (sheet === undefined && STEP_TYPES.test(TYPE_LINE.exec(reading.file.head)?.[1] ?? "")) {
      return reading.bad("it is a Samsung Health file of steps, but lacks the columns that those have");
    }
    if (sheet === undefined) return reading.skip("a Samsung Health file of something other than steps");
    await (columnOf(sheet, "day time") >= 0 ? readDays : readMinutes)(reading, sheet);
  },
};

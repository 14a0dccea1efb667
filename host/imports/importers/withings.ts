// Withings' export. Its tables have the same columns for every measure, so only a file's name tells which it holds.

import { quote } from "../../../common/index.js";
import { DAY_MS } from "../../../sync/internal.js";
import { instantOf, isFilled } from "../../tables/index.js";
import { readRows } from "../csv/cells.js";
import { hasColumns, type Sheet, sheetImporter, sheetsIn } from "../csv/sheet.js";
import type { ExportFile } from "../export-file.js";
import type { FileContext } from "../importer.js";
import { asNumber } from "../json.js";

const family = "withings";
const DAILY_NAME = /aggregates[-_ ]([a-z]+(?:_[a-z]+)*)/i;
const RAW_NAME = /(?<![a-z])raw[-_ ]([a-z]+(?:_[a-z]+)*)/i;

const measureOf = ({ baseName }: ExportFile, pattern: RegExp): string | undefined =>
  pattern.exec(baseName)?.[1]?.toLowerCase();

/** Skips the file if its name gives another measure. */
function holdsSteps(context: FileContext, pattern: RegExp): boolean {
  const measure = measureOf(context.file, pattern) ?? "steps";
  if (measure.split("_").includes("steps")) return true;
  context.skip(`by its name, a Withings table of ${measure.replaceAll("_", " ")}, and not of steps`);
  return false;
}

function dailySheet(file: ExportFile): Sheet | undefined {
  if (measureOf(file, DAILY_NAME) === undefined) return undefined;
  return sheetsIn(file).find((sheet) => hasColumns(sheet, "date", "value"));
}

export const withingsDays = sheetImporter("Withings' daily totals", dailySheet, async (context, sheet) => {
  if (!holdsSteps(context, DAILY_NAME)) return;
  const set = context.records({ family, rank: 0 });
  const columns = { time: sheet.names.indexOf("date"), steps: sheet.names.indexOf("value") };
  await readRows(context, sheet, { ...columns, byDay: true }, ({ count, timestamp, line }) => {
    const steps = count();
    const stamp = steps === undefined ? undefined : timestamp(columns.time);
    if (steps === undefined || stamp === undefined) return;
    if (stamp.day === undefined) context.reject(`line ${line} has a time but no date`);
    else set.addDay(stamp.day, steps);
  });
});

function rawSheet(file: ExportFile): Sheet | undefined {
  if (measureOf(file, RAW_NAME) === undefined) return undefined;
  return sheetsIn(file).find((sheet) => hasColumns(sheet, "start", "duration", "value"));
}

/** Reads a cell such as "[60,60,120]". */
function numbersIn(cell: string): number[] {
  const list = cell.replace(/^\s*\[|\]\s*$/g, "");
  return isFilled(list) ? list.split(",").map(asNumber) : [];
}

/** A row is a series of periods, each of which begins where the one before it ends. */
export const withingsRaw = sheetImporter("Withings' raw records", rawSheet, async (context, sheet) => {
  if (!holdsSteps(context, RAW_NAME)) return;
  const set = context.records({ family, rank: 1 });
  const columns = { time: sheet.names.indexOf("start"), steps: sheet.names.indexOf("value") };
  const duration = sheet.names.indexOf("duration");
  await readRows(context, sheet, { ...columns, byDay: false }, ({ cells, timestamp, line }) => {
    const stamp = timestamp(columns.time);
    if (stamp === undefined) return;
    const [seconds, counts] = [numbersIn(cells[duration] ?? ""), numbersIn(cells[columns.steps] ?? "")];
    let start = instantOf(stamp);
    if (Number.isNaN(start)) {
      return context.reject(`line ${line} has ${quote(cells[columns.time])}, which is not a time with an offset`);
    }
    if (seconds.length !== counts.length || [...seconds, ...counts].some(Number.isNaN)) {
      return context.reject(`line ${line} does not have two lists of numbers, with a duration for each count`);
    }
    for (const [index, steps] of counts.entries()) {
      const end = start + Math.round((seconds[index] as number) * 1000);
      // The daily table goes by the wearer's own date, which may not be the date in the import's zone.
      set.addInterval(start, end, steps, Math.floor((start + (stamp.offsetMs ?? 0)) / DAY_MS));
      start = end;
    }
  });
});

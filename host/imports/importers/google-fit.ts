// Google Takeout's Fit folder, which has each day up to six times: by the quarter-hour, as a total, in two merged
// streams, and in several for each device.

import { DAY_MS, offsetText } from "../../../sync/internal.js";
import { parseTimestamp } from "../../tables/index.js";
import { columnNamed, NO_STEPS_COLUMN, stepsColumns } from "../csv/names.js";
import { looksLikeTimestamp, type Sheet, sheetImporter, sheetsIn } from "../csv/sheet.js";
import { dayOfFile, readStepRows } from "../csv/step-rows.js";
import type { ExportFile } from "../export-file.js";
import { type FileContext, fingerprint, type Importer } from "../importer.js";
import { asNumber, asObject, eachJsonItem, jsonStartOf } from "../json.js";
import type { RecordTraits } from "../record-set.js";

const FIT = { family: "google-fit", origin: "google-fit" } as const;
const RANK = {
  quarters: 0,
  summary: 1,
  quartersElsewhere: 2,
  estimated: 3,
  merged: 4,
  topLevel: 5,
  derived: 6,
  raw: 7,
};
const DELTA = "com.google.step_count.delta";

const FIT_PATH =
  /Takeout[\\/](Google[ \u00a0\ufffd])?Fit[\\/]|(Daily activity metrics|Daily Summaries|T.gliche Aktivit.tswerte)[^\\/]*([\\/][^\\/]*)?$/i;
const FIT_COLUMN = /^(move minutes count|heart points|heart minutes|kardiopunkte|anzahl der aktivitatsminuten)$/;

/** The units identify the table in any language: three speeds in (m/s), or durations in (ms). */
function fitSheet(file: ExportFile): Sheet | undefined {
  if (/Takeout[\\/](Fitbit|Google Health)[\\/]/.test(file.name)) return undefined;
  return sheetsIn(file).find(({ header, names, sample }) => {
    const count = (unit: RegExp): number => header.filter((cell) => unit.test(cell)).length;
    const hasUnits = count(/\((m\/s|м\/с)\)/) === 3 || (count(/\((ms|мс)\)/) > 0 && count(/\((kcal|ккал)\)/) > 0);
    const hasFitNames = names.includes("step count") && count(/^\s*(Distance \(m\)|Calories \(kcal\))/) > 0;
    const isInFitFolder =
      FIT_PATH.test(file.name.normalize("NFC")) && sample.some((row) => row.some(looksLikeTimestamp));
    return hasUnits || hasFitNames || isInFitFolder || names.some((name) => FIT_COLUMN.test(name));
  });
}

function isByTimeOfDay({ sample }: Sheet): boolean {
  return sample.some((row) => row.slice(0, 3).some((cell) => /^\s*\d\d?:\d\d/.test(cell)));
}

/** Google leaves out columns with no data. But a summary in an unknown language may have steps under another name. */
function lacksSteps({ options: { stepsColumn } }: FileContext, sheet: Sheet): boolean {
  const { names, header } = sheet;
  const hasSteps = stepsColumn === undefined ? stepsColumns(names).length > 0 : columnNamed(header, stepsColumn) >= 0;
  const isKnownLanguage = stepsColumn === undefined && names.some((name) => FIT_COLUMN.test(name));
  return !hasSteps && (isKnownLanguage || isByTimeOfDay(sheet));
}

/** Quarter-hours of another zone would overlap the totals of the days around them, so the day's total is preferred. */
function rankOfQuarters(context: FileContext, { sample }: Sheet, column: number): number {
  const offsets = sample.map((row) => parseTimestamp(row[column] ?? "", "ymd")?.offsetMs);
  const written = offsets.find((ms) => ms !== undefined);
  const midnight = dayOfFile(context) * DAY_MS;
  const { clock, warnings } = context.workspace;
  if (written === undefined) return RANK.quarters;
  if ([midnight, midnight + DAY_MS].some((ms) => clock.offsetAt(ms - written) === written)) return RANK.quarters;
  const advice = "Their totals are taken where there are any. To keep the quarter-hours, give their zone with --zone.";
  warnings.add(`Google Fit has days at UTC${offsetText(written)}, which is not the time in ${clock.zone}. ${advice}`);
  return RANK.quartersElsewhere;
}

async function readCsv(context: FileContext, sheet: Sheet): Promise<void> {
  if (lacksSteps(context, sheet)) return context.skip(NO_STEPS_COLUMN);
  await readStepRows(context, sheet, ({ start: { date, clock = 0 } }) => {
    const rank = date === undefined ? rankOfQuarters(context, sheet, clock) : RANK.summary;
    const set = context.records({ ...FIT, rank });
    return () => set;
  });
}

function daySheet(file: ExportFile): Sheet | undefined {
  const sheet = fitSheet(file);
  return sheet && isByTimeOfDay(sheet) ? sheet : undefined;
}

export const fitDay = sheetImporter("Google Fit's quarter-hours", daySheet, readCsv);
export const fitSummary = sheetImporter("Google Fit's daily totals", fitSheet, readCsv);

/** A stream is named "type:data type:app:maker:model:uid:stream", where the app or the device may be missing. */
function traitsOf(stream: string): RecordTraits {
  const [type, , ...rest] = (stream.split("<-")[0] as string).split(":");
  const name = rest.pop();
  if (name === "estimated_steps") return { ...FIT, rank: RANK.estimated };
  if (name === "merge_step_deltas") return { ...FIT, rank: RANK.merged };
  const rank = name === "top_level" ? RANK.topLevel : type === "derived" ? RANK.derived : RANK.raw;
  if (name === "user_input") return { ...FIT, rank, device: "typed-in" };
  // A stream that is derived from another has its device in the other stream's name.
  const origin = rest.length >= 3 ? rest : (stream.split("<-")[1]?.split(":").slice(2, -1) ?? rest);
  const label = origin.slice(-3, origin.length >= 3 ? -1 : undefined).join(" ");
  return { ...FIT, rank, label, device: `device-${fingerprint(origin.slice(-3).join(":"))}` };
}

async function streamOf(context: FileContext): Promise<string> {
  let stream = /"Data Source"\s*:\s*"([^"\\]*)"/.exec(context.file.head)?.[1];
  if (stream !== undefined) return stream;
  await eachJsonItem(context, "$.Data Source", (value) => {
    stream = String(value);
  });
  return stream ?? "";
}

export const fitJson: Importer = {
  format: "Google Fit's streams",
  recognises: ({ head }) => jsonStartOf(head).startsWith("{") && /"Data (Source|Points)"\s*:/.test(head),
  async read(context) {
    const stream = await streamOf(context);
    const dataType = stream.split(":")[1];
    if (dataType === "com.google.step_count.cumulative")
      return context.skip("a running count of steps that other streams also hold");
    if (dataType !== DELTA) return context.skip("a Google Fit stream of something other than steps");
    const set = context.records(traitsOf(stream));
    await eachJsonItem(context, "$.Data Points.*", (item, index) => {
      const { startTimeNanos, endTimeNanos, fitValue } = asObject(item);
      const { intVal, fpVal } = asObject(asObject(asObject(fitValue)[0]).value);
      const [start, end] = [Math.round(asNumber(startTimeNanos) / 1e6), Math.round(asNumber(endTimeNanos) / 1e6)];
      const steps = asNumber(intVal ?? fpVal);
      if (Number.isNaN(start + end + steps)) context.reject(`point ${index} lacks its start, its end or its value`);
      else set.addInterval(start, end, steps);
    });
  },
};

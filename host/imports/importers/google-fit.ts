// Google Takeout's Fit folder, which has each day up to six times: by the quarter-hour, as a total, in two merged
// streams, and in several for each device.

import { DAY_MS, offsetText } from "../../../sync/internal.js";
import { layoutOf } from "../csv/layout.js";
import { NO_STEPS_COLUMN, plainName, stepsColumns } from "../csv/names.js";
import { hasNoRows, looksLikeStamp, type Sheet, sheetsIn } from "../csv/sheet.js";
import { dayOfFile, readStepRows } from "../csv/step-rows.js";
import type { ExportFile } from "../export-file.js";
import { fingerprint, type Importer, type Reading } from "../importer.js";
import { asNumber, asObject, eachJsonItem, jsonStartOf } from "../json.js";
import type { PartTraits } from "../part.js";
import { parseStamp } from "../stamps.js";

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
  /Takeout[\\/](Google[ \u00a0])?Fit[\\/]|(Daily activity metrics|Daily Summaries|Tägliche Aktivitätswerte)[^\\/]*([\\/][^\\/]*)?$/i;
const FIT_COLUMN = /^(move minutes count|heart points|heart minutes|kardiopunkte|anzahl der aktivitatsminuten)$/;

/** In any language it has its units: three speeds in (m/s), or durations in (ms). */
function fitSheet(file: ExportFile): Sheet | undefined {
  if (/Takeout[\\/]Fitbit[\\/]/.test(file.name)) return undefined;
  return sheetsIn(file).find(({ header, names, sample }) => {
    const count = (unit: RegExp): number => header.filter((cell) => unit.test(cell)).length;
    const hasUnits = count(/\((m\/s|м\/с)\)/) === 3 || (count(/\((ms|мс)\)/) > 0 && count(/\((kcal|ккал)\)/) > 0);
    const isNamedSo = names.includes("step count") && count(/^\s*(Distance \(m\)|Calories \(kcal\))/) > 0;
    const isThere = FIT_PATH.test(file.name.normalize("NFC")) && sample.some((row) => row.some(looksLikeStamp));
    return hasUnits || isNamedSo || isThere || names.some((name) => FIT_COLUMN.test(name));
  });
}

function isByTimeOfDay({ sample }: Sheet): boolean {
  return sample.some((row) => row.slice(0, 3).some((cell) => /^\s*\d\d?:\d\d/.test(cell)));
}

/** A file has only the columns for which something was recorded. But a summary in another language may just call it otherwise. */
function lacksSteps({ options: { stepsColumn } }: Reading, sheet: Sheet): boolean {
  const { names } = sheet;
  const hasSteps =
    stepsColumn === undefined
      ? stepsColumns(names).length > 0
      : /^\d+$/.test(stepsColumn) || names.includes(plainName(stepsColumn));
  const isKnownLanguage = stepsColumn === undefined && names.some((name) => FIT_COLUMN.test(name));
  return !hasSteps && (isKnownLanguage || isByTimeOfDay(sheet));
}

/** Quarter-hours of another zone would overlap the totals of the days around them, so the day's own total comes first. */
function rankOfQuarters(reading: Reading, { sample }: Sheet, column: number): number {
  const written = sample.map((row) => parseStamp(row[column] ?? "", "ymd")?.offsetMs).find((ms) => ms !== undefined);
  const midnight = dayOfFile(reading) * DAY_MS;
  const { clock, findings } = reading;
  if (written === undefined) return RANK.quarters;
  if ([midnight, midnight + DAY_MS].some((ms) => clock.offsetAt(ms - written) === written)) return RANK.quarters;
  const advice = "Their totals are taken where there are any. To keep the quarter-hours, give their zone with --zone.";
  findings.warnings.add(
    `Google Fit has days at UTC${offsetText(written)}, which is not the time in ${clock.zone}. ${advice}`,
  );
  return RANK.quartersElsewhere;
}

async function readCsv(reading: Reading): Promise<void> {
  const sheet = fitSheet(reading.file) as Sheet;
  if (lacksSteps(reading, sheet)) return reading.skip(NO_STEPS_COLUMN);
  if (hasNoRows(sheet, reading.file)) return;
  const layout = layoutOf(reading, sheet);
  const { date, clock = 0 } = layout.start;
  const part = reading.part({
    ...FIT,
    rank: date === undefined ? rankOfQuarters(reading, sheet, clock) : RANK.summary,
  });
  await readStepRows(reading, sheet, layout, () => part);
}

export const fitDay: Importer = {
  format: "Google Fit's quarter-hours",
  recognises(file) {
    const sheet = fitSheet(file);
    return sheet !== undefined && isByTimeOfDay(sheet);
  },
  read: readCsv,
};

export const fitSummary: Importer = {
  format: "Google Fit's daily totals",
  recognises: (file) => fitSheet(file) !== undefined,
  read: readCsv,
};

/** A stream is named "type:data type:app:maker:model:uid:stream", where the app or the device may be missing. */
function traitsOf(stream: string): PartTraits {
  const [type, , ...rest] = (stream.split("<-")[0] as string).split(":");
  const name = rest.pop();
  if (name === "estimated_steps") return { ...FIT, rank: RANK.estimated };
  if (name === "merge_step_deltas") return { ...FIT, rank: RANK.merged };
  const rank = name === "top_level" ? RANK.topLevel : type === "derived" ? RANK.derived : RANK.raw;
  if (name === "user_input") return { ...FIT, rank, device: "typed-in" };
  // A stream that is derived from another has its device in that one's name.
  const origin = rest.length >= 3 ? rest : (stream.split("<-")[1]?.split(":").slice(2, -1) ?? rest);
  const label = origin.slice(-3, origin.length >= 3 ? -1 : undefined).join(" ");
  return { ...FIT, rank, label, device: `device-${fingerprint(origin.slice(-3).join(":"))}` };
}

async function streamOf(reading: Reading): Promise<string> {
  let stream = /"Data Source"\s*:\s*"([^"\\]*)"/.exec(reading.file.head)?.[1];
  if (stream !== undefined) return stream;
  await eachJsonItem(reading, "$.Data Source", (value) => {
    stream = String(value);
  });
  return stream ?? "";
}

export const fitJson: Importer = {
  format: "Google Fit's streams",
  recognises: ({ head }) => jsonStartOf(head).startsWith("{") && /"Data (Source|Points)"\s*:/.test(head),
  async read(reading) {
    const stream = await streamOf(reading);
    const dataType = stream.split(":")[1];
    if (dataType === "com.google.step_count.cumulative")
      return reading.skip("a counter whose steps other streams hold");
    if (dataType !== DELTA) return reading.skip("a Google Fit stream of something other than steps");
    const part = reading.part(traitsOf(stream));
    await eachJsonItem(reading, "$.Data Points.*", (item, index) => {
      const { startTimeNanos, endTimeNanos, fitValue } = asObject(item);
      const { intVal, fpVal } = asObject(asObject(asObject(fitValue)[0]).value);
      const [start, end] = [Math.round(asNumber(startTimeNanos) / 1e6), Math.round(asNumber(endTimeNanos) / 1e6)];
      const steps = asNumber(intVal ?? fpVal);
      if (Number.isNaN(start + end + steps)) reading.bad(`point ${index} lacks its start, its end or its value`);
      else part.addInterval(start, end, steps);
    });
  },
};

// Any table of dates or times, and steps.

import { parseNumber, type Row } from "../../tables/index.js";
import type { StepColumns } from "../csv/columns.js";
import {
  columnNamed,
  minuteColumns,
  NAMES,
  namesATime,
  plainName,
  stepsColumns,
  wordsOfFileName,
} from "../csv/names.js";
import { looksLikeTimestamp, type Sheet, sheetImporter, sheetsIn } from "../csv/sheet.js";
import { readStepRows } from "../csv/step-rows.js";
import type { ExportFile } from "../export-file.js";
import { cached, type FileContext, fingerprint, PLAIN_CSV } from "../importer.js";
import type { ImportOptions } from "../options.js";
import type { RecordSet } from "../record-set.js";

/** These folders hold tables of workouts, goals and the like, whose steps are already in the app's main files. */
const IN_AN_APPS_EXPORT =
  /[\\/](Takeout|user-site-export|MyFitbitData|Google Health|[^\\/]*_GoogleData|apple_health_export|samsunghealth[^\\/]*)[\\/]/i;
const GENERIC_WORDS = /\b(steps?|daily|data|export|history|my|copy|of|csv|tsv|txt|gz)\b|[\d\s]/g;
/** This many rises suggest a running total. Ordinary counts may rise a few times by chance. */
const RUNNING_TOTAL_RISES_MIN = 12;

function mentionsSteps({ baseName }: ExportFile, names: readonly string[]): boolean {
  if (stepsColumns(names).length > 0 || minuteColumns(names).size > 0) return true;
  const isCalledSteps = /^steps?$/.test(wordsOfFileName(baseName));
  return isCalledSteps && names.length === 2 && names.some((name) => NAMES.anyCount.test(name));
}

/** A file that was found in a folder or a zip must say that it holds steps. */
function sheetOf(file: ExportFile, { stepsColumn }: ImportOptions): Sheet | undefined {
  const dated = sheetsIn(file).filter(
    ({ names, sample }) => names.some(namesATime) || sample.some((row) => row.some(looksLikeTimestamp)),
  );
  const isNumbered = /^\d+$/.test(stepsColumn ?? "");
  const withSteps = dated.find(({ names, header }) =>
    stepsColumn === undefined ? mentionsSteps(file, names) : !isNumbered && columnNamed(header, stepsColumn) >= 0,
  );
  if (withSteps || (!file.location.named && !isNumbered)) return withSteps;
  return sheetsIn(file, false)[0] ?? dated[0];
}

/** A file's name may contain its owner's name. Digits are left out, so that a file for each month makes one source. */
function nameOf({ baseName }: ExportFile): string | undefined {
  const words = plainName(baseName.replace(/(?<=\p{L})(?=\d)/gu, " ")).replace(GENERIC_WORDS, "");
  return words === "" ? undefined : fingerprint(words);
}

function looksLikeRunningTotal({ sample }: Sheet, { steps, hasTimes }: StepColumns): boolean {
  const counts = sample.map((row) => parseNumber(row[steps] ?? "", "."));
  const changes = counts.slice(1).map((count, index) => Math.sign(count - (counts[index] as number)));
  const rises = changes.filter((change) => change > 0).length;
  return hasTimes && rises >= RUNNING_TOTAL_RISES_MIN && changes.filter((change) => change < 0).length * 8 <= rises;
}

/** Each device is a source of its own. Without a column of devices, the file's name gives the source. */
function setsFor(context: FileContext, sheet: Sheet, columns: StepColumns): (row: Row) => RecordSet {
  const { file, options } = context;
  const running =
    options.runningTotal === true || (columns.hasTimes && NAMES.running.test(sheet.names[columns.steps] ?? ""));
  if (!running && looksLikeRunningTotal(sheet, columns)) {
    context.warn("its counts rarely fall, but are added up. If each is the day's total so far, give --running-total.");
  }
  const traits = { family: "csv", running, repeats: options.repeats ?? (running ? "largest" : "ask") } as const;
  const setFor = cached((label: string): RecordSet => {
    if (label !== "") return context.records({ ...traits, device: `device-${fingerprint(label)}`, label });
    const device = options.source === undefined ? nameOf(file) : undefined;
    return context.records({ ...traits, device, label: device && file.baseName });
  });
  return (row) => setFor(row[columns.device ?? -1]?.replace(/0x[\da-f]+/g, "").trim() ?? "");
}

export const plainCsv = sheetImporter(PLAIN_CSV, sheetOf, async (context, sheet) => {
  if (!context.file.location.named && IN_AN_APPS_EXPORT.test(`/${context.file.name}`)) {
    context.skip("a side table of an app's export, which is imported only if it is named");
  } else await readStepRows(context, sheet, (columns) => setsFor(context, sheet, columns));
});

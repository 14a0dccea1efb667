// Mi Fitness' export. One table has each device's records of every measure, and another repeats them by the day.
// The column "Key" names a row's measure, and "Value" holds JSON.

import { quote } from "../../../common/index.js";
import { DAY_MS, HOUR_MS } from "../../../sync/internal.js";
import { instantOf, type Timestamp } from "../../tables/index.js";
import { readRows } from "../csv/cells.js";
import { hasColumns, type Sheet, sheetImporter, sheetsIn } from "../csv/sheet.js";
import type { ExportFile } from "../export-file.js";
import { cached, type FileContext, fingerprint } from "../importer.js";
import { asNumber, asObject } from "../json.js";

const family = "mi-fitness";
/** Rows with other tags hold goals and marks, some of them under the key "steps". */
const DAILY_TAG = /^(daily_report)?$/i;

function miSheet(file: ExportFile): Sheet | undefined {
  return sheetsIn(file).find((sheet) => hasColumns(sheet, "sid", "key", "time", "value"));
}

function stepsIn(json: string): number {
  try {
    return asNumber(asObject(JSON.parse(json)).steps);
  } catch {
    return Number.NaN;
  }
}

/** A day's total is stamped with UTC's midnight of the local date. Any other instant is dated in the import's zone. */
function dayOf({ workspace }: FileContext, stamp: Timestamp): number | undefined {
  return stamp.offsetMs === undefined || !stamp.timeMs ? stamp.day : workspace.clock.dayAt(instantOf(stamp));
}

export const miFitness = sheetImporter("Mi Fitness", miSheet, async (context, sheet) => {
  const [sid = -1, key = -1, tag = -1] = ["sid", "key", "tag"].map((name) => sheet.names.indexOf(name));
  const columns = { time: sheet.names.indexOf("time"), steps: sheet.names.indexOf("value") };
  const deviceSet = cached((label: string) =>
    context.records({ family, device: `device-${fingerprint(label)}`, label, rank: 1, longestSampleMs: HOUR_MS }),
  );
  let hasSteps = false;
  await readRows(context, sheet, { ...columns, byDay: false, idIsPerson: true }, ({ cells, timestamp, line }) => {
    const cell = (column: number): string => cells[column]?.trim() ?? "";
    if (!/^steps\W*$/i.test(cell(key).normalize("NFKC")) || !DAILY_TAG.test(cell(tag))) return;
    hasSteps = true;
    const [steps, stamp] = [stepsIn(cell(columns.steps)), timestamp(columns.time)];
    if (stamp === undefined) return;
    const start = tag < 0 ? instantOf(stamp) : (dayOf(context, stamp) ?? Number.NaN) * DAY_MS;
    if (Number.isNaN(steps)) {
      context.reject(`line ${line} has ${quote(cell(columns.steps))} for "Value", which is not JSON with "steps"`);
    } else if (Number.isNaN(start)) {
      context.reject(`line ${line} has ${quote(cell(columns.time))} for "Time", which is not seconds since 1970`);
    } else if (tag < 0) deviceSet(cell(sid)).addSample(start, steps);
    else context.records({ family, rank: 0, standing: "total" }).addDay(start / DAY_MS, steps);
  });
  if (!hasSteps) context.skip("a Mi Fitness table of something other than steps");
});

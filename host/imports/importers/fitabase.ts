// Fitabase's tables, which hold the same steps by the day, by the hour and by the minute.

import { HOUR_MS, MINUTE_MS } from "../../../sync/internal.js";
import { minuteColumns, stepsColumns } from "../csv/names.js";
import { hasColumns, type Sheet, sheetImporter, sheetsIn } from "../csv/sheet.js";
import { readStepRows } from "../csv/step-rows.js";
import type { ExportFile } from "../export-file.js";
import type { RecordTraits } from "../record-set.js";

const family = "fitabase";
const WIDE: RecordTraits = { family, rank: 2, standing: "partial", sampleMs: MINUTE_MS };
/** By the name of the column that has the time. */
const TABLES: Readonly<Record<string, RecordTraits>> = {
  "activity day": { family, rank: 0, standing: "total" },
  "activity date": { family, rank: 0, standing: "total" },
  "activity minute": { family, rank: 1, standing: "partial", sampleMs: MINUTE_MS },
  "activity hour": { family, rank: 3, sampleMs: HOUR_MS },
};

function traitsOf(sheet: Sheet): RecordTraits | undefined {
  const traits = Object.entries(TABLES).find(([time]) => hasColumns(sheet, "id", time))?.[1];
  if (traits && minuteColumns(sheet.names).size > 0) return WIDE;
  return stepsColumns(sheet.names).length > 0 ? traits : undefined;
}

function fitabaseSheet(file: ExportFile): Sheet | undefined {
  return sheetsIn(file).find(traitsOf);
}

export const fitabase = sheetImporter("Fitabase", fitabaseSheet, (context, sheet) => {
  const traits = { ...(traitsOf(sheet) as RecordTraits), repeats: context.options.repeats ?? "ask" } as const;
  const set = context.records(traits);
  return readStepRows(context, sheet, () => () => set, { usualOrder: "mdy", idIsPerson: true });
});

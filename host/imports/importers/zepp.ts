// Zepp Life, formerly Mi Fit. Three tables hold the same steps: by the day, by the minute and by the walk.

import { MINUTE_MS } from "../../../sync/internal.js";
import { hasColumns, type Sheet, sheetImporter, sheetsIn } from "../csv/sheet.js";
import { readStepRows } from "../csv/step-rows.js";
import type { ExportFile } from "../export-file.js";
import type { Importer } from "../importer.js";
import type { RecordTraits } from "../record-set.js";

type IsTable = (sheet: Sheet, file: ExportFile) => boolean;

function zeppImporter(format: string, isTable: IsTable, traits: Omit<RecordTraits, "family">): Importer {
  const find = (file: ExportFile): Sheet | undefined => sheetsIn(file).find((sheet) => isTable(sheet, file));
  return sheetImporter(format, find, (context, sheet) => {
    const set = context.records({ family: "zepp", ...traits });
    return readStepRows(context, sheet, () => () => set, { includesEndMinute: true });
  });
}

export const zeppDays = zeppImporter(
  "Zepp's daily totals",
  (sheet) => hasColumns(sheet, "date", "steps", "run distance"),
  { rank: 0, standing: "total" },
);

/** Any table may have these columns, so only the name of the file or its folder shows that it is Zepp's. */
export const zeppMinutes = zeppImporter(
  "Zepp's minutes",
  (sheet, { name }) =>
    /activity_minute[^\\/]*([\\/][^\\/]*)?$/i.test(name) && hasColumns(sheet, "date", "time", "steps"),
  { rank: 1, standing: "partial", sampleMs: MINUTE_MS },
);

export const zeppWalks = zeppImporter(
  "Zepp's walks",
  (sheet) => hasColumns(sheet, "date", "start", "stop", "distance", "calories", "steps"),
  { rank: 2 },
);

// Fitbit's minutes: steps-DATE.json, which has the tracker's, and in newer Takeouts a CSV that has the phone's too.

import { quote } from "../../../common/index.js";
import { isPossiblePace, MINUTE_MS } from "../../../sync/internal.js";
import { instantOf, parseTimestamp } from "../../tables/index.js";
import { hasColumns, type Sheet, sheetImporter, sheetsIn } from "../csv/sheet.js";
import { readStepRows } from "../csv/step-rows.js";
import type { ExportFile } from "../export-file.js";
import { cached, fingerprint, type Importer } from "../importer.js";
import { asNumber, asObject, eachJsonItem, jsonStartOf } from "../json.js";

const family = "fitbit";
const FITBIT_FOLDER = /(^|[\\/])(Takeout|Fitbit|Google Health|[^\\/]*_GoogleData)[\\/]/i;
/** A month's file, such as "steps_2025-03-01.csv". */
const STEPS_CSV =
  /(^|[\\/])steps_\d{4}-\d\d-\d\d[^\\/]*$|(_GoogleData|Google Health)[\\/]steps[^\\/]*([\\/][^\\/]*)?$/i;
const OTHER_MEASURE = /^[a-z_]+-\d{4}-\d\d-\d\d|distance|calor|altitude|heart|minutes/i;

/**
 * Other measures have the same shape, so a renamed file is recognised by its values: calories have
 * fractions, distance is in centimetres, altitude comes in tens, and minutes of activity are by the day.
 */
function looksLikeSteps({ head }: ExportFile): boolean {
  const values = [...head.matchAll(/"value"\s*:\s*"?([^\s",}]+)/g)].map(([, value]) => Number(value));
  return (
    /\d\d:(?!00)\d\d:\d\d/.test(head) &&
    values.every((value) => Number.isInteger(value) && isPossiblePace(value, MINUTE_MS)) &&
    values.some((value) => value % 10 !== 0)
  );
}

export const fitbitJson: Importer = {
  format: "Fitbit's JSON",
  recognises: ({ head }) =>
    /^\[\s*\{/.test(jsonStartOf(head)) && /"dateTime"\s*:/.test(head) && /"value"\s*:/.test(head),
  async read(context) {
    const { file } = context;
    if (!/step/i.test(file.baseName)) {
      if (OTHER_MEASURE.test(file.baseName) || !looksLikeSteps(file))
        return context.skip('a Fitbit file without "steps" in its name');
      context.warn("its name does not say which measure it holds. Its values look like steps, so they are imported.");
    }
    const set = context.records({ family, rank: 0, standing: "one device", sampleMs: MINUTE_MS });
    await eachJsonItem(context, "$.*", (item, index) => {
      const { dateTime, value } = asObject(item);
      const stamp = parseTimestamp(String(dateTime), "mdy");
      // The times are UTC, though they do not say so.
      const [start, steps] = [instantOf(stamp, 0), asNumber(value)];
      if (value === null || value === "") return;
      if (stamp?.day === undefined || Number.isNaN(steps))
        context.reject(`item ${index} has ${quote(value)} steps at ${quote(dateTime)}`);
      else if (stamp.timeMs === undefined) set.addDay(stamp.day, steps);
      else set.addSample(start, steps);
    });
  },
};

/**
 * Fitbit's table of pace has these columns too, but it also has distances. The files of early 2025 have no "data
 * source". Any table may have their two columns, so they are recognised by where they lie.
 */
function fitbitSheet(file: ExportFile): Sheet | undefined {
  const isPace = (names: readonly string[]): boolean => names.some((name) => name.includes("millimeters"));
  const isInExport = FITBIT_FOLDER.test(file.name) && STEPS_CSV.test(file.name);
  const columns = isInExport ? ["timestamp", "steps"] : ["timestamp", "steps", "data source"];
  return sheetsIn(file).find((sheet) => hasColumns(sheet, ...columns) && !isPace(sheet.names));
}

export const fitbitCsv = sheetImporter("Fitbit's CSV", fitbitSheet, (context, sheet) =>
  readStepRows(context, sheet, ({ device, hasTimes }) => {
    const traits = { family, rank: 1, sampleMs: hasTimes && STEPS_CSV.test(context.file.name) ? MINUTE_MS : undefined };
    const setOf = cached((label: string | undefined) =>
      context.records({ ...traits, device: label === undefined ? label : `device-${fingerprint(label)}`, label }),
    );
    return (row) => setOf(device === undefined ? undefined : (row[device]?.trim() ?? ""));
  }),
);

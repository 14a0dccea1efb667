// Fitbit's minutes: steps-DATE.json, and in newer Takeouts the same again as CSV.

import { quote } from "../../../common/index.js";
import { MINUTE_MS } from "../../../sync/internal.js";
import { instantOf, parseTimestamp } from "../../tables/index.js";
import { type Sheet, sheetImporter, sheetsIn } from "../csv/sheet.js";
import { readStepRows } from "../csv/step-rows.js";
import type { ExportFile } from "../export-file.js";
import { fingerprint, type Importer } from "../importer.js";
import { asNumber, asObject, eachJsonItem, jsonStartOf } from "../json.js";

const family = "fitbit";
const CSV_COLUMNS = ["timestamp", "steps", "data source"];
const OTHER_MEASURE = /^[a-z_]+-\d{4}-\d\d-\d\d|distance|calor|altitude|heart|minutes/i;
/** Nobody walks faster, so a file with a larger value holds another measure. */
const STEPS_PER_MINUTE_MAX = 400;

/**
 * Other measures have the same shape, so a renamed file is recognised by its values: calories have
 * fractions, distance is in centimetres, altitude comes in tens, and minutes of activity are by the day.
 */
function looksLikeSteps({ head }: ExportFile): boolean {
  const values = [...head.matchAll(/"value"\s*:\s*"?([^\s",}]+)/g)].map(([, value]) => Number(value));
  return (
    /\d\d:(?!00)\d\d:\d\d/.test(head) &&
    values.every((value) => Number.isInteger(value) && value <= STEPS_PER_MINUTE_MAX) &&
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
    const set = context.records({ family, rank: 0 });
    await eachJsonItem(context, "$.*", (item, index) => {
      const { dateTime, value } = asObject(item);
      const stamp = parseTimestamp(String(dateTime), "mdy");
      // The times are UTC, though they do not say so.
      const [start, steps] = [instantOf(stamp, 0), asNumber(value)];
      if (value === null || value === "") return;
      if (stamp?.day === undefined || Number.isNaN(steps))
        context.reject(`item ${index} has ${quote(value)} steps at ${quote(dateTime)}`);
      else if (stamp.timeMs === undefined) set.addDay(stamp.day, steps);
      else set.addInterval(start, start + MINUTE_MS, steps);
    });
  },
};

/** Fitbit's table of pace has these columns too, but it also has distances. */
function fitbitSheet(file: ExportFile): Sheet | undefined {
  const isPace = (names: readonly string[]): boolean => names.some((name) => name.includes("millimeters"));
  return sheetsIn(file).find(({ names }) => CSV_COLUMNS.every((name) => names.includes(name)) && !isPace(names));
}

export const fitbitCsv = sheetImporter("Fitbit's CSV", fitbitSheet, (context, sheet) =>
  readStepRows(context, sheet, ({ device = -1 }) => (row) => {
    const label = row[device]?.trim() ?? "";
    return context.records({ family, device: `device-${fingerprint(label)}`, label, rank: 1 });
  }),
);

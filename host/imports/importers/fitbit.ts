// Fitbit's minutes: steps-DATE.json, and in newer Takeouts the same again as CSV.

import { quote } from "../../../common/index.js";
import { MINUTE_MS } from "../../../sync/internal.js";
import { layoutOf } from "../csv/layout.js";
import { hasNoRows, type Sheet, sheetsIn } from "../csv/sheet.js";
import { readStepRows } from "../csv/step-rows.js";
import type { ExportFile } from "../export-file.js";
import { fingerprint, type Importer } from "../importer.js";
import { asNumber, asObject, eachJsonItem, jsonStartOf } from "../json.js";
import { instantOf, parseStamp } from "../stamps.js";

const family = "fitbit";

const OTHER_MEASURE = /^[a-z_]+-\d{4}-\d\d-\d\d|distance|calor|altitude|heart|minutes/i;
/** Nobody takes more, so a file with a larger value is of something else. */
const STEPS_PER_MINUTE_MAX = 400;

/**
 * Other measures have the very same shape, so a file that has lost its name is known by its values: calories have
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
  async read(reading) {
    const { file } = reading;
    if (!/step/i.test(file.baseName)) {
      if (OTHER_MEASURE.test(file.baseName) || !looksLikeSteps(file))
        return reading.skip('a Fitbit file without "steps" in its name');
      reading.warn(
        "its name does not say which of Fitbit's measures it holds. Its values look like steps, and are taken.",
      );
    }
    const part = reading.part({ family, rank: 0 });
    await eachJsonItem(reading, "$.*", (item, index) => {
      const { dateTime, value } = asObject(item);
      const stamp = parseStamp(String(dateTime), "mdy");
      // The times are UTC, though they do not say so.
      const [start, steps] = [instantOf(stamp, 0), asNumber(value)];
      if (value === null || value === "") return;
      if (stamp?.day === undefined || Number.isNaN(steps))
        reading.bad(`item ${index} has ${quote(value)} steps at ${quote(dateTime)}`);
      else if (stamp.timeMs === undefined) part.addDay(stamp.day, steps);
      else part.addInterval(start, start + MINUTE_MS, steps);
    });
  },
};

/** Its table of pace has these columns too, beside distances. */
function fitbitSheet(file: ExportFile): Sheet | undefined {
  return sheetsIn(file).find(
    ({ names }) =>
      ["timestamp", "steps", "data source"].every((name) => names.includes(name)) &&
      !names.some((name) => /millimeters/.test(name)),
  );
}

export const fitbitCsv: Importer = {
  format: "Fitbit's CSV",
  recognises: (file) => fitbitSheet(file) !== undefined,
  async read(reading) {
    const sheet = fitbitSheet(reading.file) as Sheet;
    if (hasNoRows(sheet, reading.file)) return;
    const layout = layoutOf(reading, sheet);
    await readStepRows(reading, sheet, layout, (row) => {
      const label = row[layout.device as number]?.trim() ?? "";
      return reading.part({ family, device: `device-${fingerprint(label)}`, label, rank: 1 });
    });
  },
};

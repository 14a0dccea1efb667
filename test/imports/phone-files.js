// Made-up files of Health Auto Export, Health Connect and a Garmin watch.

import { FitBaseType, FitEncoder } from "fit-file-parser/encoder";
import { openMemory } from "../../dist/host/sqlite/index.js";
import { bytesOf } from "../support/memory-sql.js";

export const appleDate = (ms) => `${new Date(ms).toISOString().slice(0, 19).replace("T", " ")} +0000`;

/** A row is a date and a count. A date may be in ms, or a time on 2025-03-14. */
export function stepMetric(rows) {
  const dateOf = (date) => {
    if (typeof date === "number") return appleDate(date);
    return date.length === 5 ? `2025-03-14 ${date}:00 +0000` : date;
  };
  const data = rows.map(([date, qty]) => ({ date: dateOf(date), qty, source: "Alice’s iPhone" }));
  return { name: "step_count", units: "count", data };
}

export const autoExport = (...rows) => JSON.stringify({ data: { metrics: [stepMetric(rows)] } });

/** A row is an app's id, a start, an end, a count and perhaps a recording method. `script` changes the tables afterwards. */
export function healthConnect(rows, script = "") {
  const database = openMemory().exec(`
    CREATE TABLE application_info_table (row_id INTEGER PRIMARY KEY, package_name TEXT, app_name TEXT, app_icon BLOB);
    INSERT INTO application_info_table VALUES (1, 'org.example.phone', 'Phone', randomblob(9000)),
      (2, 'org.example.ring', NULL, NULL), (3, 'com.google.android.apps.fitness', 'Fit', NULL);
    CREATE TABLE steps_record_table (row_id INTEGER PRIMARY KEY, app_info_id, recording_method, start_time, end_time, count)`);
  const msOf = (time) => (typeof time === "string" ? Date.parse(`2025-03-${time}Z`) : time);
  const insert = "INSERT INTO steps_record_table VALUES (NULL, ?, ?, ?, ?, ?)";
  for (const [app, start, end, count, method = 2] of rows)
    database.change(insert, app, method, msOf(start), msOf(end), count);
  return bytesOf(database.exec(script));
}

export const [RUNNING, CYCLING, WALKING, SITTING] = [1, 2, 6, 8];

const { Enum, Byte, Uint16, Uint32, Uint32z } = FitBaseType;
const SIZES = { [Enum]: 1, [Byte]: 1, [Uint16]: 2, [Uint32]: 4, [Uint32z]: 4 };
const field = (number, baseType, value) =>
  value === undefined ? [] : [{ number, baseType, size: SIZES[baseType], value }];
const secondsOf = (time) => FitEncoder.toFitTimestamp(new Date(time));

/**
 * A message is a time, an activity and perhaps its total. It has only the time's low 16 bits, unless it also has the
 * minutes that its total covers, as a closing total has.
 */
export function monitoringFile(from, messages, { type = 32, serial = 7, offsetHours = 0 } = {}) {
  const start = secondsOf(from);
  const encoder = new FitEncoder()
    .writeMessage(0, [...field(3, Uint32z, serial), ...field(0, Enum, type)])
    .writeMessage(103, [...field(253, Uint32, start), ...field(0, Uint32, start + 3600 * offsetHours)]);
  for (const [time, activity, total, minutes] of messages) {
    const stamp =
      minutes === undefined
        ? [...field(26, Uint16, secondsOf(time) % 65_536), ...field(24, Byte, activity | 0x40)]
        : [...field(253, Uint32, secondsOf(time)), ...field(29, Uint16, minutes), ...field(5, Enum, activity)];
    encoder.writeMessage(55, [...field(3, Uint32, total), ...stamp]);
  }
  return Buffer.from(encoder.close());
}

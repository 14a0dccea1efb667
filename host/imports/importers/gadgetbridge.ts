// Gadgetbridge's SQLite database. Each family of devices has a table, and they are found by their columns.

import type Database from "better-sqlite3";
import { HOUR_MS } from "../../../sync/internal.js";
import { openSqlite } from "../../open-sqlite.js";
import { codeOf } from "../../text-file.js";
import { fingerprint, type Importer, type Reading } from "../importer.js";
import { badImport } from "../options.js";
import type { Part } from "../part.js";

const RUNNING_TOTALS = /^(GARMIN|CMF)_/i;
/** Seconds stay below this until the year 5000. */
const MILLISECONDS_FROM = 1e11;

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;
const msOf = (time: number): number => Math.round(time < MILLISECONDS_FROM ? time * 1000 : time);

/** With their columns. Views and virtual tables, which run what their author wrote, are left alone. */
function tablesOf(database: Database.Database): Map<string, string[]> {
  const names = database
    .prepare<[], string>("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0")
    .pluck()
    .all();
  const columns = database.prepare<[string], string>("SELECT upper(name) FROM pragma_table_info(?)").pluck();
  return new Map(names.map((name) => [name, columns.all(name)]));
}

function readTable(reading: Reading, database: Database.Database, table: string, tables: Map<string, string[]>): void {
  const deviceQuery = tables.has("DEVICE")
    ? database.prepare<[unknown], Record<string, unknown>>("SELECT * FROM DEVICE WHERE _id = ?")
    : undefined;
  const parts = new Map<unknown, Part>();
  const partOf = (id: unknown): Part => {
    const { NAME = "", MANUFACTURER = "", IDENTIFIER = id } = deviceQuery?.get(id) ?? {};
    const maker = /[a-z]{1,20}/.exec(String(MANUFACTURER).toLowerCase())?.[0] ?? "device";
    const device = `${maker}-${fingerprint(String(IDENTIFIER))}`;
    return reading.part({ family: "gadgetbridge", device, label: String(NAME), running: RUNNING_TOTALS.test(table) });
  };
  const end = tables.get(table)?.includes("OTHER_TIMESTAMP") ? "OTHER_TIMESTAMP" : "0";
  // -1 means that nothing was measured.
  const query = `SELECT DEVICE_ID, TIMESTAMP, ${end}, STEPS FROM ${quoted(table)} WHERE STEPS >= 0`;
  for (const [id, time, endTime, steps] of database.prepare<[], unknown[]>(query).raw().iterate()) {
    if (typeof time !== "number" || typeof steps !== "number") {
      reading.bad(`a row of ${table} has a time or a count that is not a number`);
      continue;
    }
    if (!parts.has(id)) parts.set(id, partOf(id));
    const start = msOf(time);
    if (typeof endTime === "number" && endTime > time) parts.get(id)?.addInterval(start, msOf(endTime), steps);
    // No device's sample is longer than an hour, not even a lone one at midnight.
    else parts.get(id)?.addSample(start, steps, (start % HOUR_MS) + HOUR_MS);
  }
}

function readDatabase(reading: Reading, database: Database.Database): void {
  database.pragma("trusted_schema = OFF");
  const tables = tablesOf(database);
  const withSteps = [...tables].filter(([, columns]) =>
    ["TIMESTAMP", "DEVICE_ID", "STEPS"].every((name) => columns.includes(name)),
  );
  if (withSteps.length === 0) reading.skip("a database, but not Gadgetbridge's");
  for (const [table] of withSteps) {
    if (!/SUMMARY/i.test(table)) readTable(reading, database, table, tables);
    else if (database.prepare(`SELECT 1 FROM ${quoted(table)}`).get()) {
      reading.findings.skip(reading.file.name, `its table ${table}, which repeats the samples`);
    }
  }
}

export const gadgetbridge: Importer = {
  format: "Gadgetbridge",
  recognises: (file) => file.startsWith("SQLite format 3\0"),
  read: (reading) =>
    reading.file.onDisk(async (path) => {
      let database: Database.Database | undefined;
      try {
        database = openSqlite(path, { readonly: true, fileMustExist: true });
        readDatabase(reading, database);
      } catch (cause) {
        const code = codeOf(cause) ?? "";
        if (!/^SQLITE_(?!FULL)/.test(code)) throw cause;
        throw badImport(
          reading.file.name,
          `the database cannot be read (${code}). Export it from Gadgetbridge again.`,
          cause,
        );
      } finally {
        database?.close();
      }
    }),
};

// Gadgetbridge's SQLite database. Each family of devices has its own table, which is recognised by its columns.

import type Database from "better-sqlite3";
import { HOUR_MS } from "../../../sync/internal.js";
import { openSqlite } from "../../open-sqlite.js";
import { codeOf } from "../../text-file.js";
import { cached, type FileContext, fingerprint, type Importer } from "../importer.js";
import { badImport } from "../options.js";

const RUNNING_TOTALS = /^(GARMIN|CMF)_/i;
/** Timestamps in seconds stay below this until the year 5000. */
const MILLISECONDS_FROM = 1e11;

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;
const msOf = (time: number): number => Math.round(time < MILLISECONDS_FROM ? time * 1000 : time);

/** Lists the tables with their columns. Views and virtual tables are ignored, because they run the file's own SQL. */
function tablesOf(database: Database.Database): Map<string, string[]> {
  const names = database
    .prepare<[], string>("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0")
    .pluck()
    .all();
  const columns = database.prepare<[string], string>("SELECT upper(name) FROM pragma_table_info(?)").pluck();
  return new Map(names.map((name) => [name, columns.all(name)]));
}

function readTable(
  context: FileContext,
  database: Database.Database,
  table: string,
  tables: Map<string, string[]>,
): void {
  const deviceQuery = tables.has("DEVICE")
    ? database.prepare<[unknown], Record<string, unknown>>("SELECT * FROM DEVICE WHERE _id = ?")
    : undefined;
  const setOf = cached((id: unknown) => {
    const { NAME = "", MANUFACTURER = "", IDENTIFIER = id } = deviceQuery?.get(id) ?? {};
    const maker = /[a-z]{1,20}/.exec(String(MANUFACTURER).toLowerCase())?.[0] ?? "device";
    const device = `${maker}-${fingerprint(String(IDENTIFIER))}`;
    const running = RUNNING_TOTALS.test(table);
    return context.records({ family: "gadgetbridge", device, label: String(NAME), running });
  });
  const end = tables.get(table)?.includes("OTHER_TIMESTAMP") ? "OTHER_TIMESTAMP" : "0";
  // -1 means that nothing was measured.
  const query = `SELECT DEVICE_ID, TIMESTAMP, ${end}, STEPS FROM ${quoted(table)} WHERE STEPS >= 0`;
  for (const [id, time, endTime, steps] of database.prepare<[], unknown[]>(query).raw().iterate()) {
    if (typeof time !== "number" || typeof steps !== "number") {
      context.reject(`a row of ${table} has a time or a count that is not a number`);
      continue;
    }
    const start = msOf(time);
    if (typeof endTime === "number" && endTime > time) setOf(id).addInterval(start, msOf(endTime), steps);
    // Limit a sample to an hour. Otherwise a single sample at midnight would last a whole day.
    else setOf(id).addSample(start, steps, (start % HOUR_MS) + HOUR_MS);
  }
}

function readDatabase(context: FileContext, database: Database.Database): void {
  database.pragma("trusted_schema = OFF");
  const tables = tablesOf(database);
  const withSteps = [...tables].filter(([, columns]) =>
    ["TIMESTAMP", "DEVICE_ID", "STEPS"].every((name) => columns.includes(name)),
  );
  if (withSteps.length === 0) context.skip("a database, but not Gadgetbridge's");
  for (const [table] of withSteps) {
    if (!/SUMMARY/i.test(table)) readTable(context, database, table, tables);
    else if (database.prepare(`SELECT 1 FROM ${quoted(table)}`).get()) {
      context.workspace.skipped.push({
        file: context.file.name,
        reason: `its table ${table}, which repeats the samples`,
      });
    }
  }
}

export const gadgetbridge: Importer = {
  format: "Gadgetbridge",
  recognises: (file) => file.startsWith("SQLite format 3\0"),
  read: (context) =>
    context.file.onDisk(async (path) => {
      let database: Database.Database | undefined;
      try {
        database = openSqlite(path, { readonly: true, fileMustExist: true });
        readDatabase(context, database);
      } catch (cause) {
        const code = codeOf(cause) ?? "";
        if (!/^SQLITE_(?!FULL)/.test(code)) throw cause;
        const problem = `the database cannot be read (${code}). Export it from Gadgetbridge again.`;
        throw badImport(context.file.name, problem, cause);
      } finally {
        database?.close();
      }
    }),
};

// Gadgetbridge's SQLite database. Each family of devices has its own table, which is recognised by its columns.

import type { SqliteDatabase } from "../../sqlite/index.js";
import type { DatabaseReader, Tables } from "../database.js";
import { type FileContext, fingerprint } from "../importer.js";
import type { SourceTraits } from "../workspace.js";
import { hplusRows, sampleRows, setAside } from "./gadgetbridge-rows.js";

const HAS_LIVE_ROWS = /^(MI_BAND|HUAMI)_/i;
/** Timestamps in seconds stay below this until the year 5000. */
const MILLISECONDS_FROM = 1e11;

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;
const msOf = (time: number): number => Math.round(time < MILLISECONDS_FROM ? time * 1000 : time);

/** Returns the traits that name a device's source, by its id. */
function devicesIn(database: SqliteDatabase, tables: Tables): (id: unknown) => SourceTraits {
  const query = "SELECT * FROM DEVICE WHERE _id = ?";
  return (id) => {
    const canFind = tables.has("DEVICE") && (typeof id === "number" || typeof id === "string");
    const [device] = canFind ? database.all<Record<string, unknown>>(query, id) : [];
    const { NAME = "", MANUFACTURER = "", IDENTIFIER = id } = device ?? {};
    const maker = /[a-z]{1,20}/.exec(String(MANUFACTURER).toLowerCase())?.[0] ?? "device";
    return { family: "gadgetbridge", device: `${maker}-${fingerprint(String(IDENTIFIER))}`, label: String(NAME) };
  };
}

/** Selects a row's device, time, end, count and kind, and whether it is one of a live reading's rows, a second apart. */
function queryFor(table: string, columns: readonly string[]): string {
  const ifPresent = (column: string): string => (columns.includes(column) ? column : "NULL");
  const live = `SELECT TIMESTAMP FROM ${quoted(table)} WHERE RAW_INTENSITY = -1`;
  const isLive =
    HAS_LIVE_ROWS.test(table) && columns.includes("RAW_INTENSITY")
      ? `RAW_INTENSITY = -1 AND (TIMESTAMP % 60 <> 0 OR TIMESTAMP + 1 IN (${live}) OR TIMESTAMP - 1 IN (${live}))`
      : "0";
  // -1 means that nothing was measured.
  return `SELECT DEVICE_ID, TIMESTAMP, ${ifPresent("OTHER_TIMESTAMP")}, STEPS, ${ifPresent("RAW_KIND")}, ${isLive}
    FROM ${quoted(table)} WHERE STEPS >= 0`;
}

function readTable(context: FileContext, database: SqliteDatabase, table: string, tables: Tables): void {
  const columns = tables.get(table) ?? [];
  const deviceOf = devicesIn(database, tables);
  const hasKinds = /^HPLUS_/i.test(table) && columns.includes("RAW_KIND");
  const addRow = hasKinds ? hplusRows(context, deviceOf) : sampleRows(context, deviceOf, table);
  for (const [id, time, endTime, steps, kind, isLive] of database.iterate(queryFor(table, columns))) {
    if (typeof time !== "number" || typeof steps !== "number") {
      context.reject(`a row of ${table} has a time or a count that is not a number`);
      continue;
    }
    const end = typeof endTime === "number" && endTime > time ? msOf(endTime) : undefined;
    const row = { id, start: msOf(time), end, steps, kind };
    if (isLive) setAside(context, row, "a live reading, whose steps the minutes also hold");
    else addRow(row);
  }
}

function tablesWithSteps(tables: Tables): string[] {
  const hasSteps = (columns: readonly string[]): boolean =>
    ["TIMESTAMP", "DEVICE_ID", "STEPS"].every((name) => columns.includes(name));
  return [...tables].filter(([, columns]) => hasSteps(columns)).map(([table]) => table);
}

function read(context: FileContext, database: SqliteDatabase, tables: Tables): void {
  for (const table of tablesWithSteps(tables)) {
    if (!/SUMMARY/i.test(table)) readTable(context, database, table, tables);
    else if (database.all(`SELECT 1 FROM ${quoted(table)} LIMIT 1`).length > 0) {
      context.workspace.skipped.push({
        file: context.file.name,
        reason: `its table ${table}, which repeats the samples`,
      });
    }
  }
}

export const gadgetbridge: DatabaseReader = {
  format: "Gadgetbridge",
  recognises: (tables) => tablesWithSteps(tables).length > 0,
  read,
};

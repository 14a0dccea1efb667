// The database that Android's Health Connect exports. Apps repeat each other's steps, so each app is a source.
// Columns are selected by name, because later versions add some, and because the table of apps holds their icons.

import { isPossiblePace } from "../../../sync/internal.js";
import type { SqliteDatabase } from "../../sqlite/index.js";
import type { DatabaseReader, Tables } from "../database.js";
import { cached, type FileContext } from "../importer.js";
import type { SourceTraits } from "../workspace.js";

const STEPS = "steps_record_table";
const APPS = "application_info_table";
const TYPED_IN = 3;
const GOOGLE_FIT = "com.google.android.apps.fitness";

function columnOrNull(tables: Tables, table: string, column: string): string {
  return tables.get(table)?.includes(column.toUpperCase()) ? column : "NULL";
}

function traitsOfApp(database: SqliteDatabase, tables: Tables, id: unknown): SourceTraits {
  const query = `SELECT package_name AS name, ${columnOrNull(tables, APPS, "app_name")} AS label FROM ${APPS} WHERE row_id = ?`;
  const [app] = tables.has(APPS) && typeof id === "number" ? database.all<Record<string, unknown>>(query, id) : [];
  return {
    family: "health-connect",
    device: typeof app?.name === "string" && app.name ? app.name : `app-${typeof id === "number" ? id : "unknown"}`,
    label: typeof app?.label === "string" ? app.label : undefined,
    origin: app?.name === GOOGLE_FIT ? "google-fit" : undefined,
  };
}

function read(context: FileContext, database: SqliteDatabase, tables: Tables): void {
  const setOf = cached((id: unknown) => context.records(traitsOfApp(database, tables, id)));
  const method = columnOrNull(tables, STEPS, "recording_method");
  const query = `SELECT app_info_id, start_time, end_time, count, ${method} FROM ${STEPS}`;
  let row = 0;
  for (const [app, start, end, steps, recordedBy] of database.iterate(query)) {
    row++;
    if (typeof start !== "number" || typeof end !== "number" || typeof steps !== "number") {
      context.reject(`row ${row} of ${STEPS} has a time or a count that is not a number`);
      continue;
    }
    // Health Connect demands a length, so an app makes one up for steps that were typed in.
    const hasNoLength = recordedBy === TYPED_IN && end > start && !isPossiblePace(steps, end - start);
    setOf(app).addInterval(start, hasNoLength ? start : end, steps);
  }
}

export const healthConnect: DatabaseReader = {
  format: "Health Connect",
  recognises: (tables) => tables.has(STEPS),
  read,
};

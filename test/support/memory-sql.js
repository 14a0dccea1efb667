import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openMemory, sqlOf } from "../../dist/host/sqlite/index.js";
import { migrate } from "../../dist/sync/internal.js";

/** A copy of a database in memory. */
export function snapshotOf(database) {
  const copy = openMemory();
  database.copyTo(copy);
  return copy;
}

/** The bytes that a database would have as a file. */
export function bytesOf(database) {
  const folder = mkdtempSync(join(tmpdir(), "stepwire-database-"));
  try {
    database.copyTo(join(folder, "copy"));
    return readFileSync(join(folder, "copy"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** An SQLite database in memory, as the SQL handle that the agent and the Worker take. `backup` is from `snapshotOf`. */
export function memorySql(tables, backup) {
  const database = backup ? snapshotOf(backup) : openMemory();
  const sql = sqlOf(database);
  if (tables) migrate(sql, tables);
  return { ...sql, database };
}

import Database from "better-sqlite3";
import { sqlOf } from "../../dist/host/sqlite.js";
import { migrate } from "../../dist/sync/internal.js";

/** An SQLite database in memory, as the SQL handle that the agent and the Worker take. `backup` is from `database.serialize()`. */
export function memorySql(tables, backup) {
  const database = new Database(backup ?? ":memory:");
  const sql = sqlOf(database);
  if (tables) migrate(sql, tables);
  return { ...sql, database };
}

import { ACCOUNT_TABLES } from "../../worker/tables.ts";
import { memorySql } from "./memory-sql.js";

/**
 * Replaces an account's tables with those of an older version, which get the same content as far as they can hold it.
 * Returns their SQL handle, for adding rows in the older form. The account's next request migrates them.
 */
export function useOlderTables(worker, id, version) {
  const object = worker.objects.get(id);
  const older = memorySql(ACCOUNT_TABLES.slice(0, version));
  const tablesOf = (sql) => sql.run("SELECT name FROM sqlite_master WHERE type = 'table'").map(({ name }) => name);
  const kept = tablesOf(older).filter((table) => tablesOf(object.sql).includes(table));
  for (const table of kept.filter((name) => name !== "format" && name !== "sqlite_sequence")) {
    const columns = older.run("SELECT name FROM pragma_table_info(?)", table).map(({ name }) => name);
    for (const row of object.sql.run(`SELECT ${columns} FROM ${table}`)) {
      older.run(`INSERT INTO ${table} VALUES (${columns.map(() => "?")})`, ...Object.values(row));
    }
  }
  object.sql = older;
  object.restart();
  return older;
}

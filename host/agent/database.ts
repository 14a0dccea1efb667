// Opens agent.db. A file that cannot be read is an error: the agent never replaces it with an empty database.

import { existsSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { AGENT_TABLES } from "../../agent/index.js";
import { StepwireError } from "../../common/index.js";
import { migrate, type Sql, versionOf } from "../../sync/internal.js";
import { damagedError, openFile, openMemory, type SqliteDatabase, sqlOf, withStorageErrors } from "../sqlite/index.js";

export function databasePathIn(folder: string): string {
  return join(folder, "agent.db");
}

/** The file gets its final name only when it has its tables. So an agent.db without tables is known to be damaged. */
function create(path: string): void {
  const draft = `${path}.new`;
  for (const leftover of [draft, `${draft}-journal`, `${path}-shm`]) rmSync(leftover, { force: true });
  // This write-ahead log belongs to a database that was moved away. SQLite would corrupt the new database with it.
  if (existsSync(`${path}-wal`)) renameSync(`${path}-wal`, `${path}-wal.old`);
  const database = openMemory();
  try {
    migrate(sqlOf(database), AGENT_TABLES);
    database.copyTo(draft);
  } finally {
    database.close();
  }
  renameSync(draft, path);
}

function checkAndMigrate(database: SqliteDatabase, path: string): Sql {
  const sql = sqlOf(database);
  const [check] = sql.run<{ quick_check: string }>("PRAGMA quick_check");
  if (check?.quick_check !== "ok" || versionOf(sql) === 0) throw damagedError(path);
  database.exec("PRAGMA journal_mode = WAL");
  // A device may erase its history once the agent has committed it, so a commit must survive a power cut.
  database.exec("PRAGMA synchronous = FULL");
  if (migrate(sql, AGENT_TABLES)) return sql;
  throw new StepwireError("NEWER_FORMAT", `${path} was written by a newer stepwire. Upgrade stepwire.`);
}

/** Opens the folder's database while `work` runs. Creates the database if there is none. */
export async function withDatabase<T>(folder: string, work: (sql: Sql) => T | Promise<T>): Promise<T> {
  const path = databasePathIn(folder);
  const database = withStorageErrors(path, () => {
    if (!existsSync(path)) create(path);
    // SQLite would treat an empty file as a new database, and delete its log.
    if (statSync(path).size === 0) throw damagedError(path);
    return openFile(path);
  });
  try {
    return await work(withStorageErrors(path, () => checkAndMigrate(database, path)));
  } finally {
    database.close();
  }
}

// The agent's database on disk. A file that cannot be read is an error, and never a fresh start.

import { existsSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import type Database from "better-sqlite3";
import { StepwireError } from "../../../common/index.js";
import { migrate, type Sql, versionOf } from "../../../sync/internal.js";
import { openSqlite } from "../../open-sqlite.js";
import { damaged, explainingStorage, sqlOf } from "../../sqlite.js";
import { AGENT_TABLES } from "./tables.js";

export interface OpenDatabase {
  readonly sql: Sql;
  close(): void;
}

function pathIn(folder: string): string {
  return join(folder, "agent.db");
}

export function hasDatabase(folder: string): boolean {
  return existsSync(pathIn(folder));
}

/** It gets its name only once it has its tables, so that a file without them is known to be damaged. */
function create(path: string): void {
  const draft = `${path}.new`;
  // A log left by a database that was moved away is that database's, and would spoil this one.
  for (const leftover of [draft, `${draft}-journal`, `${path}-shm`]) rmSync(leftover, { force: true });
  if (existsSync(`${path}-wal`)) renameSync(`${path}-wal`, `${path}-wal.old`);
  const database = openSqlite(draft);
  try {
    migrate(sqlOf(database), AGENT_TABLES);
  } finally {
    database.close();
  }
  renameSync(draft, path);
}

function prepare(database: Database.Database, path: string): Sql {
  const sql = sqlOf(database);
  if (database.pragma("quick_check", { simple: true }) !== "ok" || versionOf(sql) === 0) throw damaged(path);
  database.pragma("journal_mode = WAL");
  // A device may erase what has been committed, so a commit must outlast a power cut.
  database.pragma("synchronous = FULL");
  if (migrate(sql, AGENT_TABLES)) return sql;
  throw new StepwireError("NEWER_FORMAT", `${path} was written by a newer stepwire. Upgrade stepwire.`);
}

export function openDatabase(folder: string): OpenDatabase {
  const path = pathIn(folder);
  return explainingStorage(path, () => {
    if (!existsSync(path)) create(path);
    // SQLite would take an empty file for a new database, and delete its log.
    if (statSync(path).size === 0) throw damaged(path);
    const database = openSqlite(path, { fileMustExist: true });
    try {
      return { sql: prepare(database, path), close: () => database.close() };
    } catch (error) {
      database.close();
      throw error;
    }
  });
}

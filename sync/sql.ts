// The SQL interface that both the agent and the Worker use, and the migration of their tables.

import { StepwireError } from "../common/index.js";

export type SqlValue = string | number | null;

export interface Sql {
  run<Row = never>(query: string, ...parameters: SqlValue[]): Row[];
  /** Rolls back if `work` throws. */
  transaction<T>(work: () => T): T;
}

/** For each version, the statements that upgrade from the previous version. Released entries never change. */
export type Migrations = readonly (readonly string[])[];

/** 0 for an empty database. The version is kept in a table because a Durable Object may not use PRAGMA user_version. */
export function versionOf(sql: Sql): number {
  if (sql.run("SELECT 1 FROM sqlite_master WHERE name = 'format' LIMIT 1").length === 0) return 0;
  return sql.run<{ version: number }>("SELECT version FROM format")[0]?.version ?? 0;
}

/** Returns false and changes nothing if the database is newer than the last migration. */
export function migrate(sql: Sql, migrations: Migrations): boolean {
  const version = versionOf(sql);
  if (version >= migrations.length) return version === migrations.length;
  sql.transaction(() => {
    sql.run("CREATE TABLE IF NOT EXISTS format (version INTEGER NOT NULL)");
    for (const statement of migrations.slice(version).flat()) sql.run(statement);
    sql.run("DELETE FROM format");
    sql.run("INSERT INTO format VALUES (?)", migrations.length);
  });
  return true;
}

const STORAGE_CODES = ["DISK_FULL", "DATABASE_DAMAGED", "DATABASE_FAILED"];

/** The agent stops after one of these errors, because a retry would not help. */
export function isStorageError(error: unknown): boolean {
  return error instanceof StepwireError && STORAGE_CODES.includes(error.code);
}

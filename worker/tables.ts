// An account's tables. Times are milliseconds since 1970. Every row written is billed, and so is
// every index entry, so tables are WITHOUT ROWID and have no index that can be done without.

import type { Sql } from "./platform.js";
import { Problem } from "./problem.js";

/** The statements that bring the tables from each version to the next. Released entries never change. */
const MIGRATIONS: readonly (readonly string[])[] = [
  [
    "CREATE TABLE account (id TEXT PRIMARY KEY, zone TEXT NOT NULL) WITHOUT ROWID",
    "CREATE TABLE tokens (hash TEXT PRIMARY KEY, scopes TEXT NOT NULL, created_ms INTEGER NOT NULL) WITHOUT ROWID",
    // longest_ms bounds how far back to look for an interval that reaches a given time.
    "CREATE TABLE sources (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, longest_ms INTEGER NOT NULL)",
    // An interval with no key of its own has the empty one, and is found by its span.
    `CREATE TABLE intervals (
       source INTEGER NOT NULL, start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL, key TEXT NOT NULL,
       steps INTEGER NOT NULL, observed_ms INTEGER NOT NULL,
       PRIMARY KEY (source, start_ms, end_ms, key)) WITHOUT ROWID`,
    "CREATE UNIQUE INDEX intervals_by_key ON intervals (source, key) WHERE key <> ''",
    // AUTOINCREMENT: a delivery still under way must not be taken for that of a later destination.
    `CREATE TABLE destinations (
       id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, sealed_settings TEXT NOT NULL,
       parked INTEGER NOT NULL DEFAULT 0, failures INTEGER NOT NULL DEFAULT 0, due_ms INTEGER NOT NULL DEFAULT 0, problem TEXT)`,
    // day counts UTC days since 1970.
    `CREATE TABLE outbox (
       destination INTEGER NOT NULL, day INTEGER NOT NULL, revision INTEGER NOT NULL DEFAULT 0, attempts INTEGER NOT NULL DEFAULT 0,
       PRIMARY KEY (destination, day)) WITHOUT ROWID`,
    `CREATE TABLE refusals (
       destination INTEGER NOT NULL, day INTEGER NOT NULL, steps INTEGER NOT NULL, reason TEXT NOT NULL,
       PRIMARY KEY (destination, day)) WITHOUT ROWID`,
    "CREATE TABLE consents (hash TEXT PRIMARY KEY, sealed_request TEXT NOT NULL, expires_ms INTEGER NOT NULL) WITHOUT ROWID",
  ],
];

/** 0 for an object that no account has been made in. A Durable Object may not use PRAGMA user_version. */
export function versionOf(sql: Sql): number {
  if (sql.run("SELECT 1 FROM sqlite_master WHERE name = 'format'").length === 0) return 0;
  return sql.run<{ version: number }>("SELECT version FROM format")[0]?.version ?? 0;
}

export function migrate(sql: Sql): void {
  const version = versionOf(sql);
  if (version > MIGRATIONS.length) {
    throw new Problem(503, "NEWER_FORMAT", "This account was stored by a newer stepwire. Deploy that version again.");
  }
  if (version === MIGRATIONS.length) return;
  sql.transaction(() => {
    sql.run("CREATE TABLE IF NOT EXISTS format (version INTEGER NOT NULL)");
    for (const statement of MIGRATIONS.slice(version).flat()) sql.run(statement);
    sql.run("DELETE FROM format");
    sql.run("INSERT INTO format VALUES (?)", MIGRATIONS.length);
  });
}

// The Worker's tables. Times are milliseconds since 1970. Every row written is billed, and so is
// every index entry, so tables are WITHOUT ROWID and have no index that can be done without.

import { type Migrations, migrate, type Sql } from "../sync/internal.js";
import { Problem } from "./problem.js";

export const ACCOUNT_TABLES: Migrations = [
  [
    "CREATE TABLE account (id TEXT PRIMARY KEY, zone TEXT NOT NULL) WITHOUT ROWID",
    // given marks the token that the admin gave the user, which a reissue replaces.
    `CREATE TABLE tokens (
       hash TEXT PRIMARY KEY, name TEXT NOT NULL, scopes TEXT NOT NULL, given INTEGER NOT NULL,
       created_ms INTEGER NOT NULL) WITHOUT ROWID`,
    // longest_ms bounds how far back to look for an interval that reaches a given time.
    // announced_ms is the heard_ms whose silence has been announced.
    `CREATE TABLE sources (
       id INTEGER PRIMARY KEY, name TEXT NOT NULL, origin TEXT, excluded INTEGER NOT NULL DEFAULT 0,
       longest_ms INTEGER NOT NULL DEFAULT 0, heard_ms INTEGER, battery REAL, quiet_after_ms INTEGER, announced_ms INTEGER)`,
    // One row holds all of a source's intervals that start in one UTC day, counted from 1970. See ledger/day-rows.ts.
    `CREATE TABLE days (
       source INTEGER NOT NULL, day INTEGER NOT NULL, start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL,
       intervals TEXT NOT NULL, PRIMARY KEY (source, day)) WITHOUT ROWID`,
    // The day that holds each key's interval, or NULL once it has been deleted.
    "CREATE TABLE keys (source INTEGER NOT NULL, key TEXT NOT NULL, day INTEGER, PRIMARY KEY (source, key)) WITHOUT ROWID",
    `CREATE TABLE tombstones (
       source INTEGER NOT NULL, start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL,
       PRIMARY KEY (source, end_ms, start_ms)) WITHOUT ROWID`,
    // AUTOINCREMENT: a delivery still under way must not be taken for that of a later destination.
    `CREATE TABLE destinations (
       id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, host TEXT, sealed_settings TEXT NOT NULL,
       parked INTEGER NOT NULL DEFAULT 0, failures INTEGER NOT NULL DEFAULT 0, failing_ms INTEGER,
       due_ms INTEGER NOT NULL DEFAULT 0, problem TEXT)`,
    // item is a date, or the name of an event. A delivered day with an audit_ms is to be compared once more at that time.
    `CREATE TABLE outbox (
       destination INTEGER NOT NULL, item TEXT NOT NULL, changed_ms INTEGER NOT NULL, event TEXT,
       attempts INTEGER NOT NULL DEFAULT 0, audit_ms INTEGER NOT NULL DEFAULT 0,
       PRIMARY KEY (destination, item)) WITHOUT ROWID`,
    `CREATE TABLE refusals (
       destination INTEGER NOT NULL, date TEXT NOT NULL, steps INTEGER NOT NULL, reason TEXT NOT NULL,
       PRIMARY KEY (destination, date)) WITHOUT ROWID`,
    "CREATE TABLE consents (hash TEXT PRIMARY KEY, sealed_request TEXT NOT NULL, expires_ms INTEGER NOT NULL) WITHOUT ROWID",
  ],
  [
    "ALTER TABLE account ADD COLUMN goal INTEGER NOT NULL DEFAULT 10000",
    // kind is "link" or "session". token is the hash of the token that asked for the link.
    `CREATE TABLE sessions (
       hash TEXT PRIMARY KEY, kind TEXT NOT NULL, token TEXT NOT NULL, read_only INTEGER NOT NULL, browser TEXT,
       created_ms INTEGER NOT NULL, used_ms INTEGER NOT NULL, expires_ms INTEGER NOT NULL) WITHOUT ROWID`,
  ],
  // The same times imported under another zone would lie beside the first, so an import looks at this.
  ["ALTER TABLE sources ADD COLUMN zone TEXT"],
];

export const DIRECTORY_TABLES: Migrations = [
  ["CREATE TABLE users (id TEXT PRIMARY KEY, name TEXT, created_ms INTEGER NOT NULL) WITHOUT ROWID"],
];

export function openTables(sql: Sql, tables: Migrations): void {
  if (!migrate(sql, tables)) {
    throw new Problem(503, "NEWER_FORMAT", "This was stored by a newer stepwire. Deploy that version again.");
  }
}

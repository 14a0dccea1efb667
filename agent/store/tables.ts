// The agent's tables. Times are milliseconds since 1970, except those named uptime, which count from the host's boot.

import type { Migrations } from "../../sync/internal.js";

export const AGENT_TABLES: Migrations = [
  [
    // One row for each boot of the host. started_ms is an estimate until it is confirmed: see boots.ts.
    `CREATE TABLE boots (
       id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE, started_ms INTEGER NOT NULL,
       uptime_ms INTEGER NOT NULL, confirmed INTEGER NOT NULL DEFAULT 0)`,
    `CREATE TABLE journal (
       id INTEGER PRIMARY KEY AUTOINCREMENT, source TEXT NOT NULL, boot INTEGER NOT NULL, uptime_ms INTEGER NOT NULL,
       reading TEXT NOT NULL)`,
    // state holds the baseline and the device's clock, as JSON. heard_ms is NULL once it has been uploaded.
    "CREATE TABLE sources (name TEXT PRIMARY KEY, state TEXT NOT NULL, heard_ms INTEGER, battery REAL) WITHOUT ROWID",
    `CREATE TABLE buckets (
       source TEXT NOT NULL, key TEXT NOT NULL, lap INTEGER NOT NULL, clock_ms INTEGER NOT NULL, slot_ms INTEGER NOT NULL,
       start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL, steps INTEGER NOT NULL, observed_ms INTEGER NOT NULL,
       PRIMARY KEY (source, key, lap)) WITHOUT ROWID`,
    "CREATE INDEX buckets_by_start ON buckets (source, start_ms)",
    `CREATE TABLE outbox (
       id INTEGER PRIMARY KEY AUTOINCREMENT, source TEXT NOT NULL, start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL,
       steps INTEGER NOT NULL, observed_ms INTEGER NOT NULL, key TEXT)`,
    `CREATE TABLE set_aside (
       source TEXT NOT NULL, subject TEXT NOT NULL, start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL, steps INTEGER NOT NULL,
       reason TEXT NOT NULL, dismissed INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (source, subject)) WITHOUT ROWID`,
    // One row for each device, and one with an empty name for uploading. worked_ms is by the host's wall clock.
    "CREATE TABLE health (name TEXT PRIMARY KEY, worked_ms INTEGER, code TEXT, problem TEXT) WITHOUT ROWID",
    // A hash of the token that the agent last ran with.
    "CREATE TABLE recipient (hash TEXT NOT NULL)",
  ],
  [
    "ALTER TABLE boots ADD COLUMN agreement INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE buckets ADD COLUMN earlier_steps INTEGER NOT NULL DEFAULT 0",
    // It has one row while the agent does not believe the Worker's time: see time/waiting.ts.
    "CREATE TABLE time_wait (boot INTEGER NOT NULL, uptime_ms INTEGER NOT NULL, worker_ms INTEGER NOT NULL, gap_ms INTEGER)",
  ],
  [
    // See damage.ts. A row from before this version has no checksum.
    "ALTER TABLE journal ADD COLUMN checksum INTEGER",
    "ALTER TABLE outbox ADD COLUMN checksum INTEGER",
    "ALTER TABLE sources ADD COLUMN checksum INTEGER",
    "ALTER TABLE buckets ADD COLUMN checksum INTEGER",
    "ALTER TABLE boots ADD COLUMN checksum INTEGER",
    "ALTER TABLE set_aside ADD COLUMN damaged_row TEXT",
    // The intervals that the Worker has accepted, kept in case the ledger goes back. See catch-up.ts.
    `CREATE TABLE sent (
       source TEXT NOT NULL, start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL, steps INTEGER NOT NULL,
       observed_ms INTEGER NOT NULL, key TEXT, checksum INTEGER)`,
    "CREATE INDEX sent_by_time ON sent (source, observed_ms)",
    "CREATE TABLE marks (source TEXT PRIMARY KEY, highest INTEGER NOT NULL, confirmed INTEGER NOT NULL) WITHOUT ROWID",
    // The ledger may already have gone back. No ledger has the mark 1, so the stored buckets are sent once more.
    `INSERT INTO sent SELECT source, start_ms, end_ms, steps, observed_ms, IIF(lap = 0, key, key || ' #' || (lap + 1)), NULL
       FROM buckets`,
    "INSERT INTO marks SELECT DISTINCT source, 1, 1 FROM buckets",
  ],
  [
    `CREATE TABLE cursors (
       source TEXT PRIMARY KEY, cursor_ms INTEGER NOT NULL, ahead_ms INTEGER, skip_to_ms INTEGER, tag TEXT,
       checksum INTEGER NOT NULL) WITHOUT ROWID`,
  ],
];

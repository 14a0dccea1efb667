// The journal holds readings until the agent knows the true time at which they were taken. A reading is stored with
// its boot and the host's uptime, and boots.ts has the start of each boot.

import type { Sql } from "../../../sync/internal.js";
import type { HostClock } from "../host-clock.js";
import { Boots } from "./boots.js";
import { checksumOf } from "./checksum.js";
import type { Reading } from "./readings.js";

export interface JournalEntry {
  readonly id: number;
  readonly source: string;
  readonly reading: Reading;
  readonly atMs: number;
  readonly boot: number;
  readonly bootName: string;
  readonly uptimeMs: number;
  readonly bootedAtMs: number;
  /** False if the host restarted before it reached the Worker. The times above are then estimates. */
  readonly timeConfirmed: boolean;
}

export class Journal {
  readonly boots: Boots;

  constructor(
    private readonly sql: Sql,
    clock: HostClock,
  ) {
    this.boots = new Boots(sql, clock);
  }

  /** Returns the new entry's id, once it is on disk. `replacedId` is an earlier entry that this one makes redundant. */
  add(source: string, reading: Reading, replacedId?: number): number {
    return this.sql.transaction(() => {
      const { id: boot, uptimeMs } = this.boots.updateCurrent();
      if (replacedId !== undefined) this.remove(replacedId);
      const insert =
        "INSERT INTO journal (source, boot, uptime_ms, checksum, reading) VALUES (?, ?, ?, ?, ?) RETURNING id";
      const json = JSON.stringify(reading);
      const [row] = this.sql.run<{ id: number }>(
        insert,
        source,
        boot,
        uptimeMs,
        checksumOf(source, boot, uptimeMs, json),
        json,
      );
      return row?.id as number;
    });
  }

  oldest(limit: number): JournalEntry[] {
    return this.entries("TRUE", limit);
  }

  /** Every entry that may show the time by a device's own clock, oldest first. */
  withDeviceTimes(): JournalEntry[] {
    const showsTime = "reading ->> 'kind' IN ('clock', 'buckets') OR reading ->> 'boot' IS NOT NULL";
    return this.entries(`IIF(json_valid(reading), ${showsTime}, FALSE)`, -1);
  }

  private entries(condition: string, limit: number): JournalEntry[] {
    type Row = Omit<JournalEntry, "reading" | "timeConfirmed"> & { json: string; confirmed: number };
    const rows = this.sql.run<Row>(
      `SELECT journal.id, source, reading AS json, boot, started_ms + journal.uptime_ms AS atMs, started_ms AS bootedAtMs,
       name AS bootName, journal.uptime_ms AS uptimeMs, confirmed
       FROM journal JOIN boots ON boots.id = boot WHERE ${condition} ORDER BY journal.id LIMIT ?`,
      limit,
    );
    return rows.map((row) => ({ ...row, reading: JSON.parse(row.json), timeConfirmed: row.confirmed === 1 }));
  }

  has(id: number): boolean {
    return this.sql.run("SELECT 1 FROM journal WHERE id = ?", id).length > 0;
  }

  remove(id: number): void {
    this.sql.run("DELETE FROM journal WHERE id = ?", id);
  }
}

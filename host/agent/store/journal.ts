// The journal holds readings until the agent knows the true time at which they were taken.
//
// A reading's time is the start of its boot plus the host's uptime. The start of a boot is at first estimated from the
// wall clock, and estimated again at every write, so a corrected wall clock corrects all readings of that boot. The
// start becomes final ("confirmed") once the agent has the time from the Worker.

import { DAY_MS, type Sql } from "../../../sync/internal.js";
import type { HostClock } from "../host-clock.js";
import type { Reading } from "./readings.js";

export interface JournalEntry {
  readonly id: number;
  readonly source: string;
  readonly reading: Reading;
  readonly atMs: number;
  readonly boot: number;
  readonly bootedAtMs: number;
  /** False if the host restarted before it reached the Worker. The times above are then estimates. */
  readonly timeConfirmed: boolean;
}

interface Boot {
  readonly id: number;
  startedMs: number;
  readonly uptimeMs: number;
  readonly confirmed: number;
}

const BOOT_COLUMNS = "id, started_ms AS startedMs, uptime_ms AS uptimeMs, confirmed";
/** A boot that seems to be this much older than the next one had a clock that was never set, and probably showed 1970. */
const UNSET_CLOCK_MS = 365 * DAY_MS;

export class Journal {
  constructor(
    private readonly sql: Sql,
    private readonly clock: HostClock,
  ) {}

  /** Returns the new entry's id, once it is on disk. `replacedId` is an earlier entry that this one makes redundant. */
  add(source: string, reading: Reading, replacedId?: number): number {
    return this.sql.transaction(() => {
      const { id: boot, uptimeMs } = this.updateBoot();
      if (replacedId !== undefined) this.remove(replacedId);
      const insert = "INSERT INTO journal (source, boot, uptime_ms, reading) VALUES (?, ?, ?, ?) RETURNING id";
      const [row] = this.sql.run<{ id: number }>(insert, source, boot, uptimeMs, JSON.stringify(reading));
      return row?.id as number;
    });
  }

  /** Stores the current boot's uptime, and a new estimate of its start unless the start is confirmed. */
  updateBoot(): Boot {
    const uptimeMs = this.clock.uptimeMs();
    return this.sql.run<Boot>(
      `INSERT INTO boots (name, started_ms, uptime_ms) VALUES (?, ?, ?) ON CONFLICT DO UPDATE
       SET uptime_ms = excluded.uptime_ms, started_ms = IIF(confirmed, started_ms, excluded.started_ms)
       RETURNING ${BOOT_COLUMNS}`,
      ...[this.clock.boot, this.clock.wallMs() - uptimeMs, uptimeMs],
    )[0] as Boot;
  }

  /** Stores the true start of the current boot, and corrects earlier boots whose estimated start cannot be right. */
  confirmBoot(startedMs: number): void {
    this.sql.transaction(() => {
      this.sql.run("UPDATE boots SET started_ms = ?, confirmed = 1 WHERE id = ?", startedMs, this.updateBoot().id);
      const boots = this.sql.run<Boot>(`SELECT ${BOOT_COLUMNS} FROM boots ORDER BY id`);
      const unconfirmed = [...boots.entries()].filter(([, boot]) => !boot.confirmed);
      // A boot cannot start before the previous one has ended.
      for (const [index, boot] of unconfirmed) {
        const previous = boots[index - 1];
        if (previous) boot.startedMs = Math.max(boot.startedMs, previous.startedMs + previous.uptimeMs);
      }
      // A boot cannot end after the next one has started.
      for (const [index, boot] of unconfirmed.reverse()) {
        const next = boots[index + 1];
        const latestMs = next ? next.startedMs - boot.uptimeMs : boot.startedMs;
        if (boot.startedMs > latestMs || boot.startedMs < latestMs - UNSET_CLOCK_MS) boot.startedMs = latestMs;
        this.sql.run("UPDATE boots SET started_ms = ? WHERE id = ?", boot.startedMs, boot.id);
      }
    });
  }

  oldest(limit: number): JournalEntry[] {
    type Row = Omit<JournalEntry, "reading" | "timeConfirmed"> & { json: string; confirmed: number };
    const rows = this.sql.run<Row>(
      `SELECT journal.id, source, reading AS json, boot, started_ms + journal.uptime_ms AS atMs, started_ms AS bootedAtMs,
       confirmed FROM journal JOIN boots ON boots.id = boot ORDER BY journal.id LIMIT ?`,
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

  removeUnusedBoots(): void {
    this.sql.run("DELETE FROM boots WHERE name <> ? AND id NOT IN (SELECT boot FROM journal)", this.clock.boot);
  }
}

// The journal holds readings until the agent knows the true time at which they were taken. A reading is stored with
// its boot and the host's uptime, and boots.ts has the start of each boot.

import type { Sql, SqlValue } from "../../sync/internal.js";
import type { HostClock } from "../host-clock.js";
import { Boots } from "./boots.js";
import { type Checked, checksumOf, isIntact } from "./checksum.js";
import type { Reading } from "./readings.js";
import { isReleasedReading, isTime } from "./unchecked-rows.js";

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

/** An entry as it is stored. The values from its boot are null if there is no such boot. */
export interface JournalRow extends Checked, Omit<JournalEntry, "reading" | "timeConfirmed"> {
  readonly reading: string;
  readonly confirmed: number | null;
}

interface CheckedRows {
  readonly entries: JournalEntry[];
  readonly damaged: JournalRow[];
}

interface Page extends CheckedRows {
  readonly lastId: number;
  /** Undefined if no row is left. */
  readonly cutBy: "count" | "size" | undefined;
}

const PAGE_ROWS = 512;
/** About a day of minutes. The journal may hold months of them, so it is never read in one piece. */
const PAGE_BYTES = 100_000;

function isIntactRow(row: JournalRow): boolean {
  const { source, boot, uptimeMs, reading, confirmed } = row;
  const fitsFormat = (): boolean => isTime(uptimeMs) && isReleasedReading(reading);
  return confirmed !== null && isIntact(row, checksumOf(source, boot, uptimeMs, reading), fitsFormat);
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

  /** 0 if the journal is empty. */
  lastId(): number {
    return this.sql.run<{ id: number | null }>("SELECT MAX(id) AS id FROM journal")[0]?.id ?? 0;
  }

  /** The oldest rows up to this id: `limit` of them, or fewer if they are large. */
  oldest(limit: number, lastId: number): Page {
    return this.page("journal.id <= ?", [lastId], limit);
  }

  /** Oldest first. An entry may be removed during the loop. */
  ofSource(source: string): Generator<JournalEntry> {
    return this.each("source = ?", [source]);
  }

  /** Whether a row with an id in this range is damaged. */
  hasDamage(firstId: number, lastId: number): boolean {
    for (const { damaged } of this.pages("journal.id BETWEEN ? AND ?", [firstId, lastId])) {
      if (damaged.length > 0) return true;
    }
    return false;
  }

  /** Every entry that may show the time by a device's own clock, oldest first. Of a history, only its end can. */
  withDeviceTimes(): Generator<JournalEntry> {
    const showsTime = "reading ->> 'kind' IN ('clock', 'buckets') OR reading ->> 'boot' IS NOT NULL";
    const isHistory = `reading LIKE '{"kind":"history"%'`;
    const isEnd = `journal.id IN (SELECT MAX(id) FROM journal WHERE ${isHistory} GROUP BY source, boot)`;
    return this.each(`CASE WHEN ${isHistory} THEN ${isEnd} WHEN json_valid(reading) THEN ${showsTime} END`, []);
  }

  private *each(condition: string, parameters: SqlValue[]): Generator<JournalEntry> {
    for (const { entries } of this.pages(condition, parameters)) yield* entries;
  }

  private *pages(condition: string, parameters: SqlValue[]): Generator<Page> {
    let page: Page | undefined;
    do {
      page = this.page(`journal.id > ? AND ${condition}`, [page?.lastId ?? 0, ...parameters], PAGE_ROWS);
      yield page;
    } while (page.cutBy);
  }

  private page(condition: string, parameters: SqlValue[], limit: number): Page {
    const query = `SELECT id, octet_length(reading) AS bytes FROM journal WHERE ${condition} ORDER BY id LIMIT ?`;
    const rows = this.sql.run<{ id: number; bytes: number }>(query, ...parameters, limit);
    let [lastId, pageBytes] = [0, 0];
    for (const { id, bytes } of rows) {
      if (pageBytes >= PAGE_BYTES) break;
      [lastId, pageBytes] = [id, pageBytes + bytes];
    }
    const cutBy = pageBytes >= PAGE_BYTES ? "size" : rows.length === limit ? "count" : undefined;
    return { ...this.read(`journal.id <= ? AND ${condition}`, [lastId, ...parameters]), lastId, cutBy };
  }

  /** Rows are checked when they are read, so that a backlog costs nothing while it only waits. */
  private read(condition: string, parameters: SqlValue[]): CheckedRows {
    const rows = this.sql.run<JournalRow>(
      `SELECT journal.id, source, CAST(reading AS TEXT) AS reading, boot, started_ms + journal.uptime_ms AS atMs,
       started_ms AS bootedAtMs, name AS bootName, journal.uptime_ms AS uptimeMs, confirmed, journal.checksum
       FROM journal LEFT JOIN boots ON boots.id = boot WHERE ${condition} ORDER BY journal.id`,
      ...parameters,
    );
    const { entries, damaged }: CheckedRows = { entries: [], damaged: [] };
    for (const row of rows) {
      if (!isIntactRow(row)) damaged.push(row);
      else entries.push({ ...row, reading: JSON.parse(row.reading), timeConfirmed: row.confirmed === 1 });
    }
    return { entries, damaged };
  }

  has(id: number): boolean {
    return this.sql.run("SELECT 1 FROM journal WHERE id = ?", id).length > 0;
  }

  remove(id: number): void {
    this.sql.run("DELETE FROM journal WHERE id = ?", id);
  }
}

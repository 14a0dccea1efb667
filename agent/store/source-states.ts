// What the agent remembers about each source from one reading to the next.

import type { CounterBaseline, PastDays, Sql, TotalBaseline, WorkoutBaseline } from "../../sync/internal.js";
import type { ClockPeriod } from "../intervals/clock-periods.js";
import type { DeviceClock } from "../intervals/device-clock.js";
import type { LastWalk } from "../intervals/motion.js";
import { checksumOf } from "./checksum.js";

/** The last reading that was converted. See catch-up.ts. */
export interface LastReading {
  /** Rises with every reading, even if the host's time was corrected backwards. */
  readonly atMs: number;
  /** The host's latest boots, oldest first, each with the uptime of its last reading. */
  readonly boots: readonly (readonly [name: string, uptimeMs: number])[];
}

/** Stored as JSON, which is a released format: do not rename a key, here or in the types below it. */
export interface SourceState {
  readonly clock?: DeviceClock | undefined;
  /** Oldest first. */
  readonly clockPeriods?: readonly ClockPeriod[] | undefined;
  /** When the source's old buckets were last removed. */
  readonly tidiedMs?: number | undefined;
  readonly total?: TotalBaseline | undefined;
  readonly pastDays?: PastDays | undefined;
  readonly counter?: CounterBaseline | undefined;
  readonly workout?: WorkoutBaseline | undefined;
  readonly lastWalk?: LastWalk | undefined;
  /** When a visit to the device last ended. */
  readonly lastReadMs?: number | undefined;
  readonly lastReading?: LastReading | undefined;
  /** The time of the ledger's last reading, if the ledger was found to be ahead and had no state to go on from. */
  readonly ledgerAheadMs?: number | undefined;
  /** The journal's id of the last total, counter or workout reading that was converted. */
  readonly lastCountId?: number | undefined;
}

export function loadState(sql: Sql, source: string): SourceState {
  return JSON.parse(sql.run<{ state: string }>("SELECT state FROM sources WHERE name = ?", source)[0]?.state ?? "{}");
}

/** The time that the source's clock shows, if it has stopped. Unlike `loadState`, this does not throw for a damaged state. */
export function stoppedClockOf(sql: Sql, source: string): string | undefined {
  const query = "SELECT state ->> '$.clock.stoppedAt' AS time FROM sources WHERE name = ? AND json_valid(state)";
  return sql.run<{ time: string | null }>(query, source)[0]?.time ?? undefined;
}

export function changeStates(sql: Sql, change: (state: SourceState) => SourceState): void {
  for (const { name } of sql.run<{ name: string }>("SELECT name FROM sources")) {
    const json = JSON.stringify(change(loadState(sql, name)));
    sql.run("UPDATE sources SET state = ?, checksum = ? WHERE name = ?", json, checksumOf(name, json), name);
  }
}

export function hasState(sql: Sql, source: string): boolean {
  return sql.run("SELECT 1 FROM sources WHERE name = ?", source).length > 0;
}

/** Leaves an empty state, which tells a source that has lost its state from one that has never had one. */
export function clearState(sql: Sql, source: string): void {
  saveState(sql, source, {}, null);
}

/** Also queues a heartbeat for the next upload, unless `heardMs` is null. */
export function saveState(
  sql: Sql,
  source: string,
  state: SourceState,
  heardMs: number | null,
  battery?: number,
): void {
  const json = JSON.stringify(state);
  sql.run(
    `INSERT INTO sources (name, state, checksum, heard_ms, battery) VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
     SET state = excluded.state, checksum = excluded.checksum, heard_ms = excluded.heard_ms,
     battery = COALESCE(excluded.battery, battery)`,
    ...[source, json, checksumOf(source, json), heardMs, battery ?? null],
  );
}

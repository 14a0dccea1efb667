// What the agent remembers about each source from one reading to the next.

import type { Sql } from "../../../sync/internal.js";
import type { CounterBaseline } from "../intervals/counter.js";
import type { TotalBaseline } from "../intervals/daily-total.js";
import type { DeviceClock } from "../intervals/device-clock.js";
import type { LastWalk } from "../intervals/motion.js";

/** Stored as JSON, which is a released format: do not rename a key, here or in the types below it. */
export interface SourceState {
  readonly clock?: DeviceClock | undefined;
  readonly total?: TotalBaseline | undefined;
  readonly counter?: CounterBaseline | undefined;
  readonly lastWalk?: LastWalk | undefined;
  /** When a visit to the device last ended. */
  readonly lastReadMs?: number | undefined;
}

export function loadState(sql: Sql, source: string): SourceState {
  return JSON.parse(sql.run<{ state: string }>("SELECT state FROM sources WHERE name = ?", source)[0]?.state ?? "{}");
}

export function changeStates(sql: Sql, change: (state: SourceState) => SourceState): void {
  for (const { name } of sql.run<{ name: string }>("SELECT name FROM sources")) {
    sql.run("UPDATE sources SET state = ? WHERE name = ?", JSON.stringify(change(loadState(sql, name))), name);
  }
}

/** Also queues a heartbeat for the next upload. */
export function saveState(sql: Sql, source: string, state: SourceState, heardMs: number, battery?: number): void {
  sql.run(
    `INSERT INTO sources VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
     SET state = excluded.state, heard_ms = excluded.heard_ms, battery = COALESCE(excluded.battery, battery)`,
    ...[source, JSON.stringify(state), heardMs, battery ?? null],
  );
}

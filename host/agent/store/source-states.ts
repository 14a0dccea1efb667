// What the agent remembers of each source from one reading to the next.

import type { Sql } from "../../../sync/internal.js";
import type { CounterBaseline } from "../intervals/counter.js";
import type { TotalBaseline } from "../intervals/daily-total.js";
import type { DeviceClock } from "../intervals/device-clock.js";
import type { LastWalk } from "../intervals/motion.js";

export interface SourceState {
  readonly clock?: DeviceClock | undefined;
  readonly total?: TotalBaseline | undefined;
  readonly counter?: CounterBaseline | undefined;
  readonly lastWalk?: LastWalk | undefined;
}

export class Sources {
  constructor(private readonly sql: Sql) {}

  stateOf(source: string): SourceState {
    return JSON.parse(
      this.sql.run<{ state: string }>("SELECT state FROM sources WHERE name = ?", source)[0]?.state ?? "{}",
    );
  }

  save(source: string, state: SourceState, heardMs: number, battery: number | undefined): void {
    this.sql.run(
      `INSERT INTO sources VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
       SET state = excluded.state, heard_ms = excluded.heard_ms, battery = COALESCE(excluded.battery, battery)`,
      ...[source, JSON.stringify(state), heardMs, battery ?? null],
    );
  }
}

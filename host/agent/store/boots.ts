// The boots of the host. A reading's time is the start of its boot plus the uptime at which it was taken.
//
// The start of a boot is at first estimated from the wall clock, and estimated again at every write, so a corrected wall
// clock corrects all readings of that boot. The start is "confirmed" once the agent believes the Worker's time.

import type { Sql } from "../../../sync/internal.js";
import type { HostClock } from "../host-clock.js";

/**
 * How well the devices' own clocks have agreed with a time. It is "waived" if the agent believed the time only because
 * its wait was over. The numbers are stored.
 */
export const Agreement = { none: 0, rough: 1, exact: 2, waived: 3 } as const;

export interface Boot {
  readonly id: number;
  readonly startedMs: number;
  /** The last uptime that the agent saw. */
  readonly uptimeMs: number;
  readonly confirmed: number;
  /** The `Agreement` with the confirmed start. */
  readonly agreement: number;
}

const COLUMNS = "id, started_ms AS startedMs, uptime_ms AS uptimeMs, confirmed, agreement";

export class Boots {
  constructor(
    private readonly sql: Sql,
    private readonly clock: HostClock,
  ) {}

  /** Stores the current boot's uptime, and a new estimate of its start unless the start is confirmed. */
  updateCurrent(): Boot {
    const uptimeMs = this.clock.uptimeMs();
    return this.sql.run<Boot>(
      `INSERT INTO boots (name, started_ms, uptime_ms) VALUES (?, ?, ?) ON CONFLICT DO UPDATE
       SET uptime_ms = excluded.uptime_ms, started_ms = IIF(confirmed, started_ms, excluded.started_ms)
       RETURNING ${COLUMNS}`,
      ...[this.clock.boot, this.clock.wallMs() - uptimeMs, uptimeMs],
    )[0] as Boot;
  }

  /** Oldest first. */
  all(): Boot[] {
    return this.sql.run<Boot>(`SELECT ${COLUMNS} FROM boots ORDER BY id`);
  }

  save({ id, startedMs, confirmed, agreement }: Boot): void {
    const update = "UPDATE boots SET started_ms = ?, confirmed = ?, agreement = ? WHERE id = ?";
    this.sql.run(update, startedMs, confirmed, agreement, id);
  }

  /** Keeps the last confirmed boot before the current one, since it shows how early the current one can have started. */
  removeUnused(): void {
    this.sql.run(
      `DELETE FROM boots WHERE name <> ? AND id NOT IN (SELECT boot FROM journal)
       AND id IS NOT (SELECT MAX(id) FROM boots WHERE confirmed AND name <> ?)`,
      ...[this.clock.boot, this.clock.boot],
    );
  }
}

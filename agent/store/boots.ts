// The boots of the host. A reading's time is the start of its boot plus the uptime at which it was taken.
//
// The start of a boot is at first estimated from the wall clock, and estimated again at every write, so a corrected wall
// clock corrects all readings of that boot. The start is "confirmed" once the agent believes the Worker's time.
// A damaged row counts as not confirmed, so that its start is found again like that of a boot without a network.

import type { Sql } from "../../sync/internal.js";
import type { HostClock } from "../host-clock.js";
import { checksumOf } from "./checksum.js";
import { isTime } from "./unchecked-rows.js";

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

/** The checksum is null if the first release wrote the row. */
type BootRow = Boot & { readonly checksum: number | null };

const COLUMNS = "id, started_ms AS startedMs, uptime_ms AS uptimeMs, confirmed, agreement, checksum";

/** The values of the columns started_ms, uptime_ms, confirmed and agreement. */
function valuesOf({ startedMs, uptimeMs, confirmed, agreement }: Omit<Boot, "id">): number[] {
  return [startedMs, uptimeMs, confirmed, agreement];
}

function isIntactBoot(row: BootRow): boolean {
  if (row.checksum !== null) return row.checksum === checksumOf(...valuesOf(row));
  return isTime(row.startedMs) && isTime(row.startedMs + row.uptimeMs);
}

export class Boots {
  constructor(
    private readonly sql: Sql,
    private readonly clock: HostClock,
  ) {}

  /** Stores the current boot's uptime, and a new estimate of its start unless the start is confirmed. */
  updateCurrent(): Boot {
    const uptimeMs = this.clock.uptimeMs();
    const [row] = this.sql.run<BootRow>(`SELECT ${COLUMNS} FROM boots WHERE name = ?`, this.clock.boot);
    const estimate = { startedMs: this.clock.wallMs() - uptimeMs, confirmed: 0, agreement: Agreement.none };
    const values = valuesOf({ ...(row?.confirmed && isIntactBoot(row) ? row : estimate), uptimeMs });
    return this.sql.run<Boot>(
      `INSERT INTO boots (name, started_ms, uptime_ms, confirmed, agreement, checksum) VALUES (?, ?, ?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET started_ms = excluded.started_ms, uptime_ms = excluded.uptime_ms,
       confirmed = excluded.confirmed, agreement = excluded.agreement, checksum = excluded.checksum RETURNING ${COLUMNS}`,
      ...[this.clock.boot, ...values, checksumOf(...values)],
    )[0] as Boot;
  }

  /** Oldest first. */
  all(): Boot[] {
    const rows = this.sql.run<BootRow>(`SELECT ${COLUMNS} FROM boots ORDER BY id`);
    return rows.map((row) => (isIntactBoot(row) ? row : this.repair(row)));
  }

  save(boot: Boot): void {
    const update =
      "UPDATE boots SET started_ms = ?, uptime_ms = ?, confirmed = ?, agreement = ?, checksum = ? WHERE id = ?";
    this.sql.run(update, ...valuesOf(boot), checksumOf(...valuesOf(boot)), boot.id);
  }

  /** The start stays as an estimate, since the damage may be elsewhere. An estimate is used only if it fits. */
  private repair({ id, startedMs }: Boot): Boot {
    const [last] = this.sql.run<{ ms: number | null }>("SELECT MAX(uptime_ms) AS ms FROM journal WHERE boot = ?", id);
    const times = { startedMs: isTime(startedMs) ? startedMs : 0, uptimeMs: last?.ms ?? 0 };
    const boot = { id, ...times, confirmed: 0, agreement: Agreement.none };
    this.save(boot);
    return boot;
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

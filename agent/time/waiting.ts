// How long the agent has waited because of an objection to the Worker's time. The wait outlives a restart and a reboot.

import { MINUTE_MS, type Sql } from "../../sync/internal.js";
import type { Boot } from "../store/boots.js";
import type { Objection } from "./objections.js";

const SAME_GAP_MS = 10 * MINUTE_MS;

interface Wait {
  readonly boot: number;
  readonly uptimeMs: number;
  readonly workerMs: number;
  readonly gapMs: number | null;
}

/**
 * Starts the wait or continues it, and returns the time that is left. A clock that stands still while the host is off
 * gains nothing from a reboot: its wait starts again. A clock that has kept running shows that the time has passed.
 */
export function remainingWaitMs(sql: Sql, { waitMs, gapMs }: Objection, boot: Boot, workerMs: number): number {
  const [wait] = sql.run<Wait>(
    "SELECT boot, uptime_ms AS uptimeMs, worker_ms AS workerMs, gap_ms AS gapMs FROM time_wait",
  );
  const isSameGap = gapMs === undefined || Math.abs(gapMs - (wait?.gapMs ?? Number.POSITIVE_INFINITY)) <= SAME_GAP_MS;
  if (wait && isSameGap) {
    if (wait.boot === boot.id) return waitMs - (boot.uptimeMs - wait.uptimeMs);
    if (workerMs - wait.workerMs >= waitMs) return 0;
  }
  sql.transaction(() => {
    endWait(sql);
    sql.run("INSERT INTO time_wait VALUES (?, ?, ?, ?)", boot.id, boot.uptimeMs, workerMs, gapMs ?? null);
  });
  return waitMs;
}

export function endWait(sql: Sql): void {
  sql.run("DELETE FROM time_wait");
}

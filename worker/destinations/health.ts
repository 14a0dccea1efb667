// How each destination is faring: its failures, its back-off, and what it would not take.

import type { DestinationStatus } from "../../sync/index.js";
import { DAY_MS, HOUR_MS, utcText } from "../../sync/internal.js";
import type { Platform } from "../platform.js";
import type { Delivery, DeliveryError } from "./destination.js";

const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = HOUR_MS;

export class DestinationHealth {
  constructor(private readonly platform: Platform) {}

  statuses(): DestinationStatus[] {
    const rows = this.platform.sql.run<Omit<DestinationStatus, "failingSince"> & { failingMs: number | null }>(
      `SELECT id, kind, host, CASE WHEN parked THEN 'parked' WHEN failures > 0 THEN 'retrying' ELSE 'ok' END AS state,
         failing_ms AS failingMs,
         (SELECT COUNT(*) FROM outbox WHERE destination = id AND audit_ms = 0 AND event IS NULL) AS backlogDays,
         (SELECT COALESCE(SUM(steps), 0) FROM refusals WHERE destination = id) AS refusedSteps,
         COALESCE(problem, (SELECT reason FROM refusals WHERE destination = id ORDER BY date DESC LIMIT 1)) AS problem
       FROM destinations ORDER BY id`,
    );
    return rows.map(({ failingMs, ...row }) => ({
      ...row,
      failingSince: failingMs === null ? null : utcText(failingMs),
    }));
  }

  statusOf(id: number): DestinationStatus {
    return this.statuses().find((status) => status.id === id) as DestinationStatus;
  }

  noteSuccess(id: number): void {
    this.platform.sql.run(
      "UPDATE destinations SET parked = 0, failures = 0, failing_ms = NULL, due_ms = 0, problem = NULL WHERE id = ? AND failures > 0",
      id,
    );
  }

  noteRefusal(id: number, date: string, refusal: Delivery["refusal"]): void {
    const { sql } = this.platform;
    sql.run("DELETE FROM refusals WHERE destination = ? AND date = ?", id, date);
    if (refusal === undefined) return;
    const insert = "INSERT INTO refusals SELECT id, ?, ?, ? FROM destinations WHERE id = ?";
    sql.run(insert, date, refusal.steps, refusal.reason, id);
  }

  noteFailure(id: number, { remedy, message, retryAfterMs }: DeliveryError): void {
    const { sql } = this.platform;
    const nowMs = this.platform.now();
    const failures =
      sql.run<{ failures: number }>("SELECT failures FROM destinations WHERE id = ?", id)[0]?.failures ?? 0;
    const backoffMs = Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS) * (0.5 + Math.random() / 2);
    const dueMs = nowMs + Math.ceil(Math.max(backoffMs, Math.min(retryAfterMs, DAY_MS)));
    sql.run(
      `UPDATE destinations SET failures = failures + 1, failing_ms = COALESCE(failing_ms, ?), parked = ?, due_ms = ?, problem = ?
       WHERE id = ?`,
      ...[nowMs, Number(remedy === "park"), dueMs, message, id],
    );
  }
}

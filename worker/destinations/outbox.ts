// Which destinations there are, and which days each has yet to be told about.

import type { DestinationStatus } from "../../sync/api.js";
import { DAY_MS, type Span } from "../../sync/days.js";
import type { Sql } from "../platform.js";
import type { DeliveryError, Refusal } from "./destination.js";

export interface DestinationRow {
  readonly id: number;
  readonly kind: string;
  readonly sealedSettings: string;
  readonly failures: number;
}

export interface PendingDay {
  readonly day: number;
  /** Goes up whenever the day changes, so that a change made during a delivery is not marked delivered. */
  readonly revision: number;
}

const HAS_WORK = "parked = 0 AND EXISTS (SELECT 1 FROM outbox WHERE destination = id)";

export class Outbox {
  constructor(private readonly sql: Sql) {}

  get hasDestinations(): boolean {
    return this.sql.run("SELECT 1 FROM destinations LIMIT 1").length > 0;
  }

  /** Call it in the transaction that changed the ledger. */
  add(spans: readonly Span[], destination: number | null = null): void {
    const days = new Set<number>();
    for (const { start, end } of spans) {
      for (let day = Math.floor(start / DAY_MS); day * DAY_MS < end; day++) days.add(day);
    }
    if (days.size === 0) return;
    this.sql.run(
      `INSERT INTO outbox (destination, day) SELECT destinations.id, days.value FROM destinations, json_each(?) AS days
       WHERE destinations.id = COALESCE(?, destinations.id) ON CONFLICT DO UPDATE SET revision = revision + 1`,
      ...[JSON.stringify([...days]), destination],
    );
  }

  /** Puts a new destination in the place of any of its kind, and owes it the history. Call it in a transaction. */
  replace(kind: string, sealedSettings: string, history: readonly Span[]): void {
    const [{ id }] = this.sql.run(
      "INSERT INTO destinations (kind, sealed_settings) VALUES (?, ?) RETURNING id",
      kind,
      sealedSettings,
    ) as unknown as [{ id: number }];
    const replaced = "(SELECT id FROM destinations WHERE kind = ? AND id <> ?)";
    // A day that has been emptied is in no history, but is still owed.
    this.sql.run(`UPDATE OR IGNORE outbox SET destination = ? WHERE destination IN ${replaced}`, id, kind, id);
    for (const table of ["outbox", "refusals"]) {
      this.sql.run(`DELETE FROM ${table} WHERE destination IN ${replaced}`, kind, id);
    }
    this.sql.run("DELETE FROM destinations WHERE kind = ? AND id <> ?", kind, id);
    this.add(history, id);
  }

  saveSettings(id: number, sealedSettings: string): void {
    this.sql.run("UPDATE destinations SET sealed_settings = ? WHERE id = ?", sealedSettings, id);
  }

  /** Undefined if there is nothing to do. */
  nextDueMs(): number | undefined {
    return (
      this.sql.run<{ dueMs: number | null }>(`SELECT MIN(due_ms) AS dueMs FROM destinations WHERE ${HAS_WORK}`)[0]
        ?.dueMs ?? undefined
    );
  }

  due(nowMs: number): DestinationRow[] {
    return this.sql.run(
      `SELECT id, kind, sealed_settings AS sealedSettings, failures FROM destinations WHERE ${HAS_WORK} AND due_ms <= ?`,
      nowMs,
    );
  }

  /** The newest first, but a day that keeps failing goes behind the others. */
  nextDay(destination: number): PendingDay | undefined {
    return this.sql.run<PendingDay>(
      "SELECT day, revision FROM outbox WHERE destination = ? ORDER BY attempts, day DESC LIMIT 1",
      destination,
    )[0];
  }

  delivered(destination: number, { day, revision }: PendingDay, refusal: Refusal | undefined): void {
    this.sql.transaction(() => {
      this.sql.run("DELETE FROM outbox WHERE destination = ? AND day = ? AND revision = ?", destination, day, revision);
      this.sql.run("DELETE FROM refusals WHERE destination = ? AND day = ?", destination, day);
      if (refusal) {
        this.sql.run("INSERT INTO refusals VALUES (?, ?, ?, ?)", destination, day, refusal.steps, refusal.reason);
      }
      this.sql.run(
        "UPDATE destinations SET failures = 0, due_ms = 0, problem = NULL WHERE id = ? AND failures > 0",
        destination,
      );
    });
  }

  failed(
    destination: number,
    pending: PendingDay | undefined,
    { remedy, message }: DeliveryError,
    dueMs: number,
  ): void {
    this.sql.transaction(() => {
      if (pending) {
        this.sql.run(
          "UPDATE outbox SET attempts = attempts + 1 WHERE destination = ? AND day = ?",
          destination,
          pending.day,
        );
      }
      this.sql.run(
        "UPDATE destinations SET failures = failures + 1, parked = ?, due_ms = ?, problem = ? WHERE id = ?",
        Number(remedy === "park"),
        dueMs,
        message,
        destination,
      );
    });
  }

  status(): DestinationStatus[] {
    return this.sql.run(
      `SELECT kind, CASE WHEN parked THEN 'parked' WHEN failures > 0 THEN 'retrying' ELSE 'ok' END AS state,
         (SELECT COUNT(*) FROM outbox WHERE destination = id) AS backlogDays,
         (SELECT COALESCE(SUM(steps), 0) FROM refusals WHERE destination = id) AS refusedSteps,
         COALESCE(problem, (SELECT reason FROM refusals WHERE destination = id ORDER BY day DESC LIMIT 1)) AS problem
       FROM destinations ORDER BY id`,
    );
  }
}

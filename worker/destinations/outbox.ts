// What each destination has yet to be told. Add to it in the transaction that made the change.

import { datesIn, HOUR_MS, type Span } from "../../sync/internal.js";
import type { Platform } from "../platform.js";
import type { DestinationKind } from "./destination.js";
import type { AccountEvent } from "./events.js";
import { KINDS } from "./kinds.js";

const AUDIT_AFTER_MS = HOUR_MS;

/** A day or an event. */
export interface Item {
  readonly name: string;
  /** Goes up with every change, so that one made during a delivery is not marked as delivered. */
  readonly changedMs: number;
  readonly event: string | null;
  /** Not 0 if it has been delivered, and is only to be compared. */
  readonly auditMs: number;
}

type Recipient = Partial<DestinationKind> & { readonly id: number; readonly kind: string };

export class Outbox {
  constructor(
    private readonly platform: Platform,
    private readonly userZone: string,
  ) {}

  /** `spans` is called only if there is a destination to tell. */
  addDays(spans: () => readonly Span[], chosen: (recipient: Recipient) => unknown = () => true): void {
    const recipients = this.recipients().filter(chosen);
    if (recipients.length === 0) return;
    const changed = spans();
    for (const { id, byUserDays } of recipients) {
      const dates = new Set(changed.flatMap((span) => datesIn(span, byUserDays ? this.userZone : "UTC")));
      if (dates.size > 0) this.insert(id, [...dates], null);
    }
  }

  addEvent(event: AccountEvent): void {
    for (const { id, takesEvents } of this.recipients()) {
      if (takesEvents) this.insert(id, [`${event.type} ${event.subject}`], JSON.stringify(event));
    }
  }

  /** Infinity if there is nothing to do. */
  nextDueMs(): number {
    const query =
      "SELECT MIN(MAX(due_ms, (SELECT MIN(audit_ms) FROM outbox WHERE destination = id))) AS dueMs FROM destinations WHERE NOT parked";
    return this.platform.sql.run<{ dueMs: number | null }>(query)[0]?.dueMs ?? Number.POSITIVE_INFINITY;
  }

  /** Events first and then the newest days, but what keeps failing goes behind the rest, and audits last. */
  next(destination: number): Item | undefined {
    return this.platform.sql.run<Item>(
      `SELECT item AS name, changed_ms AS changedMs, event, audit_ms AS auditMs FROM outbox
       WHERE destination = ? AND audit_ms <= ? ORDER BY audit_ms > 0, attempts, item DESC LIMIT 1`,
      ...[destination, this.platform.now()],
    )[0];
  }

  delivered(destination: number, { name, changedMs }: Item, audit: boolean): void {
    const { sql } = this.platform;
    const unchanged = "destination = ? AND item = ? AND changed_ms = ?";
    if (audit) {
      sql.run(
        `UPDATE outbox SET audit_ms = ?, attempts = 0 WHERE ${unchanged}`,
        this.platform.now() + AUDIT_AFTER_MS,
        destination,
        name,
        changedMs,
      );
    } else sql.run(`DELETE FROM outbox WHERE ${unchanged}`, destination, name, changedMs);
  }

  /** An audit that failed may have written something, and so is a delivery again. */
  failed(destination: number, { name }: Item): void {
    this.platform.sql.run(
      "UPDATE outbox SET attempts = attempts + 1, audit_ms = 0 WHERE destination = ? AND item = ?",
      destination,
      name,
    );
  }

  private recipients(): Recipient[] {
    const rows = this.platform.sql.run<{ id: number; kind: string }>("SELECT id, kind FROM destinations");
    return rows.map(({ id, kind }) => ({ id, kind, ...KINDS.get(kind) }));
  }

  /** By json_each, since a query takes only a hundred parameters. */
  private insert(destination: number, names: readonly string[], event: string | null): void {
    this.platform.sql.run(
      `INSERT INTO outbox (destination, item, changed_ms, event) SELECT ?, value, ?, ? FROM json_each(?) WHERE true
       ON CONFLICT DO UPDATE SET changed_ms = MAX(changed_ms + 1, excluded.changed_ms), event = excluded.event, audit_ms = 0`,
      ...[destination, this.platform.now(), event, JSON.stringify(names)],
    );
  }
}

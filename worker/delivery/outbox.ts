// The queue of what each destination still has to be sent. An item is a date or an event.
//
// A date's row holds no steps. The total is read from the ledger when the day is sent, so many changes to
// one day need one delivery. Queue items in the same transaction as the change that causes them.
//
//   waiting (audit_ms = 0)   ── delivered ──▶ removed, or "to audit" if the kind needs audits
//   to audit (audit_ms > 0)  ── delivered again at audit_ms ──▶ removed, or "to audit" again if it had to be repaired
//   either                   ── changed or failed ──▶ waiting

import { datesIn, HOUR_MS, type Span } from "../../sync/internal.js";
import type { AccountEvent, DestinationKind } from "../destinations/destination.js";
import { KINDS } from "../destinations/kinds.js";
import type { Platform } from "../platform.js";

const AUDIT_AFTER_MS = HOUR_MS;

export interface OutboxItem {
  /** The date, or the event's type and subject. */
  readonly name: string;
  /** Increases with every change, so that a change made during a delivery is not marked as delivered. */
  readonly changedMs: number;
  /** An AccountEvent as JSON, or null for a date. */
  readonly event: string | null;
  readonly auditMs: number;
}

/** The kind's properties are missing if the destination was added by a newer version, with a kind unknown here. */
type Recipient = Partial<DestinationKind> & { readonly id: number; readonly kind: string };

export class Outbox {
  constructor(
    private readonly platform: Platform,
    private readonly userZone: string,
  ) {}

  /** Queues the days that the spans overlap. Finding the spans is costly, so it is skipped if there is no recipient. */
  queueDays(findSpans: () => readonly Span[], isRecipient: (recipient: Recipient) => unknown = () => true): void {
    const recipients = this.recipients().filter(isRecipient);
    if (recipients.length === 0) return;
    const spans = findSpans();
    for (const { id, usesUserZone } of recipients) {
      const dates = new Set(spans.flatMap((span) => datesIn(span, usesUserZone ? this.userZone : "UTC")));
      if (dates.size > 0) this.insert(id, [...dates], null);
    }
  }

  queueEvent(event: AccountEvent): void {
    for (const { id, takesEvents } of this.recipients()) {
      if (takesEvents) this.insert(id, [`${event.type} ${event.subject}`], JSON.stringify(event));
    }
  }

  /** The earliest time at which some item can be sent. Infinity if there is none. */
  nextDeliveryMs(): number {
    const query =
      "SELECT MIN(MAX(due_ms, (SELECT MIN(audit_ms) FROM outbox WHERE destination = id))) AS dueMs FROM destinations WHERE NOT parked";
    return this.platform.sql.run<{ dueMs: number | null }>(query)[0]?.dueMs ?? Number.POSITIVE_INFINITY;
  }

  /** The item to send next. Audits come last. The rest are sorted by fewest failures, then events, then newest day. */
  next(destination: number): OutboxItem | undefined {
    const query = `SELECT item AS name, changed_ms AS changedMs, event, audit_ms AS auditMs FROM outbox
      WHERE destination = ? AND audit_ms <= ? ORDER BY audit_ms > 0, attempts, item DESC LIMIT 1`;
    return this.platform.sql.run<OutboxItem>(query, destination, this.platform.now())[0];
  }

  /** Does nothing if the item has changed since `next` returned it. */
  markDelivered(destination: number, { name, changedMs }: OutboxItem, needsAudit: boolean): void {
    const { sql } = this.platform;
    const unchanged = "destination = ? AND item = ? AND changed_ms = ?";
    const values = [destination, name, changedMs];
    const auditMs = this.platform.now() + AUDIT_AFTER_MS;
    if (needsAudit) sql.run(`UPDATE outbox SET audit_ms = ?, attempts = 0 WHERE ${unchanged}`, auditMs, ...values);
    else sql.run(`DELETE FROM outbox WHERE ${unchanged}`, ...values);
  }

  /** A failed audit may have written something, so its item becomes an ordinary waiting one again. */
  markFailed(destination: number, { name }: OutboxItem): void {
    const query = "UPDATE outbox SET attempts = attempts + 1, audit_ms = 0 WHERE destination = ? AND item = ?";
    this.platform.sql.run(query, destination, name);
  }

  private recipients(): Recipient[] {
    const rows = this.platform.sql.run<{ id: number; kind: string }>("SELECT id, kind FROM destinations");
    return rows.map(({ id, kind }) => ({ id, kind, ...KINDS.get(kind) }));
  }

  /** The names are passed as one JSON array, because a query takes at most 100 parameters. */
  private insert(destination: number, names: readonly string[], event: string | null): void {
    const query = `INSERT INTO outbox (destination, item, changed_ms, event) SELECT ?, value, ?, ? FROM json_each(?) WHERE true
      ON CONFLICT DO UPDATE SET changed_ms = MAX(changed_ms + 1, excluded.changed_ms), event = excluded.event, audit_ms = 0`;
    this.platform.sql.run(query, destination, this.platform.now(), event, JSON.stringify(names));
  }
}

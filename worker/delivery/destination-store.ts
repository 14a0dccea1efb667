// The table of an account's destinations: adding, removing and testing them, and decrypting their settings.

import { dateAt, LIMITS, type Span, type Sql, startOfDay } from "../../sync/internal.js";
import type { Config } from "../config.js";
import {
  asDeliveryError,
  DeliveryError,
  type Destination,
  type DestinationContext,
} from "../destinations/destination.js";
import { boundedFetch } from "../destinations/http.js";
import { KINDS } from "../destinations/kinds.js";
import type { Ledger } from "../ledger/ledger.js";
import { ALL_TIME } from "../ledger/range.js";
import type { Sources } from "../ledger/sources.js";
import type { Platform } from "../platform.js";
import { notFound, tooMany } from "../problem.js";
import type { User } from "../user.js";
import type { DestinationHealth } from "./health.js";
import type { Outbox } from "./outbox.js";

const COLUMNS = "id, kind, sealed_settings AS sealedSettings";

export interface DeliveryContext {
  readonly platform: Platform;
  readonly config: Config;
  readonly user: User;
  readonly sources: Sources;
  readonly ledger: Ledger;
  readonly outbox: Outbox;
  readonly health: DestinationHealth;
}

export interface DestinationRow {
  readonly id: number;
  readonly kind: string;
  readonly sealedSettings: string;
}

interface NewDestination {
  readonly kind: string;
  /** The only part of the settings that is ever shown. */
  readonly host?: string | undefined;
  readonly settings: object;
  readonly history: boolean;
}

export class DestinationStore {
  private readonly sql: Sql;

  constructor(private readonly context: DeliveryContext) {
    this.sql = context.platform.sql;
  }

  /** Returns the new id. If the kind allows only one destination, this replaces the old one and takes over its backlog. */
  add({ kind, host, settings, history }: NewDestination): number {
    const { sql } = this;
    const { platform, config, user, health } = this.context;
    return sql.transaction(() => {
      const replaced = KINDS.get(kind)?.allowsSeveral ? undefined : this.ofKind(kind);
      if (!replaced && health.statuses().length >= LIMITS.destinations)
        throw tooMany("destinations", LIMITS.destinations);
      const insert = "INSERT INTO destinations (kind, host, sealed_settings) VALUES (?, ?, ?) RETURNING id";
      const id = sql.run<{ id: number }>(insert, kind, host ?? null, config.keys.seal(settings))[0]?.id as number;
      if (replaced) {
        for (const table of ["outbox", "refusals"]) {
          sql.run(`UPDATE ${table} SET destination = ? WHERE destination = ?`, id, replaced.id);
        }
        sql.run("DELETE FROM destinations WHERE id = ?", replaced.id);
      }
      const todayStartMs = startOfDay(dateAt(platform.now(), user.zone), user.zone);
      this.resend(id, history ? ALL_TIME : { start: todayStartMs, end: ALL_TIME.end });
      return id;
    });
  }

  /** The rows are deleted at once. The promise then waits for `disconnect`, which is allowed to fail. */
  async remove(id: number): Promise<void> {
    const row = this.get(id);
    this.sql.transaction(() => {
      for (const table of ["outbox", "refusals"]) this.sql.run(`DELETE FROM ${table} WHERE destination = ?`, id);
      this.sql.run("DELETE FROM destinations WHERE id = ?", id);
    });
    try {
      await this.open(row).disconnect?.();
    } catch {
      // Our copy of its credentials has been deleted either way.
    }
  }

  /** Queues each day in the span that has steps, and ends any back-off, so that sending starts at once. */
  resend(id: number, span: Span): void {
    const { sources, ledger, outbox, health } = this.context;
    const { kind } = this.get(id);
    const clip = (day: Span): Span => ({ start: Math.max(day.start, span.start), end: Math.min(day.end, span.end) });
    this.sql.transaction(() => {
      outbox.queueDays(
        () => ledger.daySpans(sources.counted(kind), span).map(clip),
        (recipient) => recipient.id === id,
      );
      health.recordSuccess(id);
    });
  }

  /** Resolves to the error's message, or to undefined if the destination works. */
  async test(id: number): Promise<string | undefined> {
    const row = this.get(id);
    try {
      await this.open(row).test();
    } catch (error) {
      return asDeliveryError(error).message;
    }
    this.context.health.recordSuccess(id);
    return undefined;
  }

  /** The destinations that are neither parked nor backing off. */
  ready(): DestinationRow[] {
    const query = `SELECT ${COLUMNS} FROM destinations WHERE NOT parked AND due_ms <= ?`;
    return this.sql.run(query, this.context.platform.now());
  }

  open(row: DestinationRow): Destination {
    const kind = KINDS.get(row.kind);
    if (kind === undefined) {
      throw new DeliveryError("retry", "This version of the Worker does not know the destination. Deploy a newer one.");
    }
    return new kind.Destination(this.contextOf(row));
  }

  /** For a call that only one kind offers. The returned function decrypts the settings, and may throw a DeliveryError. */
  contextOfKind(kind: string): () => DestinationContext<never> {
    const row = this.ofKind(kind);
    if (row === undefined) throw notFound(`destination: add ${kind} first`);
    return () => this.contextOf(row);
  }

  private get(id: number): DestinationRow {
    const [row] = this.sql.run<DestinationRow>(`SELECT ${COLUMNS} FROM destinations WHERE id = ?`, id);
    if (row === undefined) throw notFound("destination");
    return row;
  }

  private ofKind(kind: string): DestinationRow | undefined {
    return this.sql.run<DestinationRow>(`SELECT ${COLUMNS} FROM destinations WHERE kind = ?`, kind)[0];
  }

  private contextOf({ id, sealedSettings }: DestinationRow): DestinationContext<never> {
    const { platform, config, user } = this.context;
    const settings = config.keys.unseal<never>(sealedSettings);
    if (settings === undefined) {
      throw new DeliveryError("park", "Its settings were encrypted under another SECRET_KEY. Add it again.");
    }
    return {
      config,
      userId: user.id,
      settings,
      fetch: boundedFetch(platform.fetch),
      now: () => platform.now(),
      save: (changed) =>
        void this.sql.run("UPDATE destinations SET sealed_settings = ? WHERE id = ?", config.keys.seal(changed), id),
    };
  }
}

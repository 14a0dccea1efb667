// An account's destinations, and their settings.

import type { Sql } from "../../sync/internal.js";
import { dateAt, LIMITS, type Span, startOfDay } from "../../sync/internal.js";
import { ALL_TIME } from "../ledger/range.js";
import type { Parts } from "../parts.js";
import { notFound, tooMany } from "../problem.js";
import { asDeliveryError, DeliveryError, type Destination, type DestinationContext } from "./destination.js";
import { boundedFetch } from "./http.js";
import { KINDS } from "./kinds.js";

const COLUMNS = "id, kind, sealed_settings AS sealedSettings";

export interface DestinationRow {
  readonly id: number;
  readonly kind: string;
  readonly sealedSettings: string;
}

interface NewDestination {
  readonly kind: string;
  /** All that is ever shown of its settings. */
  readonly host?: string | undefined;
  readonly settings: object;
  readonly history: boolean;
}

export class Destinations {
  private readonly sql: Sql;

  constructor(
    private readonly parts: Pick<Parts, "platform" | "config" | "user" | "sources" | "ledger" | "outbox" | "health">,
  ) {
    this.sql = parts.platform.sql;
  }

  /** Returns its id. Where there may be only one of its kind, it takes the place and the backlog of the one before. */
  add({ kind, host, settings, history }: NewDestination): number {
    const { sql, parts } = this;
    return sql.transaction(() => {
      const replaced = KINDS.get(kind)?.several ? undefined : this.ofKind(kind);
      if (!replaced && parts.health.statuses().length >= LIMITS.destinations) {
        throw tooMany("destinations", LIMITS.destinations);
      }
      const insert = "INSERT INTO destinations (kind, host, sealed_settings) VALUES (?, ?, ?) RETURNING id";
      const { id } = sql.run<{ id: number }>(insert, kind, host ?? null, parts.config.keys.seal(settings))[0] as {
        id: number;
      };
      if (replaced) {
        for (const table of ["outbox", "refusals"]) {
          sql.run(`UPDATE ${table} SET destination = ? WHERE destination = ?`, id, replaced.id);
        }
        sql.run("DELETE FROM destinations WHERE id = ?", replaced.id);
      }
      const todayStartMs = startOfDay(dateAt(parts.platform.now(), parts.user.zone), parts.user.zone);
      this.resend(id, history ? ALL_TIME : { start: todayStartMs, end: ALL_TIME.end });
      return id;
    });
  }

  /** It is gone at once. The promise is for telling it so, which may fail without harm. */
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

  /** Owes it every day in the span that has steps, and tries it again at once. */
  resend(id: number, span: Span): void {
    const { sources, ledger, outbox } = this.parts;
    const { kind } = this.get(id);
    const within = ({ start, end }: Span): Span => ({
      start: Math.max(start, span.start),
      end: Math.min(end, span.end),
    });
    this.sql.transaction(() => {
      outbox.addDays(
        () => ledger.extent(sources.counted(kind), span).map(within),
        (recipient) => recipient.id === id,
      );
      this.parts.health.noteSuccess(id);
    });
  }

  /** Resolves to what is wrong with it, if anything is. */
  async test(id: number): Promise<string | undefined> {
    const row = this.get(id);
    try {
      await this.open(row).test();
    } catch (error) {
      return asDeliveryError(error).message;
    }
    this.parts.health.noteSuccess(id);
    return undefined;
  }

  /** Those that are neither parked nor backing off. */
  ready(): DestinationRow[] {
    return this.sql.run(
      `SELECT ${COLUMNS} FROM destinations WHERE NOT parked AND due_ms <= ?`,
      this.parts.platform.now(),
    );
  }

  open(row: DestinationRow): Destination {
    const kind = KINDS.get(row.kind);
    if (kind === undefined) {
      throw new DeliveryError("retry", "This version of the Worker does not know the destination. Deploy a newer one.");
    }
    return kind.open(this.contextOf(row));
  }

  /** For asking more of a destination than every kind can do. */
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
    const { platform, config, user } = this.parts;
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

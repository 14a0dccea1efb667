// Works off the outbox when the account's alarm rings. The outbox owns every retry.

import { DAY_MS, HOUR_MS } from "../../sync/days.js";
import type { Config } from "../config.js";
import type { Ledger } from "../ledger/ledger.js";
import type { Platform } from "../platform.js";
import { boundedFetch } from "./bounded-fetch.js";
import { DeliveryError, type Destination, type DestinationContext } from "./destination.js";
import { GoogleFit } from "./google-fit/google-fit.js";
import type { DestinationRow, Outbox, PendingDay } from "./outbox.js";

/** A day takes four requests or so, and the free plan allows fifty for each alarm. */
const DAYS_PER_ALARM = 8;
const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = HOUR_MS;

const KINDS = new Map<string, new (context: DestinationContext<never>) => Destination>([["google-fit", GoogleFit]]);

export class Relay {
  constructor(
    private readonly platform: Platform,
    private readonly config: Config,
    private readonly ledger: Ledger,
    private readonly outbox: Outbox,
  ) {}

  async arm(): Promise<void> {
    const dueMs = this.outbox.nextDueMs();
    if (dueMs !== undefined) await this.platform.setAlarm(Math.max(dueMs, this.platform.now()));
  }

  async run(): Promise<void> {
    try {
      await Promise.all(this.outbox.due(this.platform.now()).map((row) => this.serve(row)));
    } finally {
      // The platform gives up on an alarm that keeps throwing.
      await this.arm();
    }
  }

  private async serve(row: DestinationRow): Promise<void> {
    let { failures } = row;
    let pending: PendingDay | undefined;
    try {
      const destination = await this.open(row);
      for (let days = 0; days < DAYS_PER_ALARM; days++) {
        pending = this.outbox.nextDay(row.id);
        if (pending === undefined) return;
        const day = { start: pending.day * DAY_MS, end: (pending.day + 1) * DAY_MS };
        this.outbox.delivered(row.id, pending, await destination.deliver(day, this.ledger.credited(day)));
        failures = 0;
      }
    } catch (error) {
      // A library's error may hold the request, and with it a token, so only its kind is kept.
      const known =
        error instanceof DeliveryError
          ? error
          : new DeliveryError(
              "retry",
              `Delivery failed with an unexpected ${error instanceof Error ? error.name : "error"}.`,
            );
      const backoffMs =
        Math.min(FIRST_RETRY_MS * 2 ** Math.min(failures, 20), LONGEST_RETRY_MS) * (0.5 + Math.random() / 2);
      this.outbox.failed(
        row.id,
        pending,
        known,
        this.platform.now() + Math.ceil(Math.max(backoffMs, Math.min(known.retryAfterMs, DAY_MS))),
      );
    }
  }

  private async open({ id, kind, sealedSettings }: DestinationRow): Promise<Destination> {
    const { config, platform } = this;
    const Kind = KINDS.get(kind);
    const settings = await config.keys.unseal<never>(sealedSettings);
    if (Kind === undefined) {
      throw new DeliveryError("retry", "This version of the Worker does not know the destination. Deploy a newer one.");
    }
    if (settings === undefined) {
      throw new DeliveryError("park", "Its settings were encrypted under another SECRET_KEY. Connect it again.");
    }
    const save = async (changed: unknown): Promise<void> =>
      this.outbox.saveSettings(id, await config.keys.seal(changed));
    return new Kind({ config, settings, save, fetch: boundedFetch(platform.fetch), now: () => platform.now() });
  }
}

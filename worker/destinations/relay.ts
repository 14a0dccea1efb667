// Works off the outbox when the account's alarm rings. The outbox owns every retry.

import { share, spanOfDay } from "../../sync/internal.js";
import type { Parts } from "../parts.js";
import { readUser } from "../user.js";
import { asDeliveryError, type Day, type Destination } from "./destination.js";
import type { DestinationRow } from "./destinations.js";
import { KINDS } from "./kinds.js";
import type { Item } from "./outbox.js";

/** No further item is begun after this, since the next round waits for the slowest destination. */
const ROUND_MS = 5000;

export class Relay {
  constructor(
    private readonly parts: Pick<Parts, "platform" | "sources" | "ledger" | "outbox" | "destinations" | "health">,
  ) {}

  /** Destinations are served side by side, so that a slow one holds up no other. */
  async run(): Promise<void> {
    await Promise.all(this.parts.destinations.ready().map((row) => this.serve(row)));
  }

  private async serve(row: DestinationRow): Promise<void> {
    const { platform, outbox, destinations, health } = this.parts;
    const roundEndsMs = platform.now() + ROUND_MS;
    let destination: Destination | undefined;
    for (let left = KINDS.get(row.kind)?.itemsPerAlarm ?? 1; left > 0 && platform.now() < roundEndsMs; left--) {
      const item = outbox.next(row.id);
      if (item === undefined) return;
      try {
        destination ??= destinations.open(row);
        await this.deliver(row, destination, item);
      } catch (error) {
        platform.sql.transaction(() => {
          outbox.failed(row.id, item);
          health.noteFailure(row.id, asDeliveryError(error));
        });
        return;
      }
    }
  }

  private async deliver({ id, kind }: DestinationRow, destination: Destination, item: Item): Promise<void> {
    const { platform, outbox, health } = this.parts;
    if (item.event !== null) await destination.announce?.(JSON.parse(item.event), item.changedMs);
    const { refusal, repaired } = item.event === null ? await destination.deliver(this.dayOf(item, kind)) : {};
    const passedAudit = item.auditMs > 0 && !repaired;
    platform.sql.transaction(() => {
      outbox.delivered(id, item, KINDS.get(kind)?.audited === true && !passedAudit);
      health.noteRefusal(id, item.name, refusal);
      health.noteSuccess(id);
    });
  }

  private dayOf({ name: date, changedMs }: Item, kind: string): Day {
    const { platform, sources, ledger } = this.parts;
    // The zone is read afresh, since it may have changed while an earlier day was being sent.
    const zone = KINDS.get(kind)?.byUserDays ? (readUser(platform.sql)?.zone ?? "UTC") : "UTC";
    const span = spanOfDay(date, zone);
    const credited = ledger.credited(span, sources.counted(kind));
    return { ...span, date, zone, credited, steps: share(credited, [span])[0] ?? 0, changedMs };
  }
}

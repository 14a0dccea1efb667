// Sends the outbox's items. Each alarm is one round, in which every ready destination gets a few items.
// Nothing is retried within a round: a failed item stays in the outbox, and health.ts sets the time of the next attempt.

import { share, spanOfDay } from "../../sync/internal.js";
import { asDeliveryError, type Day, type Destination } from "../destinations/destination.js";
import { KINDS } from "../destinations/kinds.js";
import { creditedIn } from "../ledger/overlaps.js";
import { readUser } from "../user.js";
import type { DeliveryContext, DestinationRow, DestinationStore } from "./destination-store.js";
import type { OutboxItem } from "./outbox.js";

/** No new item is started after this time, because the next round waits for the slowest destination. */
const ROUND_MS = 5000;
/** For each destination. Cloudflare's free plan allows 50 requests for each alarm, for all destinations together. */
const ITEMS_PER_ROUND = 5;

type Context = DeliveryContext & { readonly destinations: DestinationStore };

/** Destinations run in parallel, so that a slow one does not delay the others. */
export async function relayOutbox(context: Context): Promise<void> {
  await Promise.all(context.destinations.ready().map((row) => sendItems(context, row)));
}

async function sendItems(context: Context, row: DestinationRow): Promise<void> {
  const { platform, outbox, destinations, health } = context;
  const roundEndsMs = platform.now() + ROUND_MS;
  let destination: Destination | undefined;
  for (let sent = 0; sent < ITEMS_PER_ROUND && platform.now() < roundEndsMs; sent++) {
    const item = outbox.next(row.id);
    if (item === undefined) return;
    try {
      destination ??= destinations.open(row);
      await sendItem(context, row, destination, item);
    } catch (error) {
      return platform.sql.transaction(() => {
        outbox.markFailed(row.id, item);
        health.recordFailure(row.id, asDeliveryError(error));
      });
    }
  }
}

async function sendItem(context: Context, row: DestinationRow, destination: Destination, item: OutboxItem) {
  const { platform, outbox, health } = context;
  if (item.event !== null) await destination.sendEvent?.(JSON.parse(item.event), item.changedMs);
  const { rejection, repaired } = item.event === null ? await destination.deliver(readDay(context, row, item)) : {};
  const passedAudit = item.auditMs > 0 && !repaired;
  platform.sql.transaction(() => {
    outbox.markDelivered(row.id, item, KINDS.get(row.kind)?.needsAudit === true && !passedAudit);
    health.recordRejection(row.id, item.name, rejection);
    health.recordSuccess(row.id);
  });
}

function readDay({ platform, sources, ledger }: Context, { kind }: DestinationRow, item: OutboxItem): Day {
  // The zone is read again, because the user may have changed it while an earlier day was being sent.
  const zone = KINDS.get(kind)?.usesUserZone ? (readUser(platform.sql)?.zone ?? "UTC") : "UTC";
  const span = spanOfDay(item.name, zone);
  const credited = creditedIn(ledger, sources.counted(kind), span);
  return {
    ...span,
    date: item.name,
    zone,
    credited,
    steps: share(credited, [span])[0] ?? 0,
    changedMs: item.changedMs,
  };
}

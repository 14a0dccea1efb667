// Every kind of destination, by its name in the API and in the tables. To add one, implement
// Destination (destination.ts) in a file of this folder, and list it here. ../delivery/ does the rest.

import type { DestinationKind } from "./destination.js";
import { GoogleFit } from "./google-fit/google-fit.js";
import { IntervalsIcu } from "./intervals-icu.js";
import { Webhook } from "./webhook.js";

export const KINDS: ReadonlyMap<string, DestinationKind> = new Map<string, DestinationKind>([
  ["google-fit", { Destination: GoogleFit, usesUserZone: false, itemsPerRound: 7, needsAudit: true }],
  [
    "intervals-icu",
    {
      Destination: IntervalsIcu,
      usesUserZone: true,
      // It allows 10 requests a second, 2,500 in 15 minutes and 5,000 a day. A round is one request, so ten years take 37.
      itemsPerRound: 100,
      pauseMs: 500,
      isTestedWhenAdded: true,
      needsAudit: true,
    },
  ],
  ["webhook", { Destination: Webhook, usesUserZone: true, itemsPerRound: 10, allowsSeveral: true, takesEvents: true }],
]);

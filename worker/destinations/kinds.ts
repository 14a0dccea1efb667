// Every kind of destination, by its name in the API and in the tables. To add one, implement
// Destination (destination.ts) in a file of this folder, and list it here. ../delivery/ does the rest.

import type { DestinationKind } from "./destination.js";
import { GoogleFit } from "./google-fit/google-fit.js";
import { IntervalsIcu } from "./intervals-icu.js";
import { Webhook } from "./webhook.js";

export const KINDS: ReadonlyMap<string, DestinationKind> = new Map<string, DestinationKind>([
  ["google-fit", { Destination: GoogleFit, usesUserZone: false, needsAudit: true }],
  ["intervals-icu", { Destination: IntervalsIcu, usesUserZone: true, needsAudit: true }],
  ["webhook", { Destination: Webhook, usesUserZone: true, allowsSeveral: true, takesEvents: true }],
]);

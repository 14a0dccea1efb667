import type { DestinationKind } from "./destination.js";
import { GoogleFit } from "./google-fit/google-fit.js";
import { IntervalsIcu } from "./intervals-icu.js";
import { Webhook } from "./webhook.js";

export const KINDS: ReadonlyMap<string, DestinationKind> = new Map<string, DestinationKind>([
  ["google-fit", { open: (context) => new GoogleFit(context), byUserDays: false, itemsPerAlarm: 5, audited: true }],
  [
    "intervals-icu",
    { open: (context) => new IntervalsIcu(context), byUserDays: true, itemsPerAlarm: 5, audited: true },
  ],
  [
    "webhook",
    { open: (context) => new Webhook(context), byUserDays: true, itemsPerAlarm: 5, several: true, takesEvents: true },
  ],
]);

// stepwire/testing/services: strict stand-ins for the destinations and for Google Health.

export { type GoogleFault, GoogleStandIn } from "./google.js";
export { IntervalsIcuStandIn } from "./intervals-icu.js";
export type { Listening } from "./loopback.js";
export type { Fault } from "./stand-in.js";
export { type WebhookMessage, WebhookStandIn } from "./webhook-receiver.js";

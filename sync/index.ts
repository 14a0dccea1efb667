// stepwire/sync: the Worker's client.

export { SyncClient, type Upload } from "./client.js";
export type { DestinationStatus, Interval, Receipt, SourceStatus, Steps, StepsQuery } from "./schemas.js";
export type { SyncClientOptions } from "./transport.js";

export type { AccountStatus, DestinationStatus, Interval, Receipt, Steps, StepsQuery, Today } from "./api.js";
export { SyncClient, type SyncClientOptions } from "./client.js";

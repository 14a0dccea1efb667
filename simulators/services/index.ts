export { type GoogleFault, GoogleStandIn } from "./google.js";
export type { Listening } from "./loopback.js";

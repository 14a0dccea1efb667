// stepwire/node: what needs Node's sockets and files.

export type { AgentDevice, AgentHooks } from "./agent/devices.js";
export type { AgentEvent } from "./agent/events.js";
export { type AgentOptions, runAgent } from "./agent/run.js";
export { type FoundDevice, type OpenLinkOptions, openLink, type ScanOptions, scan } from "./links/index.js";

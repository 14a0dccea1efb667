// stepwire/node: what needs Node's sockets and files.

export { type OpenLinkOptions, openLink } from "./links/open-link.js";
export { type FoundDevice, type ScanOptions, scan } from "./links/scan.js";

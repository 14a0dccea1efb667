// Opening a link by its name, and scanning for Bluetooth devices. `openLink` loads a back end only when it is chosen.

export { formatAddress, parseAddress } from "./address.js";
export type { Candidate } from "./ble/find.js";
export { captureTo, protectFromCapture } from "./capture-writer.js";
export { type Opener, type OpenLinkOptions, openLink, reconnectingTo } from "./open-link.js";
export { type FoundDevice, type ScanOptions, scan } from "./scan.js";

/** The devices behind `sim:` links. They are loaded on demand, because the simulators are large and seldom needed. */
export function loadSimulatedDevices(): Promise<typeof import("./simulated.js")> {
  return import("./simulated.js");
}

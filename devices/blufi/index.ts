// The entry point "stepwire/blufi", which gives an ESP32 its Wi-Fi credentials.

/// <reference lib="esnext.disposable" preserve="true" />

export { BlufiCore, type BlufiCoreOptions, MsgSubType, MsgType } from "./blufi-core.js";
export { type BlufiCallOptions, BlufiClient, type BlufiOptions, type ProvisionOptions } from "./client.js";
export type { ProvisionProgress } from "./join.js";
export { loadBlufi as default } from "./loader.js";
export { BLUFI_SERVICE } from "./messages.js";
export type { SoftApSettings, StationSettings } from "./settings.js";
export { parseStatus, parseWifi, type WifiNetwork, type WifiStatus } from "./wifi-status.js";

// Parses a device's Wi-Fi status and its list of networks.

import { StepwireError, toHex } from "../../common/index.js";
import { textOfSsid } from "./ssid.js";

/** Each list is in the order of its numbers on the wire. */
export const WIFI_MODES = ["off", "station", "softAp", "both"] as const;
export const STATION_STATES = ["joined", "disconnected", "connecting", "noAddress"] as const;
export const AUTH_MODES = ["open", "wep", "wpa", "wpa2", "wpa/wpa2", "enterprise", "wpa3", "wpa2/wpa3"] as const;

export type WifiMode = (typeof WIFI_MODES)[number];
export type AuthMode = (typeof AUTH_MODES)[number];

/** The optional fields of a status. */
export const Tag = {
  bssid: 0x01,
  ssid: 0x02,
  softApSsid: 0x04,
  softApMaxConnections: 0x06,
  softApAuthMode: 0x07,
  softApChannel: 0x08,
  maxRetries: 0x14,
  reason: 0x15,
  rssi: 0x16,
} as const;

export const NO_REASON = 255;
export const NO_RSSI = -128;
const FIXED_BYTES = 3;

export interface WifiNetwork {
  /** Empty for a hidden network. A byte that is not UTF-8 is a lone surrogate, which `provision` converts back. */
  readonly ssid: string;
  /** In dBm. */
  readonly rssi: number;
}

/** A device may leave out any optional field. Some devices include passwords, which are always dropped here. */
export interface WifiStatus {
  readonly mode: WifiMode | "unknown";
  readonly state: (typeof STATION_STATES)[number] | "unknown";
  /** How many stations have joined the device's own access point. */
  readonly softApStations: number;
  readonly ssid?: string;
  readonly bssid?: string;
  /** ESP-IDF's `wifi_err_reason_t` for the last failure to join, and the signal then, in dBm. */
  readonly reason?: number;
  readonly rssi?: number;
  readonly maxRetries?: number;
  readonly softApSsid?: string;
  readonly softApAuthMode?: AuthMode | "unknown";
  readonly softApChannel?: number;
  readonly softApMaxConnections?: number;
}

function signed(byte: number): number {
  return (byte << 24) >> 24;
}

function cutShort(what: string, offset: number): StepwireError {
  const message = `The device's ${what} is cut short or garbled at byte ${offset}. Its firmware is at fault.`;
  return new StepwireError("WRONG_LENGTH", message, { offset });
}

function fieldOf(tag: number, value: Uint8Array): Partial<WifiStatus> {
  const [byte] = value;
  if (tag === Tag.ssid) return { ssid: textOfSsid(value) };
  if (tag === Tag.softApSsid) return { softApSsid: textOfSsid(value) };
  if (byte === undefined) return {};
  switch (tag) {
    case Tag.bssid:
      return { bssid: toHex(value, ":") };
    case Tag.softApMaxConnections:
      return { softApMaxConnections: byte };
    case Tag.softApAuthMode:
      return { softApAuthMode: AUTH_MODES[byte] ?? "unknown" };
    case Tag.softApChannel:
      return { softApChannel: byte };
    case Tag.maxRetries:
      return { maxRetries: byte };
    case Tag.reason:
      return byte === NO_REASON ? {} : { reason: byte };
    case Tag.rssi:
      return signed(byte) === NO_RSSI ? {} : { rssi: signed(byte) };
    default:
      return {};
  }
}

/** Reads the payload of a status. */
export function parseStatus(bytes: Uint8Array): WifiStatus {
  const [mode = 0, state = 0, softApStations] = bytes;
  if (softApStations === undefined) throw cutShort("status", bytes.length);
  const status: WifiStatus = {
    mode: WIFI_MODES[mode] ?? "unknown",
    state: STATION_STATES[state] ?? "unknown",
    softApStations,
  };
  for (let at = FIXED_BYTES; at < bytes.length; ) {
    const end = at + 2 + (bytes[at + 1] ?? 0);
    if (end > bytes.length) throw cutShort("status", at);
    Object.assign(status, fieldOf(bytes[at] as number, bytes.subarray(at + 2, end)));
    at = end;
  }
  return status;
}

/** Reads the payload of a list of networks. */
export function parseWifi(bytes: Uint8Array): WifiNetwork[] {
  const networks: WifiNetwork[] = [];
  for (let at = 0; at < bytes.length; ) {
    const end = at + 1 + (bytes[at] as number);
    if (end < at + 2 || end > bytes.length) throw cutShort("list of networks", at);
    networks.push({ ssid: textOfSsid(bytes.subarray(at + 2, end)), rssi: signed(bytes[at + 1] as number) });
    at = end;
  }
  return networks;
}

/** Of several access points with one name, only the strongest is kept. */
export function strongestFirst(networks: readonly WifiNetwork[]): WifiNetwork[] {
  const seen = new Set<string>();
  return networks.toSorted((a, b) => b.rssi - a.rssi).filter(({ ssid }) => !seen.has(ssid) && seen.add(ssid));
}

// Builds the messages for Wi-Fi settings. Firmware that refuses a value joins with the old one. Some firmware has no
// check at all, so every value is checked here before any is sent.

import type { Message } from "../../bindings/index.js";
import { counted, failArgument, parseHex, quote, requireInteger, requireOneOf } from "../../common/index.js";
import { requireMessageSize } from "./frames.js";
import { Type } from "./messages.js";
import { bytesOfSsid } from "./ssid.js";
import { AUTH_MODES, type AuthMode, WIFI_MODES, type WifiMode } from "./wifi-status.js";

/** One less than Wi-Fi allows, since the firmware adds a terminator. */
export const SSID_BYTES_MAX = 31;
export const PASSWORD_BYTES_MAX = 63;
export const BSSID_BYTES = 6;
const WPA_PASSWORD_BYTES_MIN = 8;
const CHANNEL_MAX = 13;
const CONNECTIONS_MAX = 4;
const SOFT_AP_AUTH_MODES = AUTH_MODES.filter((mode) => mode !== "wep" && mode !== "enterprise");

export interface StationSettings {
  readonly ssid: string | Uint8Array;
  /** Empty or left out for an open network. */
  readonly password?: string | Uint8Array | undefined;
  /** Joins only this access point, such as "02:a1:b2:c3:d4:e5". The device keeps it for later networks too. */
  readonly bssid?: string | undefined;
}

export interface SoftApSettings {
  readonly ssid: string | Uint8Array;
  readonly password?: string | Uint8Array | undefined;
  /** "wpa2" with a password and "open" without, by default. */
  readonly authMode?: Exclude<AuthMode, "wep" | "enterprise"> | undefined;
  /** From 1 to 13. */
  readonly channel?: number | undefined;
  /** From 1 to 4. */
  readonly maxConnections?: number | undefined;
}

/** The value may be a password, so no error message shows it or its length. */
function textBytes(field: string, name: string, value: string | Uint8Array, bytesMax: number): Uint8Array {
  if (typeof value !== "string" && !(value instanceof Uint8Array))
    failArgument(`The ${name} must be text or bytes.`, field);
  const bytes = bytesOfSsid(value.slice(0, bytesMax + 1));
  if (bytes.length > bytesMax) {
    failArgument(`The ${name} is longer than the ${counted(bytesMax, "byte")} that BluFi firmware accepts.`, field);
  }
  if (bytes.includes(0)) failArgument(`The ${name} has a zero byte, at which the firmware would cut it short.`, field);
  if (typeof value === "string" && /[\ud800-\udc7f\udd00-\udfff]/u.test(value)) {
    failArgument(`The ${name} has half of a character. Give whole text, or bytes.`, field);
  }
  return bytes;
}

export function ssidBytes(ssid: string | Uint8Array): Uint8Array {
  const bytes = textBytes("ssid", "SSID", ssid, SSID_BYTES_MAX);
  return bytes.length > 0 ? bytes : failArgument("The SSID is empty. A hidden network needs its name too.", "ssid");
}

export function passwordBytes(password: string | Uint8Array = ""): Uint8Array {
  return textBytes("password", "password", password, PASSWORD_BYTES_MAX);
}

export function bssidBytes(bssid: string): Uint8Array {
  const bytes = typeof bssid === "string" ? parseHex(bssid) : undefined;
  if (bytes?.length === BSSID_BYTES) return bytes;
  return failArgument(`A BSSID is six bytes of hex, such as 02:a1:b2:c3:d4:e5, not ${quote(bssid)}.`, "bssid");
}

function optionalByte(field: string, type: number, value: number | undefined, max: number): Message[] {
  return value === undefined ? [] : [{ type, payload: Uint8Array.of(requireInteger(field, value, 1, max)) }];
}

export function modeMessage(mode: WifiMode): Message {
  return { type: Type.setOpMode, payload: Uint8Array.of(requireOneOf("mode", mode, WIFI_MODES)) };
}

/** An empty password is sent too, or the device would use its old password. */
export function stationMessages(settings: StationSettings): Message[] {
  const { ssid, password, bssid } = settings ?? {};
  return [
    { type: Type.staSsid, payload: ssidBytes(ssid) },
    { type: Type.staPassword, payload: passwordBytes(password) },
    ...(bssid === undefined ? [] : [{ type: Type.staBssid, payload: bssidBytes(bssid) }]),
  ];
}

export function softApMessages(settings: SoftApSettings): Message[] {
  const { ssid, password, channel, maxConnections } = settings ?? {};
  const [name, secret] = [ssidBytes(ssid), passwordBytes(password)];
  const { authMode = secret.length > 0 ? "wpa2" : "open" } = settings;
  requireOneOf("authMode", authMode, SOFT_AP_AUTH_MODES);
  if (authMode === "open" && secret.length > 0) failArgument("An open access point has no password.", "password");
  if (authMode !== "open" && secret.length < WPA_PASSWORD_BYTES_MIN) {
    failArgument(`The password of an access point needs at least ${WPA_PASSWORD_BYTES_MIN} bytes.`, "password");
  }
  return [
    { type: Type.softApSsid, payload: name },
    ...(secret.length > 0 ? [{ type: Type.softApPassword, payload: secret }] : []),
    ...optionalByte("channel", Type.softApChannel, channel, CHANNEL_MAX),
    ...optionalByte("maxConnections", Type.softApMaxConnections, maxConnections, CONNECTIONS_MAX),
    { type: Type.softApAuthMode, payload: Uint8Array.of(AUTH_MODES.indexOf(authMode)) },
  ];
}

/** Copies the bytes, because the message may wait in a queue. */
export function customMessage(bytes: Uint8Array): Message {
  if (!(bytes instanceof Uint8Array)) failArgument(`Custom data must be a Uint8Array, not ${quote(bytes)}.`, "bytes");
  requireMessageSize(bytes);
  return { type: Type.customData, payload: new Uint8Array(bytes) };
}

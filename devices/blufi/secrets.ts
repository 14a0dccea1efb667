// Which bytes of a frame a log must not show.
//
// Encrypting a password does not make it safe to log: its length and the CRC of its plain text are not encrypted, and
// scheme 1 reuses key streams. So a log shows only the type, the flags and the sequence number of such a frame.

import { FrameHeader } from "../../bindings/index.js";
import type { CallOptions } from "../link.js";
import { Type } from "./messages.js";

/** The firmware builds these messages without using any secret. A status is not listed: it may repeat a password. */
const HARMLESS: readonly number[] = [Type.ack, Type.negotiate, Type.version, Type.wifiList, Type.error];

export function pastHeader(index: number): boolean {
  return index >= FrameHeader.Length;
}

export function secretsOfNotifications(isStream: boolean, passwordSent: () => boolean): CallOptions["isSecret"] {
  // A chunk can begin anywhere in a frame.
  if (isStream) return () => true;
  return (index, [type = 0]) =>
    pastHeader(index) && !HARMLESS.includes(type) && (type !== Type.customData || passwordSent());
}

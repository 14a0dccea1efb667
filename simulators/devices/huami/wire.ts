// The bytes that both simulated families use. They are built without the protocol files, so that the two check each other.

import { ecb } from "@noble/ciphers/aes.js";
import type { Channel } from "../../../language/index.js";

export type BleChannel = Channel & { readonly kind: "ble" };

const standard = (digits: string): string => `0000${digits}-0000-1000-8000-00805f9b34fb`;
export const vendor = (digits: string): string => `0000${digits}-0000-3512-2118-0009af100700`;
export const MAIN_SERVICE = standard("fee0");

export function channel(characteristic: string, service = MAIN_SERVICE): BleChannel {
  return { kind: "ble", service, characteristic };
}

export const CONTROL = channel(vendor("0004"));
export const DATA = channel(vendor("0005"));
export const BATTERY = channel(vendor("0006"));
export const CLOCK = channel(standard("2a2b"));
export const LOGIN = channel(vendor("0009"), standard("fee1"));

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

export function crc32(bytes: Iterable<number>): number {
  let crc = -1;
  for (const byte of bytes) crc = (crc >>> 8) ^ (CRC_TABLE[(crc ^ byte) & 255] ?? 0);
  return ~crc >>> 0;
}

export const u16 = (value: number): number[] => [value & 255, (value >>> 8) & 255];
export const u32 = (value: number): number[] => [...u16(value), ...u16(value >>> 16)];
export const numberIn = (bytes: Uint8Array): number => bytes.reduceRight((value, byte) => 256 * value + byte, 0);
export const aes = (key: Uint8Array): ReturnType<typeof ecb> => ecb(key, { disablePadding: true });

/** Year, month, day, hour, minute and second. `wallMs` counts as if the wall clock were on UTC. */
export function dateBytes(wallMs: number): number[] {
  const date = new Date(wallMs);
  const time = [date.getUTCHours(), date.getUTCMinutes(), date.getUTCSeconds()];
  return [...u16(date.getUTCFullYear()), date.getUTCMonth() + 1, date.getUTCDate(), ...time];
}

/** The reverse of `dateBytes`. Undefined if there is no such date. */
export function wallMsIn(bytes: Uint8Array): number | undefined {
  const [month = 0, ...rest] = bytes.subarray(2, 7);
  const wallMs = Date.UTC(numberIn(bytes.subarray(0, 2)), month - 1, ...rest);
  return dateBytes(wallMs).every((byte, index) => byte === bytes[index]) ? wallMs : undefined;
}

export const offsetByte = (offsetMinutes: number): number => (offsetMinutes / 15) & 255;
export const offsetMinutesIn = (byte = 0): number => 15 * ((byte << 24) >> 24);

// UUIDs, and the services that a protocol file expects of a BLE device.

import { invalidArgument, quote } from "../common/index.js";
import type { Channel, Model } from "../language/index.js";
import type { GattService } from "./link.js";

const BASE_UUID_TAIL = "-0000-1000-8000-00805f9b34fb";

/** Converts any form of UUID to lower case with dashes. noble drops the leading zeros of a short UUID. */
export function fullUuid(text: string): string {
  const digits = text.toLowerCase().replace(/^0x|-/g, "");
  if (/^[0-9a-f]{1,8}$/.test(digits)) return digits.padStart(8, "0") + BASE_UUID_TAIL;
  if (/^[0-9a-f]{32}$/.test(digits)) return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  throw invalidArgument(`${quote(text)} is not a Bluetooth UUID of 4, 8 or 32 hex digits.`);
}

/** The form that people write: four digits for a UUID that the Bluetooth standard assigns. */
export function shortUuid(full: string): string {
  return full.startsWith("0000") && full.endsWith(BASE_UUID_TAIL) ? full.slice(4, 8) : full;
}

/** A service's UUID is empty where the file names only the characteristic. */
export function servicesOf({ commands }: Model): GattService[] {
  const services = new Map<string, Map<string, Set<string>>>();
  const add = (channel: Channel, property: string): void => {
    if (channel.kind !== "ble") return;
    const characteristics = services.get(channel.service) ?? new Map<string, Set<string>>();
    const properties = characteristics.get(channel.characteristic) ?? new Set();
    services.set(channel.service, characteristics.set(channel.characteristic, properties.add(property)));
  };
  for (const { request, response } of commands.values()) {
    if (request) add(request.channel, request.withResponse ? "write" : "writeWithoutResponse");
    if (response?.read) add(response.channel, "read");
    if (response?.channel.kind === "ble") add(response.channel, response.channel.indicate ? "indicate" : "notify");
  }
  return [...services].map(([uuid, characteristics]) => ({
    uuid,
    characteristics: [...characteristics].map(([uuid, properties]) => ({ uuid, properties: [...properties] })),
  }));
}

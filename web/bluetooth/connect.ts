// One Web Bluetooth connection, as a GattLink's client.

import { onAbort, StepwireError } from "../../common/index.js";
import type { GattService } from "../../devices/index.js";
import { attributeKey, GattLink } from "../../devices/internal.js";
import type { BluetoothDevice, Characteristic } from "./api.js";

type Discovered = { services: GattService[]; characteristics: Map<string, Characteristic> };

const PROPERTIES = ["read", "writeWithoutResponse", "write", "notify", "indicate"];

/** A browser has one connection to a device, so closing one link would also end a second link to it. */
const inUse = new WeakSet<BluetoothDevice>();

export function hasName(error: unknown, name: string): error is Error {
  return error instanceof Error && error.name === name;
}

function copyOf({ buffer, byteOffset, byteLength }: DataView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength).slice();
}

/** The browser rejects with NotFoundError where we want an empty list. */
function orEmpty<T>(finding: Promise<T[]>): Promise<T[]> {
  return finding.catch((error: unknown) => (hasName(error, "NotFoundError") ? [] : Promise.reject(error)));
}

/** Runs on every connection, because the objects of an earlier one are no longer valid. */
async function discover({ gatt }: BluetoothDevice): Promise<Discovered> {
  const services: GattService[] = [];
  const characteristics = new Map<string, Characteristic>();
  for (const service of await orEmpty(gatt.getPrimaryServices())) {
    const found = await orEmpty(service.getCharacteristics());
    for (const each of found) characteristics.set(attributeKey(service.uuid, each.uuid), each);
    services.push({
      uuid: service.uuid,
      characteristics: found.map(({ uuid, properties }) => ({
        uuid,
        properties: PROPERTIES.filter((name) => properties[name]),
      })),
    });
  }
  return { services, characteristics };
}

function linkOver(device: BluetoothDevice, maxWriteBytes: number, found: Discovered): GattLink {
  const listening = new AbortController();
  const at = (key: string): Characteristic => found.characteristics.get(key) as Characteristic;
  /**
   * A read fires the same event as a notification, just before it resolves. So events are held back during a read,
   * and the last of them is dropped.
   */
  let reading: { readonly key: string; readonly held: { value: DataView; timeMs: number }[] } | undefined;

  const link = new GattLink({
    identity: undefined,
    maxWriteBytes,
    services: found.services,
    read: async (key) => {
      const held: { value: DataView; timeMs: number }[] = [];
      reading = { key, held };
      try {
        const bytes = copyOf(await at(key).readValue());
        held.pop();
        return bytes;
      } finally {
        reading = undefined;
        for (const { value, timeMs } of held) link.receive(key, copyOf(value), timeMs);
      }
    },
    write: (key, bytes, withResponse) =>
      withResponse ? at(key).writeValueWithResponse(bytes) : at(key).writeValueWithoutResponse(bytes),
    setReporting: async (key, reporting) => {
      await (reporting === "off" ? at(key).stopNotifications() : at(key).startNotifications());
    },
    disconnect: async () => {
      listening.abort();
      inUse.delete(device);
      device.gatt.disconnect();
    },
  });

  const { signal } = listening;
  device.addEventListener("gattserverdisconnected", () => link.end(new Error("The device disconnected.")), { signal });
  for (const [key, characteristic] of found.characteristics) {
    const onValue = (): void => {
      const { value } = characteristic;
      if (value && reading?.key === key) reading.held.push({ value, timeMs: Date.now() });
      else if (value) link.receive(key, copyOf(value), Date.now());
    };
    characteristic.addEventListener("characteristicvaluechanged", onValue, { signal });
  }
  return link;
}

export async function connectTo(
  device: BluetoothDevice,
  maxWriteBytes: number,
  signal: AbortSignal,
): Promise<GattLink> {
  if (inUse.has(device)) {
    throw new StepwireError("DEVICE_BUSY", "This page already has a link to the device. Share it, or close it.");
  }
  inUse.add(device);
  // Disconnecting is the only way to cancel.
  const giveUp = (): void => {
    inUse.delete(device);
    device.gatt.disconnect();
  };
  const unwatch = onAbort(signal, giveUp);
  try {
    await device.gatt.connect();
    const found = await discover(device);
    signal.throwIfAborted();
    if (!device.gatt.connected) throw new Error("It disconnected at once.");
    return linkOver(device, maxWriteBytes, found);
  } catch (cause) {
    if (!signal.aborted) giveUp();
    const detail = cause instanceof Error ? cause.message : String(cause);
    const message = `Cannot connect to ${device.name ?? "the device"} (${detail}). Wake it, move closer, and close any app that is connected to it.`;
    throw new StepwireError("CONNECT_FAILED", message, { cause });
  } finally {
    unwatch();
  }
}

// A connected device's services and characteristics, as BlueZ shows them.

import { listed } from "../../../../../common/index.js";
import type { GattService } from "../../../../../devices/index.js";
import { attributeKey, fullUuid, shortUuid } from "../../../../../devices/internal.js";
import type { Bluez } from "./bluez.js";

const CCCD = fullUuid("2902");
const BATTERY: GattService = {
  uuid: fullUuid("180f"),
  characteristics: [{ uuid: fullUuid("2a19"), properties: ["read", "notify"] }],
};
const BATTERY_KEY = attributeKey(BATTERY.uuid, fullUuid("2a19"));
/** BlueZ's flags for the eight properties of a characteristic, with our names for them. */
const PROPERTIES = new Map([
  ["broadcast", "broadcast"],
  ["read", "read"],
  ["write-without-response", "writeWithoutResponse"],
  ["write", "write"],
  ["notify", "notify"],
  ["indicate", "indicate"],
  ["authenticated-signed-writes", "authenticatedSignedWrites"],
  ["extended-properties", "extendedProperties"],
]);

export interface GattTable {
  readonly services: readonly GattService[];
  /** The path of each characteristic, by its key. A battery level that BlueZ hides has the device's own path. */
  readonly paths: ReadonlyMap<string, string>;
  /** The path of a descriptor that can be read with no effect on the device. */
  readonly cccd: string | undefined;
}

export function gattTableOf(bluez: Bluez, device: string): GattTable {
  const paths = new Map<string, string>();
  const services = bluez.below(device, "GattService1").map(([service, { UUID: uuid = "" }]): GattService => {
    const characteristics = bluez.below(service, "GattCharacteristic1").map(([path, { UUID = "", Flags = [] }]) => {
      // If two have the same UUIDs, the link uses the first.
      if (!paths.has(attributeKey(uuid, UUID))) paths.set(attributeKey(uuid, UUID), path);
      return { uuid: UUID, properties: Flags.flatMap((flag) => PROPERTIES.get(flag) ?? []) };
    });
    return { uuid, characteristics };
  });
  // Older versions of BlueZ hide the Battery service, and give the level as a property of the device.
  if (!paths.has(BATTERY_KEY) && bluez.get(device, "Battery1")) {
    services.push(BATTERY);
    paths.set(BATTERY_KEY, device);
  }
  const [cccd] = bluez.below(device, "GattDescriptor1").find(([, { UUID }]) => UUID === CCCD) ?? [];
  return { services, paths, cccd };
}

/** Says why a characteristic that the device has may be missing from the table. */
export function missingAdvice(bluez: Bluez, device: string, { services }: GattTable): string {
  const all = bluez.get(device, "Device1")?.UUIDs ?? [];
  const hidden = all.filter((uuid) => !services.some((service) => service.uuid === uuid)).map(shortUuid);
  const claimed = hidden.length > 0 ? `BlueZ keeps these services for itself: ${listed(hidden)}. ` : "";
  return `${claimed}If the firmware has changed, BlueZ may remember the old services: run "bluetoothctl remove ${bluez.get(device, "Device1")?.Address}".`;
}

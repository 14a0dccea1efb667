// Finds a wearable and what it supports, for `stepwire init`. `protocol` is a bundled name, a path or "metawear".

import { StepwireError } from "../../common/index.js";
import { modelOf } from "../../language/index.js";
import { type FoundDevice, openLink, scan } from "../links/index.js";
import { bundledNames, loadProtocol, METAWEAR } from "../protocol-files.js";
import { mappingOf } from "./devices.js";

const SCAN_MS = 8000;

/** Why the agent cannot use this protocol file, or undefined if it can. */
export function problemWithProtocol(protocol: string): string | undefined {
  try {
    if (mappingOf(loadProtocol(protocol))) return undefined;
    return 'The file does not say how readings become steps. Add "steps" to it.';
  } catch (error) {
    return (error as Error).message;
  }
}

export function bundledWearables(): string[] {
  return [...bundledNames().filter((name) => mappingOf(loadProtocol(name))), METAWEAR];
}

export function canSetClock(protocol: string): boolean {
  return protocol !== METAWEAR && modelOf(loadProtocol(protocol)).clock.set !== undefined;
}

/** Scans for Bluetooth devices that fit the protocol, and returns them with the strongest signal first. Throws if there is none. */
export async function findWearables(protocol: string): Promise<FoundDevice[]> {
  const protocols = protocol === METAWEAR ? {} : { [protocol]: loadProtocol(protocol) };
  const found = new Map<string, FoundDevice>();
  try {
    for await (const device of scan({ durationMs: SCAN_MS, protocols })) {
      if (device.protocols.includes(protocol)) found.set(device.link, device);
    }
  } catch (error) {
    // A scan that fails half way may still have found the user's device.
    if (found.size === 0) throw error;
  }
  if (found.size === 0) throw new StepwireError("DEVICE_NOT_FOUND", "No such device is in range.");
  return [...found.values()].sort((a, b) => b.rssi - a.rssi);
}

/** Connects, and returns a link name for exactly the device that answered. "ble:R02_" could also match a neighbour's ring. */
export async function identifyLink(name: string): Promise<string> {
  const link = await openLink(name);
  await link.close();
  return link.identity ?? name;
}

// Finds a wearable and what it supports, for `stepwire init`. `protocol` is a name, or the path of a protocol file.

import { StepwireError } from "../../common/index.js";
import { mappingOf } from "../../devices/wearables/internal.js";
import { type FoundDevice, openLink, scan, strongestFirst } from "../links/index.js";
import { loadProtocol } from "../protocol-files.js";
import { readerOf } from "./devices.js";
import { deviceTag, isSameKind, type KnownSource } from "./known-sources.js";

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

/**
 * Scans for Bluetooth devices that fit the protocol, and returns them with the strongest signal first. Throws if there is
 * none. If no name matches, it offers those that have one of the file's `deviceNames` in the middle of a word.
 */
export async function findWearables(protocol: string, adapter?: string): Promise<FoundDevice[]> {
  const protocols = { [protocol]: readerOf({ protocol }) };
  const found = new Map<string, FoundDevice>();
  const similar = new Map<string, FoundDevice>();
  try {
    for await (const device of scan({ durationMs: SCAN_MS, protocols, adapter })) {
      if (device.protocols.includes(protocol)) found.set(device.link, device);
      else if (protocols[protocol]?.deviceNames?.some((text) => device.name?.includes(text)))
        similar.set(device.link, device);
    }
  } catch (error) {
    // A scan that fails half way may still have found the user's device.
    if (found.size === 0) throw error;
  }
  const offered = found.size > 0 ? found : similar;
  if (offered.size === 0) throw new StepwireError("DEVICE_NOT_FOUND", "No such device is in range.");
  return [...offered.values()].sort(strongestFirst);
}

/** Connects, and returns a link name for exactly the device that answered. "ble:R02_" could also match a neighbour's ring. */
export async function identifyLink(name: string, adapter?: string): Promise<string> {
  const link = await openLink(name, { adapter });
  await link.close();
  return link.identity ?? name;
}

export interface SourceChoice {
  /** Undefined stands for a new name. */
  readonly source: KnownSource | undefined;
  readonly isThisDevice: boolean;
}

/**
 * The names that a device could have in the ledger, the most likely first: the source that has this very device, one
 * that has a device of its kind, one whose device is unknown, a new name, and then the others.
 */
export function sourceChoices(protocol: string, link: string, known: readonly KnownSource[]): SourceChoice[] {
  const tag = deviceTag(readerOf({ protocol }).name, link);
  const rankOf = (source: KnownSource | undefined): number => {
    if (source === undefined) return 3;
    if (source.device === undefined) return source.heardAt === null ? 4 : 2;
    if (source.device === tag) return 0;
    return isSameKind(source.device, tag) ? 1 : 4;
  };
  // A source that was deleted has none of these.
  const inUse = known.filter(({ device, heardAt, lastAt }) => device ?? heardAt ?? lastAt);
  const latestFirst = inUse.toSorted((a, b) => (b.heardAt ?? "").localeCompare(a.heardAt ?? ""));
  return [...latestFirst, undefined]
    .map((source) => ({ source, rank: rankOf(source) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ source, rank }) => ({ source, isThisDevice: rank === 0 }));
}

// Finds a wearable and tries it, for `stepwire init`.

import { parseKey } from "../../agent/index.js";
import { StepwireError, withDeadline } from "../../common/index.js";
import { closeQuietly } from "../../devices/internal.js";
import type { Reader, Visit } from "../../devices/wearables/index.js";
import { needsBond } from "../../devices/wearables/internal.js";
import { Protocol } from "../../language/index.js";
import { MINUTE_MS, offsetMsAt } from "../../sync/internal.js";
import { type FoundDevice, openLink, scan, strongestFirst } from "../links/index.js";
import { type AgentDevice, problemWith, readerOf } from "./devices.js";
import { loadProtocolOrReader, stepSources } from "./protocols.js";

const SCAN_MS = 8000;
const NAME_SCAN_MS = 3000;
const TRIAL_MS = 90_000;
/** A reader may yield these before it has logged in. */
const NOT_STEPS: readonly string[] = ["clock", "battery", "progress", "problem"];

/** `protocol` is the text for agent.json: a name or a path. */
export interface DeviceKind {
  readonly protocol: string;
  readonly reader: Reader;
}

/** Throws if the agent could not read such a device. */
export async function loadKind(protocol: string): Promise<DeviceKind> {
  const device = { source: "any", link: "", protocol: await loadProtocolOrReader(protocol) };
  const problem = device.protocol instanceof Protocol && problemWith(device, []);
  if (problem) throw new StepwireError("INVALID_ARGUMENT", `The device cannot be read: ${problem}`);
  return { protocol, reader: readerOf(device) };
}

/**
 * Scans for Bluetooth devices of one kind, or else of any step source, and returns them with the strongest signal first.
 * Their `protocols` are only those that were looked for. If no device is of the one kind, it offers those that have one of
 * its `deviceNames` in the middle of a word. Throws if there is none.
 */
export async function findWearables(kind: DeviceKind | undefined, adapter?: string): Promise<FoundDevice[]> {
  const builtIn = stepSources().map(({ name }) => name);
  const wanted = kind ? [kind.protocol] : builtIn;
  const protocols = kind && !builtIn.includes(kind.protocol) ? { [kind.protocol]: kind.reader } : {};
  const heard = new Map<string, FoundDevice>();
  const fitting = (): FoundDevice[] => [...heard.values()].filter((device) => device.protocols.length > 0);
  try {
    for await (const device of scan({ durationMs: SCAN_MS, protocols, adapter })) {
      heard.set(device.link, { ...device, protocols: device.protocols.filter((name) => wanted.includes(name)) });
    }
  } catch (error) {
    // A scan that fails half way may still have found the user's device.
    if (fitting().length === 0) throw error;
  }
  const isSimilar = ({ name }: FoundDevice) => kind?.reader.deviceNames?.some((text) => name?.includes(text));
  const offered = fitting().length > 0 ? fitting() : [...heard.values()].filter(isSimilar);
  if (offered.length > 0) return offered.sort(strongestFirst);
  const advice = 'Wake it, and switch off Bluetooth on its phone. "stepwire scan" lists all that is in range.';
  throw new StepwireError("DEVICE_NOT_FOUND", `No ${kind ? "such" : "known"} device is in range. ${advice}`);
}

/** Whether this model must be bonded. If the name is not known, a short scan looks for it. */
export async function isBondedModel(
  reader: Reader,
  { link, name }: Pick<FoundDevice, "link" | "name">,
  adapter?: string,
): Promise<boolean> {
  if (!reader.bondNames?.length || !link.startsWith("ble:")) return false;
  if (name !== undefined) return needsBond(reader, name);
  const match = link.slice("ble:".length);
  if (needsBond(reader, match)) return true;
  for await (const device of scan({ match, durationMs: NAME_SCAN_MS, adapter })) {
    if (device.name !== undefined) return needsBond(reader, device.name);
  }
  return false;
}

/**
 * Runs the reader until it has steps, which shows that the device takes the key. Nothing is stored and no clock is set.
 * The reader is not resumed after that, since it would take the steps to be on disk.
 */
export function tryKey(
  reader: Reader,
  device: Pick<AgentDevice, "adapter" | "bond"> & { readonly link: string; readonly key: string },
  zone: string,
): Promise<void> {
  const { adapter, bond } = device;
  const reconnect: Visit["reconnect"] = (signal) => openLink(device.link, { signal, adapter, bond });
  return withDeadline({ what: "Trying the key", timeoutMs: TRIAL_MS }, async (signal) => {
    const link = await reconnect(signal);
    const visit: Visit = {
      ...{ link, reconnect, signal, key: parseKey(device.key), stayConnected: false, periodMs: TRIAL_MS },
      sinceMs: Date.now() - 10 * MINUTE_MS,
      nowMs: () => Date.now(),
      uptimeMs: () => Math.round(performance.now()),
      utcOffsetMinutesAt: (timeMs) => offsetMsAt(timeMs, zone) / MINUTE_MS,
      isClockDue: async () => false,
      setClock: async () => {},
    };
    try {
      for await (const { kind } of reader.read(visit)) if (!NOT_STEPS.includes(kind)) return;
    } finally {
      await closeQuietly(link);
    }
  });
}

/** Connects, and returns a link name for exactly the device that answered. "ble:R02_" could also match a neighbour's ring. */
export async function identifyLink(name: string, adapter?: string): Promise<string> {
  const link = await openLink(name, { adapter });
  await link.close();
  return link.identity ?? name;
}

// The settings of one device that the agent reads, and their checks.

import { failWithoutField, quote } from "../../common/index.js";
import type { Connect, Turn } from "../../devices/index.js";
import { modelOf, type Protocol, type ReceivedFrame, type StepMapping } from "../../language/index.js";
import { label } from "../../sync/internal.js";
import { backEndSettings, requireAdapter } from "../links/index.js";
import { METAWEAR } from "../protocol-files.js";

export const CLOCK_POLICIES = ["keep", "set", "local"] as const;
export const READING_KINDS = ["buckets", "total", "counter", "acceleration"] as const;

/** Code for the parts of a conversation that a protocol file cannot describe. */
export interface AgentHooks {
  /** Runs on every connection, before anything is read. */
  login?(turn: Turn): Promise<unknown>;
  /** Runs only after a reply of history is safely on disk. Resolve to true to request the history again. */
  acknowledge?(turn: Turn, frames: readonly ReceivedFrame[]): Promise<unknown>;
}

export interface AgentDevice {
  /** The device's name in the ledger. While the name stays the same, its steps are never counted twice. */
  readonly source: string;
  /** "metawear" is the step counter of a MetaWear board, which needs no protocol file. */
  readonly protocol: Protocol | typeof METAWEAR;
  /** A link's name, or a function that opens a link. */
  readonly link: string | Connect;
  /** For a `ble:` link: the adapter, such as "hci0". The agent's own `adapter` by default. */
  readonly adapter?: string | undefined;
  /** For a `ble:` link: pair on connecting, unless the system has a bond. The agent cannot answer a question. */
  readonly bond?: boolean | undefined;
  /** "keep" (the default) leaves the clock alone. "set" keeps it on the zone's time. "local" says that an app does that. */
  readonly clock?: (typeof CLOCK_POLICIES)[number] | undefined;
  /** Which of the protocol file's readings to use. By default, the first that is not acceleration. */
  readonly reading?: (typeof READING_KINDS)[number] | undefined;
  readonly hooks?: AgentHooks | undefined;
}

export type ProtocolDevice = AgentDevice & { readonly protocol: Protocol };

/** Prefers the device's own count, because streaming acceleration uses far more battery. */
export function mappingOf(protocol: Protocol, reading?: AgentDevice["reading"]): StepMapping | undefined {
  const { steps } = modelOf(protocol);
  if (reading !== undefined) return steps.find(({ kind }) => kind === reading);
  return steps.find(({ kind }) => kind !== "acceleration") ?? steps[0];
}

export function readingKindOf({ protocol, reading }: AgentDevice): AgentDevice["reading"] {
  return protocol === METAWEAR ? "counter" : mappingOf(protocol, reading)?.kind;
}

/** The text names nothing of the user's, so that the doctor may show it. */
export function problemWith(device: AgentDevice, all: readonly Pick<AgentDevice, "source">[]): string | undefined {
  const { source, protocol, clock, reading, hooks } = device;
  if (!label.safeParse(source).success)
    return "a source's name must be 1 to 128 characters, with no control character.";
  if (all.filter((other) => other.source === source).length > 1) return "two devices have this name. Rename one.";
  if (protocol === METAWEAR) {
    if ((reading ?? "counter") !== "counter") return `a MetaWear board is read as a counter, not as ${reading}.`;
    return clock === "set" || hooks ? "a MetaWear board has no clock to set, and takes no hooks." : undefined;
  }
  const kinds = modelOf(protocol).steps.map(({ kind }) => kind);
  if (kinds.length === 0) return 'its protocol file does not say how readings become steps. Add "steps" to it.';
  if (reading !== undefined && !kinds.includes(reading)) {
    return `its protocol file has no reading of the kind ${quote(reading)}. It has ${kinds.join(" and ")}.`;
  }
  if (clock === "set" && modelOf(protocol).clock.set === undefined) {
    return 'its protocol file does not say how to set its clock. Add "clock" to it.';
  }
  return undefined;
}

export function usesBluetooth({ link }: Pick<AgentDevice, "link">): boolean {
  return typeof link === "string" && link.startsWith("ble:");
}

export function checkDevices(devices: readonly AgentDevice[]): void {
  for (const device of devices) {
    const problem = problemWith(device, devices);
    if (problem) failWithoutField(`The device ${quote(device.source)} cannot be read: ${problem}`);
    requireAdapter(device.adapter);
    // Throws for a wrong STEPWIRE_BLUETOOTH, which no retry would cure.
    if (usesBluetooth(device)) backEndSettings(device.adapter);
  }
}

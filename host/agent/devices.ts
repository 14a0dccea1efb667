// What the agent is told of each device.

import { quote, StepwireError } from "../../common/index.js";
import type { Connect, Turn } from "../../devices/index.js";
import type { StepMapping } from "../../language/index.js";
import { modelOf, type Protocol, type ReceivedFrame } from "../../language/index.js";
import { label } from "../../sync/internal.js";
import { type CLOCK_POLICIES, METAWEAR, type READING_KINDS } from "../device-choices.js";

/** For what a protocol file cannot say. */
export interface AgentHooks {
  /** Runs on every connection, before anything is read. */
  login?(turn: Turn): Promise<unknown>;
  /** Runs once a reply of history is on disk, and never before. Resolve to true to have the history asked for again. */
  acknowledge?(turn: Turn, frames: readonly ReceivedFrame[]): Promise<unknown>;
}

export interface AgentDevice {
  /** What the ledger calls it. Under the same name its steps are never counted twice. */
  readonly source: string;
  /** "metawear" is the step counter of a MetaWear board, which needs no file. */
  readonly protocol: Protocol | typeof METAWEAR;
  /** A link's name, or a function that opens one. */
  readonly link: string | Connect;
  /** "keep" (the default) leaves its clock alone; "set" keeps it on the zone's time; "local" says that something else does. */
  readonly clock?: (typeof CLOCK_POLICIES)[number] | undefined;
  /** Which of the protocol file's readings to use. By default, the first that is not acceleration. */
  readonly reading?: (typeof READING_KINDS)[number] | undefined;
  readonly hooks?: AgentHooks | undefined;
}

export interface DescribedDevice extends AgentDevice {
  readonly protocol: Protocol;
}

/** A device's own count is preferred to its motion, which costs far more battery. */
export function mappingOf({
  protocol,
  reading,
}: Pick<DescribedDevice, "protocol" | "reading">): StepMapping | undefined {
  const { steps } = modelOf(protocol);
  if (reading !== undefined) return steps.find(({ kind }) => kind === reading);
  return steps.find(({ kind }) => kind !== "acceleration") ?? steps[0];
}

function objectionTo(
  { source, protocol, clock, reading, hooks }: AgentDevice,
  all: readonly AgentDevice[],
): string | undefined {
  if (!label.safeParse(source).success) {
    return "a source's name is 1 to 128 characters, none of them a control character.";
  }
  if (all.filter((other) => other.source === source).length > 1) {
    return "two devices have this name. Give each its own.";
  }
  if (protocol === METAWEAR) {
    if (reading !== undefined && reading !== "counter")
      return `a MetaWear board is read as a counter, not as ${reading}.`;
    return clock === "set" || hooks ? "a MetaWear board has no clock to set, and takes no hooks." : undefined;
  }
  if (mappingOf({ protocol }) === undefined) {
    return 'its protocol file does not say how readings become steps. Add "steps" to it.';
  }
  if (mappingOf({ protocol, reading }) === undefined) {
    const kinds = modelOf(protocol).steps.map(({ kind }) => kind);
    return `its protocol file has no reading of the kind ${quote(reading)}. It has ${kinds.join(" and ")}.`;
  }
  if (clock === "set" && modelOf(protocol).clock.set === undefined) {
    return 'its protocol file does not say how to set its clock. Add "clock" to it.';
  }
  return undefined;
}

export function checkDevices(devices: readonly AgentDevice[]): void {
  for (const device of devices) {
    const objection = objectionTo(device, devices);
    if (objection) {
      throw new StepwireError("INVALID_ARGUMENT", `The device ${quote(device.source)} cannot be read: ${objection}`);
    }
  }
}

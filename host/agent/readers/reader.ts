// What the readers of history and of counts share: the connection, the battery and the device's clock.

import { StepwireError } from "../../../common/index.js";
import { type Connect, Device } from "../../../devices/index.js";
import type { Model } from "../../../language/index.js";
import { CLOCK_FIELDS, modelOf } from "../../../language/index.js";
import { formatInstant } from "../../../sync/internal.js";
import { openLink } from "../../links/index.js";
import { isStorageError } from "../../sqlite.js";
import type { Settler } from "../converter.js";
import type { AgentDevice, DescribedDevice } from "../devices.js";
import type { Report } from "../events.js";
import type { HostClock } from "../host-clock.js";
import { needsSetting } from "../intervals/device-clock.js";
import type { Journal, Reading } from "../store/journal.js";
import type { Sources } from "../store/source-states.js";

const BATTERY_TIMEOUT_MS = 2000;

export interface ReaderParts {
  readonly clock: HostClock;
  readonly journal: Journal;
  readonly sources: Sources;
  readonly settler: Settler;
  readonly zone: string;
  readonly periodMs: number;
  readonly report: Report;
}

export interface Visit {
  readonly signal: AbortSignal;
  /** Whether a device that has no history is listened to until the link ends, or only read. */
  readonly stay: boolean;
  /** Called whenever the device has been read, with the reason if an old part of what it holds could not be. */
  onRead(flaw?: StepwireError): void;
}

export interface Source {
  readonly source: string;
  /** Connects, reads and disconnects. What it read before a failure is kept. */
  visit(visit: Visit): Promise<void>;
}

/** Undefined if it fails, unless the failure is one that ends the visit anyway. */
export async function optional<T>(work: Promise<T>, signal: AbortSignal, fatalCode?: string): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (signal.aborted || isStorageError(error) || !(error instanceof StepwireError) || error.code === fatalCode) {
      throw error;
    }
    return undefined;
  }
}

export function connectorOf({ link }: Pick<AgentDevice, "link">): Connect {
  return typeof link === "string" ? (signal) => openLink(link, { signal }) : link;
}

export function heard(percent: unknown): Reading {
  return {
    kind: "heard",
    battery: typeof percent === "number" && percent >= 0 && percent <= 100 ? percent : undefined,
  };
}

export abstract class Reader implements Source {
  readonly source: string;
  private readonly model: Model;
  private lastHeard: number | undefined;

  constructor(
    protected readonly setup: DescribedDevice,
    protected readonly parts: ReaderParts,
  ) {
    this.source = setup.source;
    this.model = modelOf(setup.protocol);
  }

  async visit(visit: Visit): Promise<void> {
    const { protocol, hooks } = this.setup;
    const device = new Device(protocol, connectorOf(this.setup), {
      reconnect: false,
      onConnect: async (turn) => hooks?.login?.(turn),
    });
    try {
      await this.read(device, visit);
    } finally {
      await device.close();
    }
  }

  protected abstract read(device: Device, visit: Visit): Promise<void>;

  protected record(reading: Reading, replaces?: number): number {
    return this.parts.journal.add(this.source, reading, replaces);
  }

  /** So that a rest day differs from a dead device. The battery is a nicety, and its failure is none. */
  protected async noteHeard(device: Device, signal: AbortSignal): Promise<void> {
    const { battery } = this.model;
    const reply =
      battery && (await optional(device.send(battery.command, {}, { signal, timeoutMs: BATTERY_TIMEOUT_MS }), signal));
    this.lastHeard = this.record(heard(battery && reply?.values[battery.percent]), this.lastHeard);
  }

  /** A clock that cannot be read is done without. A lost link is not, since the next one may find the clock changed. */
  protected async readClock(device: Device, signal: AbortSignal): Promise<void> {
    const { read } = this.model.clock;
    if (read === undefined) return;
    const reply = await optional(device.send(read, {}, { signal }), signal, "LINK_LOST");
    const [year = Number.NaN, month = 1, ...rest] = CLOCK_FIELDS.map((field) =>
      Number(reply?.values[field] ?? Number.NaN),
    );
    const shownMs = Date.UTC(year, month - 1, ...rest);
    if (Number.isFinite(shownMs)) this.record({ kind: "clock", stage: "read", shownMs, zone: this.parts.zone });
  }

  /** A clock is set from the Worker's time and never from the host's alone, which may be wrong. Offline it is left as it is. */
  protected async clockIsDue(signal: AbortSignal): Promise<boolean> {
    const { settler, sources, zone } = this.parts;
    if (this.setup.clock !== "set") return false;
    const confirmed = await optional(
      settler.settle(signal).then(() => true),
      signal,
    );
    return confirmed === true && needsSetting(sources.stateOf(this.source).clock, zone, settler.nowMs());
  }

  /** Call it straight after all that the device holds has been read, since its clock decides where that belongs. */
  protected async setClock(device: Device, signal: AbortSignal): Promise<void> {
    const { settler, zone, report } = this.parts;
    const nowMs = 1000 * Math.round(settler.nowMs() / 1000);
    const time = formatInstant(nowMs, zone);
    const numbers = time.split(/\D/).map(Number);
    const args = Object.fromEntries(CLOCK_FIELDS.map((field, index) => [field, numbers[index]]));
    this.record({ kind: "clock", stage: "setting", zone });
    await device.send(this.model.clock.set as string, args, { signal });
    this.record({ kind: "clock", stage: "set", zone });
    report({ type: "notice", source: this.source, message: `Set its clock to ${time}.` });
  }
}

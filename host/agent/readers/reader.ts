// A reader writes one device's readings to the journal. A visit is one connection: connect, read and disconnect.

import { StepwireError } from "../../../common/index.js";
import { type Connect, Device } from "../../../devices/index.js";
import { CLOCK_FIELDS, modelOf } from "../../../language/index.js";
import { formatInstant } from "../../../sync/internal.js";
import { openLink } from "../../links/index.js";
import { isStorageError } from "../../sqlite/index.js";
import type { AgentContext } from "../context.js";
import { convertJournal } from "../converter.js";
import type { AgentDevice, ProtocolDevice } from "../devices.js";
import { needsSetting } from "../intervals/device-clock.js";
import { deviceTag } from "../known-sources.js";
import type { Reading } from "../store/readings.js";
import { loadState } from "../store/source-states.js";

const BATTERY_TIMEOUT_MS = 2000;

export interface Visit {
  readonly signal: AbortSignal;
  /** For a device without history: listen until the link ends, instead of reading once. */
  readonly stayConnected: boolean;
  /** Called each time the device has been read. The argument says why a past day could not be read, if one could not. */
  onRead(pastDayError?: StepwireError): void;
}

/** Resolves to undefined if the device or the Worker fails. Still throws a cancellation, a storage error and `exceptCode`. */
export function ignoreFailure<T>(work: Promise<T>, signal: AbortSignal, exceptCode?: string): Promise<T | undefined> {
  return work.catch((error: unknown) => {
    const canBeIgnored = error instanceof StepwireError && !isStorageError(error) && error.code !== exceptCode;
    if (canBeIgnored && !signal.aborted) return undefined;
    throw error;
  });
}

export abstract class Reader<Setup extends AgentDevice = AgentDevice> {
  readonly source: string;
  protected readonly connect: Connect;
  private lastHeartbeatId: number | undefined;

  constructor(
    protected readonly setup: Setup,
    protected readonly context: AgentContext,
  ) {
    const { source, protocol, link, adapter, bond } = setup;
    this.source = source;
    this.connect = async (signal) => {
      const opened = await (typeof link === "string" ? openLink(link, { signal, adapter, bond }) : link(signal));
      if (opened.identity) context.catchUp.noteDevice(source, deviceTag(protocol, opened.identity));
      return opened;
    };
  }

  /** If a visit fails, the readings that it has already recorded are kept. */
  abstract visit(visit: Visit): Promise<void>;

  protected record(reading: Reading, replacedId?: number): number {
    return this.context.journal.add(this.source, reading, replacedId);
  }

  protected recordHeartbeat(percent: unknown): void {
    const battery = typeof percent === "number" && percent >= 0 && percent <= 100 ? percent : undefined;
    this.lastHeartbeatId = this.record({ kind: "heard", battery }, this.lastHeartbeatId);
  }
}

/** What the readers of devices with a protocol file share: the connection, the battery and the device's clock. */
export abstract class ProtocolReader extends Reader<ProtocolDevice> {
  private readonly model = modelOf(this.setup.protocol);

  async visit(visit: Visit): Promise<void> {
    const { protocol, hooks } = this.setup;
    const device = new Device(protocol, this.connect, {
      reconnect: false,
      onConnect: async (turn) => hooks?.login?.(turn),
    });
    await this.read(device, visit).finally(() => device.close());
  }

  protected abstract read(device: Device, visit: Visit): Promise<void>;

  /** Records a heartbeat, with the battery's charge if that can be read. */
  protected async readBattery(device: Device, signal: AbortSignal): Promise<void> {
    const { battery } = this.model;
    const options = { signal, timeoutMs: BATTERY_TIMEOUT_MS };
    const reply = battery && (await ignoreFailure(device.send(battery.command, {}, options), signal));
    this.recordHeartbeat(battery && reply?.values[battery.percent]);
  }

  /** The visit continues if the clock cannot be read. It ends if the link is lost, as the clock may change meanwhile. */
  protected async readClock(device: Device, signal: AbortSignal): Promise<void> {
    const { read } = this.model.clock;
    if (read === undefined) return;
    const reply = await ignoreFailure(device.send(read, {}, { signal }), signal, "LINK_LOST");
    const [year = 0, month = 1, ...rest] = CLOCK_FIELDS.map((field) => Number(reply?.values[field] ?? Number.NaN));
    const shownMs = Date.UTC(year, month - 1, ...rest);
    if (Number.isFinite(shownMs)) this.record({ kind: "clock", stage: "read", shownMs, zone: this.context.zone });
  }

  /** False while the Worker cannot be reached, because the host's own time may be wrong. */
  protected async shouldSetClock(signal: AbortSignal): Promise<boolean> {
    const { sql, trueClock, zone } = this.context;
    if (this.setup.clock !== "set") return false;
    const decide = (): boolean => needsSetting(loadState(sql, this.source).clock, zone, trueClock.nowMs());
    return (await ignoreFailure(convertJournal(this.context, signal).then(decide), signal)) ?? false;
  }

  /** Call this right after reading all of the device's steps, because the old clock is needed to give them their times. */
  protected async setClock(device: Device, signal: AbortSignal): Promise<void> {
    const { trueClock, zone, onEvent } = this.context;
    // What has just been read may show that the Worker is wrong. The device would then lose the only right time.
    if (!trueClock.isStillBelieved()) return;
    const time = formatInstant(1000 * Math.round(trueClock.nowMs() / 1000), zone);
    const numbers = time.split(/\D/).map(Number);
    const args = Object.fromEntries(CLOCK_FIELDS.map((field, index) => [field, numbers[index]]));
    this.record({ kind: "clock", stage: "setting", zone });
    await device.send(this.model.clock.set as string, args, { signal });
    this.record({ kind: "clock", stage: "set", zone });
    onEvent({ type: "notice", source: this.source, message: `Set its clock to ${time}.` });
  }
}

// A device on one visit, with what its protocol file says about its battery and its clock.

import { CLOCK_FIELDS, modelOf, type Protocol, type ReceivedFrame } from "../../../language/index.js";
import type { Device } from "../../device.js";
import type { Turn } from "../../dialogue.js";
import { ignoreFailure } from "../conversation.js";
import type { LiveDevice } from "../live.js";
import type { Reading, Visit } from "../reader.js";

const BATTERY_TIMEOUT_MS = 2000;

/** Code for the parts of a conversation that a protocol file cannot describe. */
export interface Hooks {
  /** Runs on every connection, before anything is read. */
  login?(turn: Turn): Promise<unknown>;
  /** Runs only after a reply of history is safely on disk. Resolve to true to request the history again. */
  acknowledge?(turn: Turn, frames: readonly ReceivedFrame[]): Promise<unknown>;
}

export type StepListener = Required<Pick<LiveDevice, "listen" | "finishSingleVisit">>;

export class FileDevice {
  constructor(
    readonly device: Device,
    readonly protocol: Protocol,
    readonly visit: Visit,
  ) {}

  async *readBattery(signal: AbortSignal): AsyncGenerator<Reading> {
    const { battery } = modelOf(this.protocol);
    const options = { signal, timeoutMs: BATTERY_TIMEOUT_MS };
    const reply = battery && (await ignoreFailure(this.device.send(battery.command, {}, options), signal));
    const percent = battery && reply?.values[battery.percent];
    yield { kind: "battery", percent: typeof percent === "number" ? percent : undefined };
  }

  /** The visit continues if the clock cannot be read. It ends if the link is lost, as the clock may change meanwhile. */
  async readClock(signal: AbortSignal): Promise<Reading | undefined> {
    const { read } = modelOf(this.protocol).clock;
    if (read === undefined) return undefined;
    const reply = await ignoreFailure(this.device.send(read, {}, { signal }), signal, "LINK_LOST");
    const [year = 0, month = 1, ...rest] = CLOCK_FIELDS.map((field) => Number(reply?.values[field] ?? Number.NaN));
    const clockMs = Date.UTC(year, month - 1, ...rest);
    return Number.isFinite(clockMs) ? { kind: "clock", clockMs } : undefined;
  }

  setClock(signal: AbortSignal): Promise<void> {
    const command = modelOf(this.protocol).clock.set as string;
    return this.visit.setClock(({ utcOffsetMinutes: _, ...args }) => this.device.send(command, args, { signal }));
  }

  asLiveDevice(listener: StepListener): LiveDevice {
    return {
      listen: (...args) => listener.listen(...args),
      finishSingleVisit: (...args) => listener.finishSingleVisit(...args),
      readClock: (signal) => this.readClock(signal),
      report: (signal) => this.readBattery(signal),
      setClock: (signal) => this.setClock(signal),
    };
  }
}

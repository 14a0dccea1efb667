// The core of a simulated board: its clock, its scheduled tasks, and the routing of commands and samples. The modules
// build their packets without the driver's tables of settings, so that the simulator and the driver check each other.

import { NO_INDEX, READ, SILENT, TICK_MS } from "../../../devices/metawear/internal.js";

/** A sample, or the result of a read. For a read, the register has the read bits. */
export interface BoardSample {
  readonly module: number;
  readonly register: number;
  /** 0xff for none. */
  readonly index: number;
  readonly payload: Uint8Array;
}

export interface SimulatedModule {
  /** Gets every packet for this module, except the request for its information. */
  command(bytes: Uint8Array): void;
  /** Gets every sample of every source, whether or not the host has subscribed. */
  onSample?(sample: BoardSample): void;
  /** Called when the board restarts, after all scheduled tasks have been cancelled. */
  reset?(): void;
  disconnected?(): void;
}

export interface Variant {
  readonly modelNumber: string;
  readonly firmware: string;
  /** By module: implementation, revision and further bytes. */
  readonly moduleInfo: ReadonlyMap<number, readonly number[]>;
}

/** What the firmware needs of the radio. */
export interface RadioOutput {
  /** Sends the packet at once, and never drops it. */
  send(bytes: Uint8Array): void;
  /** Sends the packet at the next connection event, or drops it if the queue is full. */
  stream(bytes: Uint8Array): void;
  requestInterval(ms: number): void;
  disconnect(): void;
}

interface Task {
  readonly dueMs: number;
  readonly callback: () => void;
}

/** Whether the packet reads this register, silently or not. */
export function isRead([, register = 0]: Uint8Array, address: number): boolean {
  return (register & ~SILENT) === (READ | address);
}

export class Firmware {
  /** The simulated time since the board last started. */
  nowMs = 0;
  resetId = 0;
  /** How long the board ran before it last started. */
  earlierMs = 0;
  /** Undefined while nobody is connected. */
  outlet: RadioOutput | undefined;
  readonly modules = new Map<number, SimulatedModule>();
  private listeners: SimulatedModule[] = [];
  /** Sorted so that the next task is last. */
  private tasks: Task[] = [];
  private readonly subscriptions = new Set<number>();

  constructor(readonly variant: Variant) {}

  get tick(): number {
    return Math.floor(this.nowMs / TICK_MS) >>> 0;
  }

  /** The time of the next task. Undefined if there is none. */
  get nextDueMs(): number | undefined {
    return this.tasks.at(-1)?.dueMs;
  }

  /** Leaves out the modules that the variant lacks. */
  install(modules: Readonly<Record<number, SimulatedModule>>): void {
    for (const [id, module] of Object.entries(modules)) {
      if (this.variant.moduleInfo.has(Number(id))) this.modules.set(Number(id), module);
    }
    this.listeners = [...new Set(this.modules.values())].filter((module) => module.onSample);
  }

  /** Schedules a task, and returns the function that cancels it. */
  at(dueMs: number, callback: () => void): () => void {
    const task = { dueMs, callback };
    this.tasks.splice(this.tasks.findLastIndex((other) => other.dueMs > dueMs) + 1, 0, task);
    return () => {
      this.tasks = this.tasks.filter((other) => other !== task);
    };
  }

  /** Runs all tasks up to `totalMs`, which counts from the first start and includes resets. */
  runUntil(totalMs: number): void {
    while ((this.nextDueMs ?? Number.POSITIVE_INFINITY) <= totalMs - this.earlierMs) {
      const { dueMs, callback } = this.tasks.pop() as Task;
      this.nowMs = Math.max(this.nowMs, dueMs);
      callback();
    }
    this.nowMs = Math.max(this.nowMs, totalMs - this.earlierMs);
  }

  /** Runs a command from the host or from an event. An invalid command gets no answer. */
  run(command: Uint8Array | readonly number[]): void {
    const [module = 0, register] = command;
    if (register === READ) this.send([module, READ, ...(this.variant.moduleInfo.get(module) ?? [])]);
    else if (register !== undefined) this.modules.get(module)?.command(Uint8Array.from(command));
  }

  subscribed(module: number, register: number): boolean {
    return this.subscriptions.has((module << 8) | register);
  }

  setSubscribed(module: number, register: number, on: boolean): void {
    if (on) this.subscriptions.add((module << 8) | register);
    else this.subscriptions.delete((module << 8) | register);
  }

  /** Passes a sample to the modules only. */
  publish(module: number, register: number, index: number, payload: Uint8Array): void {
    for (const listener of this.listeners) listener.onSample?.({ module, register, index, payload });
  }

  /** Passes a sample to the modules, and to the host if it has subscribed. */
  emit(module: number, register: number, index: number, payload: Uint8Array): void {
    if (this.outlet && this.subscribed(module, register)) {
      const header = index === NO_INDEX ? [module, register] : [module, register, index];
      const packet = new Uint8Array(header.length + payload.length);
      packet.set(header);
      packet.set(payload, header.length);
      this.outlet.stream(packet);
    }
    this.publish(module, register, index, payload);
  }

  /** Passes the result of a read to the modules, and to the host unless the read was silent. */
  answer([module = 0, register = 0]: Uint8Array, payload: Uint8Array | readonly number[], index = NO_INDEX): void {
    if (!(register & SILENT)) this.send([module, register, ...(index === NO_INDEX ? [] : [index]), ...payload]);
    this.publish(module, register, index, Uint8Array.from(payload));
  }

  send(bytes: Uint8Array | readonly number[]): void {
    this.outlet?.send(Uint8Array.from(bytes));
  }

  stream(bytes: Uint8Array | readonly number[]): void {
    this.outlet?.stream(Uint8Array.from(bytes));
  }

  disconnected(): void {
    this.outlet = undefined;
    for (const module of new Set(this.modules.values())) module.disconnected?.();
  }

  reset(): void {
    this.outlet?.disconnect();
    this.earlierMs += this.nowMs;
    this.nowMs = 0;
    this.resetId = (this.resetId + 1) & 0xff;
    this.tasks = [];
    this.subscriptions.clear();
    for (const module of new Set(this.modules.values())) module.reset?.();
  }
}

// The core of a simulated board: its clock, what is due when, and the way from a command to its module and from a
// sample to whoever wants it. It makes its bytes by hand, not by the driver's tables, so that each checks the other.

import { NO_INDEX, READ, SILENT } from "../../../devices/metawear/internal.js";

const TICK_MS = (48 / 32768) * 1000;

/** A sample, or the value of a read, whose register then has the read bits. */
export interface BoardSample {
  readonly module: number;
  readonly register: number;
  /** 0xff for none. */
  readonly index: number;
  readonly payload: Uint8Array;
}

export interface SimulatedModule {
  /** Any packet for this module, but the request for its information. */
  command(bytes: Uint8Array): void;
  /** Every sample of every source, subscribed to or not. */
  onSample?(sample: BoardSample): void;
  /** The board restarts. All that was due has been cancelled. */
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
  /** At once, and never dropped. */
  send(bytes: Uint8Array): void;
  /** At the next connection event, unless the queue is full. */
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
  /** Since the board started, as of what it is doing now. */
  nowMs = 0;
  resetId = 0;
  /** How long it had run before it last started. */
  earlierMs = 0;
  /** Undefined while nobody is connected. */
  outlet: RadioOutput | undefined;
  readonly modules = new Map<number, SimulatedModule>();
  private listeners: SimulatedModule[] = [];
  /** The soonest is last. */
  private tasks: Task[] = [];
  private readonly subscriptions = new Set<number>();

  constructor(readonly variant: Variant) {}

  get tick(): number {
    return Math.floor(this.nowMs / TICK_MS) >>> 0;
  }

  /** Undefined if nothing is. */
  get nextDueMs(): number | undefined {
    return this.tasks.at(-1)?.dueMs;
  }

  /** Leaves out those that the variant lacks. */
  install(modules: Readonly<Record<number, SimulatedModule>>): void {
    for (const [id, module] of Object.entries(modules)) {
      if (this.variant.moduleInfo.has(Number(id))) this.modules.set(Number(id), module);
    }
    this.listeners = [...new Set(this.modules.values())].filter((module) => module.onSample);
  }

  /** Returns the function that cancels it. */
  at(dueMs: number, callback: () => void): () => void {
    const task = { dueMs, callback };
    this.tasks.splice(this.tasks.findLastIndex((other) => other.dueMs > dueMs) + 1, 0, task);
    return () => {
      this.tasks = this.tasks.filter((other) => other !== task);
    };
  }

  /** Does all that is due until the board has run for so long in all. */
  runUntil(totalMs: number): void {
    while ((this.nextDueMs ?? Number.POSITIVE_INFINITY) <= totalMs - this.earlierMs) {
      const { dueMs, callback } = this.tasks.pop() as Task;
      this.nowMs = Math.max(this.nowMs, dueMs);
      callback();
    }
    this.nowMs = Math.max(this.nowMs, totalMs - this.earlierMs);
  }

  /** A command, from the host or from an event. A bad one is not answered. */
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

  /** To the modules only. */
  publish(module: number, register: number, index: number, payload: Uint8Array): void {
    for (const listener of this.listeners) listener.onSample?.({ module, register, index, payload });
  }

  /** To the modules, and to the host if it has subscribed. */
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

  /** The value of a read: to the modules, and to the host unless the read was silent. */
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

// A board's timers, which trigger its events.

import { requireBoolean, requireInteger } from "../../../common/index.js";
import { type Command, type DataAddress, Module, TIMER_FOREVER, TimerRegister, u16, u32 } from "../registers.js";
import type { Resource, Resources } from "../resources.js";
import { abortSignalOf } from "../services.js";
import type { AbortOptions } from "../session.js";

export interface TimerOptions extends AbortOptions {
  readonly periodMs: number;
  /** How many times the timer fires, up to 65,534. Forever by default. */
  readonly repeat?: number | undefined;
  /** By default it first fires after one period. */
  readonly fireAtStart?: boolean | undefined;
}

export interface BoardTimer {
  start(options?: AbortOptions): Promise<void>;
  stop(options?: AbortOptions): Promise<void>;
  /** Also removes the rules that the timer triggers, and those that start or stop it. */
  remove(): Promise<void>;
}

export const startTimer = (id: number): Command => [Module.Timers, TimerRegister.Start, id];
export const stopTimer = (id: number): Command => [Module.Timers, TimerRegister.Stop, id];

export class Timer implements BoardTimer {
  private constructor(
    readonly resources: Resources,
    readonly resource: Resource,
  ) {}

  static async create(resources: Resources, options: TimerOptions): Promise<Timer> {
    const signal = abortSignalOf("A timer", options, "periodMs", "repeat", "fireAtStart");
    const { periodMs, repeat = TIMER_FOREVER, fireAtStart = false } = options;
    const period = u32(requireInteger("periodMs", periodMs, 1, 2 ** 32 - 1));
    const count = u16(requireInteger("repeat", repeat, 1, TIMER_FOREVER));
    const atStart = Number(requireBoolean("fireAtStart", fireAtStart));
    const create = [Module.Timers, TimerRegister.Create, ...period, ...count, atStart];
    await resources.requireSlots("A timer", { timer: 1 });
    return new Timer(resources, await resources.create("timer", [create], { what: "Creating a timer", signal }));
  }

  get source(): DataAddress {
    return { module: Module.Timers, register: TimerRegister.Fired, index: this.resource.id, offset: 0, length: 0 };
  }

  async start(options: AbortOptions = {}): Promise<void> {
    return this.resources.send(this.resource, startTimer, abortSignalOf("start", options));
  }

  async stop(options: AbortOptions = {}): Promise<void> {
    return this.resources.send(this.resource, stopTimer, abortSignalOf("stop", options));
  }

  async remove(): Promise<void> {
    this.resources.requireRemovable([this.resource]);
    return this.resources.remove([this.resource]);
  }
}

// A board's timers, which trigger its events.

import { requireSignal } from "../../../common/index.js";
import { abortSignalOf, type Cancellable, placeOf, requireKnown, wholeWithin } from "../options.js";
import { type Address, type Command, Module, TimerRegister, u16, u32 } from "../registers.js";
import type { Part, Parts } from "./parts.js";

export const FOR_EVER = 0xffff;

export interface TimerOptions extends Cancellable {
  readonly periodMs: number;
  /** How often it fires, up to 65,534. For ever by default. */
  readonly repeat?: number | undefined;
  /** By default it first fires after one period. */
  readonly fireAtStart?: boolean | undefined;
}

export interface BoardTimer {
  start(options?: Cancellable): Promise<void>;
  stop(options?: Cancellable): Promise<void>;
  /** With the rules that it triggers, or that start or stop it. */
  remove(): Promise<void>;
}

export const startTimer = (id: number): Command => [Module.Timers, TimerRegister.Start, id];
export const stopTimer = (id: number): Command => [Module.Timers, TimerRegister.Stop, id];

export class Timer implements BoardTimer {
  private constructor(
    readonly parts: Parts,
    readonly part: Part,
  ) {}

  static async create(parts: Parts, options: TimerOptions): Promise<Timer> {
    requireKnown("A timer", options, ["periodMs", "repeat", "fireAtStart", "signal"]);
    const { periodMs, repeat = FOR_EVER, fireAtStart = false, signal } = options;
    requireSignal(signal);
    const period = u32(wholeWithin("periodMs", periodMs, 1, 2 ** 32 - 1));
    const count = u16(wholeWithin("repeat", repeat, 1, FOR_EVER));
    const create = [
      Module.Timers,
      TimerRegister.Create,
      ...period,
      ...count,
      placeOf("fireAtStart", fireAtStart, [false, true]),
    ];
    await parts.requireRoom("A timer", { timer: 1 });
    return new Timer(parts, await parts.create("timer", [create], { what: "Creating a timer", signal }));
  }

  get trigger(): Address {
    return { module: Module.Timers, register: TimerRegister.Fired, index: this.part.id };
  }

  async start(options: Cancellable = {}): Promise<void> {
    return this.parts.steer(this.part, (id) => [startTimer(id)], abortSignalOf("start", options));
  }

  async stop(options: Cancellable = {}): Promise<void> {
    return this.parts.steer(this.part, (id) => [stopTimer(id)], abortSignalOf("stop", options));
  }

  async remove(): Promise<void> {
    this.parts.requireRemovable([this.part]);
    return this.parts.remove([this.part]);
  }
}

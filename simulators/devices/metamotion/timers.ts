// The timer module of a simulated board.

import { integerAt, Module, NO_INDEX, TIMER_FOREVER, TimerRegister } from "../../../devices/metawear/internal.js";
import type { Firmware, SimulatedModule } from "./firmware.js";
import { Slots } from "./slots.js";

const CREATE_BYTES = 9;

interface Timer {
  readonly periodMs: number;
  readonly repeat: number;
  readonly fireAtStart: boolean;
  cancel?: () => void;
}

export class Timers implements SimulatedModule {
  readonly slots: Slots<Timer>;

  constructor(private readonly firmware: Firmware) {
    this.slots = new Slots(firmware, Module.Timers);
  }

  command(bytes: Uint8Array): void {
    const [, register = 0, id = NO_INDEX] = bytes;
    if (register === TimerRegister.Create) {
      const periodMs = integerAt(bytes, 2, 4, false);
      const timer = { periodMs, repeat: integerAt(bytes, 6, 2, false), fireAtStart: bytes[8] === 1 };
      if (bytes.length >= CREATE_BYTES && periodMs > 0) this.slots.create(timer);
      return;
    }
    const timer = this.slots.items[id];
    if (timer === undefined || register < TimerRegister.Start || register > TimerRegister.Remove) return;
    timer.cancel?.();
    if (register === TimerRegister.Remove) this.slots.remove(id);
    if (register === TimerRegister.Start) this.arm(id, timer, timer.fireAtStart ? 0 : timer.periodMs, timer.repeat);
  }

  reset(): void {
    for (const timer of this.slots.items) timer?.cancel?.();
    this.slots.clear();
  }

  /** Waits at least a millisecond, so that a timer that restarts itself cannot keep the clock from advancing. */
  private arm(id: number, timer: Timer, afterMs: number, left: number): void {
    if (left === 0) return;
    timer.cancel = this.firmware.at(this.firmware.nowMs + Math.max(1, afterMs), () => {
      this.arm(id, timer, timer.periodMs, left === TIMER_FOREVER ? left : left - 1);
      this.firmware.publish(Module.Timers, TimerRegister.Fired, id, new Uint8Array());
    });
  }
}

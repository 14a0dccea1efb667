// Notices a sensor that is slower than its log. A logger that polls it writes each value many times, so the times show
// a good rate although the steps cannot be seen.
//
// A device at rest repeats its values too, but they change only by a little. So only jumps are looked at. A jump is
// late if the axis had kept its value for long, and a sensor is slow while most of its jumps are late.
//
// A sensor whose rate is close to the pace sees nearly the same point of each step, so its values drift and never jump.
// The size of the acceleration drifts with them, which it does not when a device is only turned. That gets a warning.

import type { Block } from "./blocks.js";

/** In g. It is more than the last digit of a file with one decimal in g, or none in m/s². */
const JUMP_G = 0.12;
/** About six values a second. With fewer, the counter misses many steps. */
const LATE_MS = 160;
const WINDOW_MS = 20_000;
/** A device that is only turned over makes fewer jumps than this in a window. */
const LATE_JUMPS_MIN = 5;

interface Jumps {
  late: number;
  prompt: number;
  /** The sum of the waits before the late jumps. */
  waitedMs: number;
}

export interface Slowness {
  /** About how long the sensor was slow while it moved. */
  readonly durationMs: number;
  readonly valuesPerSecond: number;
  /** Whether that is most of the recording's motion. */
  readonly isMostly: boolean;
}

const noJumps = (): Jumps => ({ late: 0, prompt: 0, waitedMs: 0 });
const areMostlyLate = ({ late, prompt }: Jumps): boolean => late >= LATE_JUMPS_MIN && late > 2 * prompt;

/** Follows one axis. The axes are kept apart, because a logger may read each at a different moment. */
class JumpCounter {
  /** Late jumps are counted here only if their window was slow. */
  readonly total = noJumps();
  slowMs = 0;

  #window = noJumps();
  #windowStartMs = Number.NEGATIVE_INFINITY;
  #lastJumpMs = 0;
  #value = Number.NaN;
  #changedMs = 0;
  /** The value from which the next jump is measured. */
  #reference = Number.NaN;

  /** With `addsUpChanges`, several small changes in one direction make a jump too. */
  constructor(private readonly addsUpChanges = false) {}

  add(value: number, timeMs: number): void {
    if (value === this.#value || Number.isNaN(value)) return;
    const isJump = Math.abs(value - this.#reference) > JUMP_G;
    if (isJump) this.#addJump(timeMs, timeMs - this.#changedMs);
    if (isJump || !this.addsUpChanges || Number.isNaN(this.#reference)) this.#reference = value;
    this.#value = value;
    this.#changedMs = timeMs;
  }

  endWindow(): void {
    const { late, prompt, waitedMs } = this.#window;
    this.total.prompt += prompt;
    if (areMostlyLate(this.#window)) {
      this.total.late += late;
      this.total.waitedMs += waitedMs;
      this.slowMs += this.#lastJumpMs - this.#windowStartMs;
    }
    this.#window = noJumps();
  }

  #addJump(timeMs: number, waitMs: number): void {
    if (timeMs - this.#windowStartMs > WINDOW_MS) {
      this.endWindow();
      this.#windowStartMs = timeMs;
    }
    this.#lastJumpMs = timeMs;
    if (waitMs <= LATE_MS) this.#window.prompt++;
    else if (waitMs < WINDOW_MS / 4) {
      // A longer wait was a rest, or a gap in the recording.
      this.#window.late++;
      this.#window.waitedMs += waitMs;
    }
  }
}

function slownessOf(counters: readonly JumpCounter[]): Slowness | undefined {
  for (const counter of counters) counter.endWindow();
  const sum = (key: keyof Jumps): number => counters.reduce((all, { total }) => all + total[key], 0);
  const jumps = { late: sum("late"), prompt: sum("prompt"), waitedMs: sum("waitedMs") };
  if (jumps.late === 0) return undefined;
  return {
    durationMs: Math.max(...counters.map(({ slowMs }) => slowMs)),
    valuesPerSecond: (1000 * jumps.late) / jumps.waitedMs,
    isMostly: areMostlyLate(jumps),
  };
}

export class SlowSensorDetector {
  readonly #axes: JumpCounter[] = [];
  readonly #magnitude = new JumpCounter(true);

  add({ count, columns, timesMs }: Block): void {
    if (timesMs === undefined) return;
    for (const [index, column] of columns.entries()) {
      this.#axes[index] ??= new JumpCounter();
      const axis = this.#axes[index];
      for (let row = 0; row < count; row++) axis.add(column[row] as number, timesMs[row] as number);
    }
    for (let row = 0; row < count; row++) {
      let squares = 0;
      for (const column of columns) squares += (column[row] as number) ** 2;
      this.#magnitude.add(Math.sqrt(squares), timesMs[row] as number);
    }
  }

  /** Call this after the last block. Undefined if the sensor was never slow. */
  finish(): Slowness | undefined {
    const drift = slownessOf([this.#magnitude]);
    return slownessOf(this.#axes) ?? (drift && { ...drift, isMostly: false });
  }
}

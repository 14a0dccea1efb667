import type { Firmware } from "./firmware.js";
import type { Motion } from "./wearer.js";

/** What the modules of one board share, besides the firmware. */
export interface Environment {
  /** The motion at the firmware's current time. */
  motion(): Motion;
  /** The fraction by which the sensors run too fast: 0.01 is 1%. */
  readonly rateError: number;
  /** Steps a second. */
  readonly cadence: number;
  readonly serial: string;
}

/** Calls `onSample` at a sensor's rate. */
export class Sampler {
  private periodMs: number | undefined;
  private cancel = (): void => {};

  constructor(
    private readonly firmware: Firmware,
    private readonly environment: Pick<Environment, "rateError">,
    private readonly onSample: () => void,
  ) {}

  get running(): boolean {
    return this.periodMs !== undefined;
  }

  /** Sets the rate. Undefined stops the sampler. */
  run(rateHz: number | undefined): void {
    const periodMs = rateHz ? 1000 / rateHz / (1 + this.environment.rateError) : undefined;
    if (periodMs === this.periodMs) return;
    this.cancel();
    this.periodMs = periodMs;
    if (periodMs === undefined) return;
    const next = (): void => {
      this.cancel = this.firmware.at(this.firmware.nowMs + periodMs, sample);
    };
    const sample = (): void => {
      next();
      this.onSample();
    };
    next();
  }
}

export function int16s(values: readonly number[], scale: number): Uint8Array {
  const bytes = new Uint8Array(2 * values.length);
  for (let at = 0; at < values.length; at++) {
    const count = Math.max(-32768, Math.min(32767, Math.round((values[at] as number) * scale)));
    bytes[2 * at] = count;
    bytes[2 * at + 1] = count >> 8;
  }
  return bytes;
}

const scratch = new Float32Array(4);
const scratchBytes = new Uint8Array(scratch.buffer);

export function float32s(values: readonly number[]): Uint8Array {
  scratch.set(values);
  return scratchBytes.slice(0, 4 * values.length);
}

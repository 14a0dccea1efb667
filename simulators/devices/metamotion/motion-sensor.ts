// The accelerometer, the gyro and the magnetometer, whose registers work in the same way.

import { Module, NO_INDEX, READ } from "../../../devices/metawear/internal.js";
import type { Firmware, SimulatedModule } from "./firmware.js";
import { type Environment, int16s, Sampler } from "./sampler.js";

interface Chip {
  readonly module: number;
  readonly measures: "acc" | "gyro" | "mag";
  readonly register: number;
  readonly packedRegister: number;
  readonly defaults: readonly number[];
  rateHz(config: readonly number[]): number | undefined;
  countsPerUnit(config: readonly number[]): number;
}

const fromCode = ([code = 0]: readonly number[]): number => 100 * 2 ** ((code & 0x0f) - 8);
const BMI160_RANGES: Readonly<Record<number, number>> = { 3: 2, 5: 4, 8: 8, 12: 16 };

export function accelerometerChip(isBmi270: boolean): Chip {
  return {
    module: Module.Accelerometer,
    measures: "acc",
    register: 0x04,
    packedRegister: isBmi270 ? 0x05 : 0x1c,
    defaults: isBmi270 ? [0xa8, 0x02] : [0x28, 0x03],
    rateHz: fromCode,
    countsPerUnit: ([, range = 0]) => 32768 / (isBmi270 ? 2 << (range & 3) : (BMI160_RANGES[range] ?? 2)),
  };
}

export function gyroChip(isBmi270: boolean): Chip {
  return {
    module: Module.Gyro,
    measures: "gyro",
    register: isBmi270 ? 0x04 : 0x05,
    packedRegister: isBmi270 ? 0x05 : 0x07,
    defaults: [0x28, 0x00],
    rateHz: fromCode,
    countsPerUnit: ([, range = 0]) => 16.4 * 2 ** (range & 7),
  };
}

export const MAGNETOMETER_CHIP: Chip = {
  module: Module.Magnetometer,
  measures: "mag",
  register: 0x05,
  packedRegister: 0x09,
  defaults: [0x00],
  rateHz: ([code = 0]) => [10, 2, 6, 8, 15, 20, 25, 30][code & 7],
  countsPerUnit: () => 16,
};

export class MotionSensor implements SimulatedModule {
  powered = false;
  private sampling = false;
  private config: readonly number[];
  private pack: number[] = [];
  private readonly sampler: Sampler;

  constructor(
    protected readonly firmware: Firmware,
    protected readonly environment: Environment,
    private readonly chip: Chip,
  ) {
    this.config = chip.defaults;
    this.sampler = new Sampler(firmware, environment, () => this.sample());
  }

  get running(): boolean {
    return this.sampler.running;
  }

  command(bytes: Uint8Array): void {
    const [, register = 0, first = 0, second = 0] = bytes;
    const { module, register: data, packedRegister } = this.chip;
    // The value 2 means low power for an accelerometer, and suspended for a magnetometer.
    if (register === 0x01) this.powered = first === 1 || (first === 2 && module === Module.Accelerometer);
    else if (register === 0x02) this.sampling = (this.sampling || (first & 1) === 1) && (second & 1) === 0;
    else if (register === 0x03) this.config = [...bytes.subarray(2)];
    else if (register === (READ | 0x03)) this.firmware.answer(bytes, this.config);
    else if (register === data || register === packedRegister)
      this.firmware.setSubscribed(module, register, first === 1);
    this.sampler.run(this.powered && this.sampling ? this.chip.rateHz(this.config) : undefined);
    if (!this.running || register === packedRegister) this.pack = [];
  }

  reset(): void {
    [this.powered, this.sampling, this.config, this.pack] = [false, false, this.chip.defaults, []];
    this.sampler.run(undefined);
  }

  private sample(): void {
    const { module, measures, register, packedRegister } = this.chip;
    const payload = int16s(this.environment.motion()[measures], this.chip.countsPerUnit(this.config));
    this.firmware.emit(module, register, NO_INDEX, payload);
    if (!this.firmware.subscribed(module, packedRegister) || this.pack.push(...payload) < 3 * payload.length) return;
    this.firmware.emit(module, packedRegister, NO_INDEX, Uint8Array.from(this.pack.splice(0)));
  }
}

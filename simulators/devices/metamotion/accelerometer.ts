// The accelerometer, with the step counter and the step detector of either chip.

import { Module, NO_INDEX, u16 } from "../../../devices/metawear/internal.js";
import { type Firmware, isRead } from "./firmware.js";
import { accelerometerChip, MotionSensor } from "./motion-sensor.js";
import { type Environment, Sampler } from "./sampler.js";

/** The BMI270's feature bits. The simulated BMI160 keeps its two switches in the same bits. */
const COUNTER = 0x02;
const DETECTOR = 0x80;

export class Accelerometer extends MotionSensor {
  steps = 0;
  private features = 0;
  private notifyEverySteps = 0;
  private readonly stepTimer: Sampler;

  constructor(
    firmware: Firmware,
    environment: Environment,
    private readonly isBmi270: boolean,
  ) {
    super(firmware, environment, accelerometerChip(isBmi270));
    this.stepTimer = new Sampler(firmware, { rateError: 0 }, () => this.step());
  }

  override command(bytes: Uint8Array): void {
    super.command(bytes);
    if (this.isBmi270) this.bmi270(bytes);
    else this.bmi160(bytes);
    this.stepTimer.run(this.powered && this.features ? this.environment.cadence : undefined);
  }

  override reset(): void {
    super.reset();
    [this.steps, this.features, this.notifyEverySteps] = [0, 0, 0];
    this.stepTimer.run(undefined);
  }

  step(): void {
    if (!this.powered) return;
    const emit = (register: number, payload: number[]): void =>
      this.firmware.emit(Module.Accelerometer, register, NO_INDEX, Uint8Array.from(payload));
    if (this.features & COUNTER) {
      this.steps = (this.steps + 1) & 0xffff;
      if (this.steps % this.notifyEverySteps === 0) emit(0x0b, u16(this.steps));
    }
    if (this.features & DETECTOR) emit(this.isBmi270 ? 0x0b : 0x19, [1]);
  }

  private bmi270(bytes: Uint8Array): void {
    const [, register = 0, first = 0, second = 0, , low = 0, high = 0] = bytes;
    if (register === 0x06) this.features = (this.features | first) & ~second;
    else if (register === 0x0b) this.firmware.setSubscribed(Module.Accelerometer, register, first === 1);
    else if (isRead(bytes, 0x0b)) this.firmware.answer(bytes, u16(this.steps));
    else if (register === 0x08 && first === 0x07) {
      this.notifyEverySteps = 20 * (low | ((high & 3) << 8));
      if (high & 4) this.steps = 0;
    }
  }

  private bmi160(bytes: Uint8Array): void {
    const [, register = 0, first = 0, second = 0] = bytes;
    if (register === 0x17) this.features = (this.features | (first && DETECTOR)) & ~(second && DETECTOR);
    else if (register === 0x18) this.features = (this.features & ~COUNTER) | (second & 0x08 && COUNTER);
    else if (register === 0x19) this.firmware.setSubscribed(Module.Accelerometer, register, first === 1);
    else if (isRead(bytes, 0x1a)) this.firmware.answer(bytes, u16(this.steps));
    else if (register === 0x1b) this.steps = 0;
  }
}

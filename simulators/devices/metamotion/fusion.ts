// Sensor fusion. As on a real board, it outputs nothing unless the host has also started the sensors of its mode.

import { Module, NO_INDEX, READ, SILENT } from "../../../devices/metawear/internal.js";
import type { BoardSample, Firmware, SimulatedModule } from "./firmware.js";
import type { MotionSensor } from "./motion-sensor.js";
import { type Environment, float32s } from "./sampler.js";
import type { Motion } from "./wearer.js";

const G = 9.80665;
const HIGH_ACCURACY = 3;
const CALIBRATED = [0, 0, 0, 0, 0, 0, 0xe8, 0x03, HIGH_ACCURACY, 0];
/** The sensors that a mode needs besides the accelerometer, by the mode's code. */
const SENSORS_OF_MODE: Record<number, ("gyro" | "mag")[]> = { 1: ["gyro", "mag"], 2: ["gyro"], 3: ["mag"], 4: ["mag"] };

/** By register, from 04. The first three end with an accuracy. */
const OUTPUTS: readonly ((motion: Motion, heading: number) => readonly number[])[] = [
  ({ acc }) => acc.map((g) => 1000 * g),
  ({ gyro }) => gyro,
  ({ mag }) => mag,
  (_, heading) => [Math.cos((heading * Math.PI) / 360), 0, 0, Math.sin((heading * Math.PI) / 360)],
  (_, heading) => [heading, 0, 0, heading],
  () => [0, 0, G],
  ({ acc: [x, y, z] }) => [x * G, y * G, (z - 1) * G],
];

export class Fusion implements SimulatedModule {
  running = false;
  private config = [0, 0x10];
  private outputs = 0;
  private zeroHeading = 0;
  private readonly calibration = new Map<number, readonly number[]>();

  constructor(
    private readonly firmware: Firmware,
    private readonly environment: Environment,
    private readonly sensors: Readonly<Record<"gyro" | "mag", MotionSensor>>,
  ) {}

  command(bytes: Uint8Array): void {
    const [, byte = 0, first = 0, second = 0] = bytes;
    const register = byte & ~(READ | SILENT);
    const isCalibration = register >= 0x0c && register <= 0x0e;
    if (byte & READ) {
      if (register === 0x02) this.firmware.answer(bytes, this.config);
      else if (register === 0x0b) this.firmware.answer(bytes, Array(3).fill(this.running ? HIGH_ACCURACY : 0));
      else if (isCalibration) this.firmware.answer(bytes, this.calibration.get(register) ?? CALIBRATED);
    } else if (register === 0x01) this.running = first === 1;
    else if (register === 0x02) this.config = [first, second];
    else if (register === 0x03) this.outputs = (this.outputs | first) & ~second;
    else if (register <= 0x0a) this.firmware.setSubscribed(Module.Fusion, register, first === 1);
    else if (isCalibration) this.calibration.set(register, [...bytes.subarray(2)]);
    else if (register === 0x0f) this.zeroHeading = this.environment.motion().heading;
  }

  /** In every mode, the outputs have the accelerometer's rate. */
  onSample({ module, register }: BoardSample): void {
    if (!this.running || module !== Module.Accelerometer || register !== 0x04) return;
    const used = SENSORS_OF_MODE[this.config[0] ?? 0];
    if (!used?.every((sensor) => this.sensors[sensor].running)) return;
    const motion = this.environment.motion();
    const heading = (motion.heading - this.zeroHeading + 360) % 360;
    for (const [place, output] of OUTPUTS.entries()) {
      if (!(this.outputs & (1 << place))) continue;
      const isIdle = (place === 1 && !used.includes("gyro")) || (place === 2 && !used.includes("mag"));
      const floats = float32s(isIdle ? [0, 0, 0] : output(motion, heading));
      const payload = place < 3 ? Uint8Array.of(...floats, isIdle ? 0 : HIGH_ACCURACY) : floats;
      this.firmware.emit(Module.Fusion, 0x04 + place, NO_INDEX, payload);
    }
  }

  reset(): void {
    [this.running, this.config, this.outputs, this.zeroHeading] = [false, [0, 0x10], 0, 0];
    this.calibration.clear();
  }
}

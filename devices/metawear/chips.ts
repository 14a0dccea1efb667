// The sensors' settings, and the commands that carry them. These functions have no state and write nothing.

import { failOption, requireInteger, requireOneOf, StepwireError } from "../../common/index.js";
import { type BoardInfo, hasModule, moduleOf } from "./info.js";
import { type Command, Module, moduleName, u16 } from "./registers.js";

/** In these lists, a value's position gives its code on the wire. */
export const ACC_RATES_HZ = [0.78125, 1.5625, 3.125, 6.25, 12.5, 25, 50, 100, 200, 400, 800, 1600];
export const ACC_RANGES_G = [2, 4, 8, 16];
export const GYRO_RATES_HZ = [25, 50, 100, 200, 400, 800, 1600, 3200];
export const GYRO_RANGES_DPS = [2000, 1000, 500, 250, 125];
export const MAG_RATES_HZ = [10, 2, 6, 8, 15, 20, 25, 30];
const BMI160_RANGE_BYTES = [0x03, 0x05, 0x08, 0x0c];
const OVERSAMPLINGS = [0, 1, 2, 4, 8, 16];
const FILTERS = [0, 2, 4, 8, 16];
export const LOW_POWER_BELOW_HZ = 12.5;

export interface MotionSettings {
  readonly rateHz: number;
  /** In g, or in degrees a second. */
  readonly range: number;
}

export interface MagSettings {
  readonly rateHz: number;
  readonly xyReps: number;
  readonly zReps: number;
  /** True if an earlier connection's log uses the sensor, and the board did not report its settings. */
  readonly isGuess?: boolean;
}

export interface BarometerSettings {
  readonly oversampling: number;
  readonly iir: number;
  readonly standbyMs: number;
  readonly isGuess?: boolean;
}

export interface FusionSettings {
  readonly mode: FusionMode;
  readonly accRangeG: number;
  readonly gyroRangeDps: number;
}

export interface StepCounterSettings {
  /** Only a BMI160 has modes. */
  readonly mode: keyof typeof STEP_MODES;
  /** Only for a BMI270. A multiple of 20, or 0 for never. */
  readonly notifyEverySteps: number;
}

export const MAG_PRESETS = {
  lowPower: { xyReps: 3, zReps: 3, rateHz: 10 },
  regular: { xyReps: 9, zReps: 15, rateHz: 10 },
  enhancedRegular: { xyReps: 15, zReps: 27, rateHz: 10 },
  highAccuracy: { xyReps: 47, zReps: 83, rateHz: 20 },
} as const satisfies Record<string, MagSettings>;

/** The modes' codes count from 1 in this order. `rateHz` is the rate of the accelerometer and of every output. */
export const FUSION_MODES = {
  ndof: { rateHz: 100, gyro: true, mag: true },
  imuPlus: { rateHz: 100, gyro: true, mag: false },
  compass: { rateHz: 25, gyro: false, mag: true },
  m4g: { rateHz: 50, gyro: false, mag: true },
} as const;
export type FusionMode = keyof typeof FUSION_MODES;
export const FUSION_MODE_NAMES = Object.keys(FUSION_MODES) as FusionMode[];
export const FUSION_MAG: MagSettings = { ...MAG_PRESETS.regular, rateHz: 25 };

/** This is the order of the outputs' registers, from 0x04, and of their bits in the output mask. */
export const FUSION_OUTPUTS = [
  "correctedAcc",
  "correctedGyro",
  "correctedMag",
  "quaternion",
  "euler",
  "gravity",
  "linearAcc",
] as const;
export const ALL_OUTPUTS = 0x7f;

export const STEP_MODES = { normal: [0x15, 0x03], sensitive: [0x2d, 0x00], robust: [0x1d, 0x07] } as const;
export const STEPS_PER_WATERMARK = 20;

/** The commands that turn something on, and off again. */
export interface Toggle {
  readonly on: readonly Command[];
  readonly off: readonly Command[];
}

const CHIPS: Readonly<Record<number, Readonly<Record<number, "BMI160" | "BMI270">>>> = {
  [Module.Accelerometer]: { 1: "BMI160", 4: "BMI270" },
  [Module.Gyro]: { 0: "BMI160", 1: "BMI270" },
};

export function chipOf(info: BoardInfo, module: number): "BMI160" | "BMI270" | undefined {
  return CHIPS[module]?.[info.modules.get(module)?.implementation ?? -1];
}

/** `module` is the accelerometer or the gyro. Throws if the chip is neither a BMI270 nor a BMI160. */
export function isBmi270(info: BoardInfo, module: number = Module.Accelerometer, use?: string): boolean {
  const { implementation } = moduleOf(info, module, use);
  const chip = chipOf(info, module);
  if (chip !== undefined) return chip === "BMI270";
  const message = `The ${moduleName(module)} of the ${info.model} has implementation ${implementation}. Only the BMI160 and the BMI270 are supported.`;
  throw new StepwireError("UNSUPPORTED", message);
}

export function sampling(module: number): Toggle {
  return { on: [[module, 0x02, 1, 0]], off: [[module, 0x02, 0, 1]] };
}

export function power(module: number): Toggle {
  return { on: [[module, 0x01, 1]], off: [[module, 0x01, 0]] };
}

export function accPower(info: BoardInfo, rateHz: number): Toggle {
  const normal = power(Module.Accelerometer);
  return isBmi270(info) && rateHz < LOW_POWER_BELOW_HZ ? { ...normal, on: [[Module.Accelerometer, 0x01, 2]] } : normal;
}

export function accConfig(info: BoardInfo, { rateHz, range }: MotionSettings): Command[] {
  const rate = requireOneOf("rateHz", rateHz, ACC_RATES_HZ) + 1;
  const place = requireOneOf("accRangeG", range, ACC_RANGES_G);
  const slow = rateHz < LOW_POWER_BELOW_HZ;
  const bytes = isBmi270(info)
    ? [(slow ? 0x20 : 0xa0) | rate, place]
    : [(slow ? 0x80 : 0x20) | rate, BMI160_RANGE_BYTES[place] as number];
  return [[Module.Accelerometer, 0x03, ...bytes]];
}

export function gyroConfig({ rateHz, range }: MotionSettings): Command[] {
  const rate = requireOneOf("rateHz", rateHz, GYRO_RATES_HZ) + 6;
  return [[Module.Gyro, 0x03, 0x20 | rate, requireOneOf("gyroRangeDps", range, GYRO_RANGES_DPS)]];
}

export function magConfig(info: BoardInfo, { rateHz, xyReps, zReps }: MagSettings): Command[] {
  if (requireInteger("xyReps", xyReps, 1, 511) % 2 === 0) failOption("xyReps", "odd", xyReps);
  // From revision 2 the chip starts suspended, and accepts settings only after it is switched to sleep mode.
  const wake = hasModule(info, Module.Magnetometer, 2) ? power(Module.Magnetometer).off : [];
  return [
    ...wake,
    [Module.Magnetometer, 0x04, (xyReps - 1) / 2, requireInteger("zReps", zReps, 1, 256) - 1],
    [Module.Magnetometer, 0x03, requireOneOf("rateHz", rateHz, MAG_RATES_HZ)],
  ];
}

export function standbysMs(info: BoardInfo): number[] {
  const isBme280 = moduleOf(info, Module.Barometer).implementation === 1;
  return [0.5, 62.5, 125, 250, 500, 1000, ...(isBme280 ? [10, 20] : [2000, 4000])];
}

export function barometerConfig(info: BoardInfo, { oversampling, iir, standbyMs }: BarometerSettings): Command[] {
  const pressure = requireOneOf("oversampling", oversampling, OVERSAMPLINGS.slice(1)) + 1;
  const temperature = oversampling === 16 ? 2 : 1;
  const timing =
    (requireOneOf("iir", iir, FILTERS) << 2) | (requireOneOf("standbyMs", standbyMs, standbysMs(info)) << 5);
  return [[Module.Barometer, 0x03, (pressure << 2) | (temperature << 5), timing]];
}

/** An estimate, which a stream then measures: 1.5 ms, plus 2 ms for each reading of pressure or temperature. */
export function barometerRateHz({ oversampling, standbyMs }: BarometerSettings): number {
  return 1000 / (1.5 + 2 * (oversampling + (oversampling === 16 ? 2 : 1)) + standbyMs);
}

/** Whether a channel of the temperature module is the barometer's thermometer. */
export function isBarometerChannel({ modules }: BoardInfo, channel = 0): boolean {
  return modules.get(Module.Temperature)?.extra[channel] === 2 && modules.has(Module.Barometer);
}

export const BAROMETER_POWER: Toggle = { on: [[Module.Barometer, 0x04, 1, 1]], off: [[Module.Barometer, 0x04, 0, 0]] };

export function fusionConfig({ mode, accRangeG, gyroRangeDps }: FusionSettings): Command[] {
  const acc = requireOneOf("accRangeG", accRangeG, ACC_RANGES_G);
  const gyro = requireOneOf("Fusion's gyro range", gyroRangeDps, GYRO_RANGES_DPS.slice(0, -1)) + 1;
  return [[Module.Fusion, 0x02, requireOneOf("mode", mode, FUSION_MODE_NAMES) + 1, acc | (gyro << 4)]];
}

export function fusionOutputs(set: number, clear: number): Command {
  return [Module.Fusion, 0x03, set, clear];
}

function bmi270Feature(bit: number): Toggle {
  const registers = [0x07, 0x06];
  return {
    on: registers.map((register) => [Module.Accelerometer, register, bit, 0]),
    off: registers.map((register) => [Module.Accelerometer, register, 0, bit]),
  };
}

function bmi270Watermark(steps: number, reset: boolean): Command {
  const watermark = requireInteger("notifyEverySteps", steps, 0, 1023 * STEPS_PER_WATERMARK) / STEPS_PER_WATERMARK;
  if (!Number.isInteger(watermark)) failOption("notifyEverySteps", `a multiple of ${STEPS_PER_WATERMARK}`, steps);
  return [Module.Accelerometer, 0x08, 0x07, 0x00, 0x0e, ...u16(watermark + (reset ? 0x400 : 0))];
}

export function stepCounter(info: BoardInfo, { mode, notifyEverySteps }: StepCounterSettings): Toggle {
  requireOneOf("mode", mode, Object.keys(STEP_MODES));
  if (isBmi270(info)) {
    const { on, off } = bmi270Feature(0x02);
    return { on: [...on, bmi270Watermark(notifyEverySteps, false)], off };
  }
  const [first, second] = STEP_MODES[mode];
  return {
    on: [[Module.Accelerometer, 0x18, first, second | 0x08]],
    off: [[Module.Accelerometer, 0x18, first, second]],
  };
}

export function stepCounterReset(info: BoardInfo, notifyEverySteps: number): Command[] {
  return [isBmi270(info) ? bmi270Watermark(notifyEverySteps, true) : [Module.Accelerometer, 0x1b]];
}

export function stepDetector(info: BoardInfo): Toggle {
  if (isBmi270(info)) return bmi270Feature(0x80);
  return { on: [[Module.Accelerometer, 0x17, 1, 0]], off: [[Module.Accelerometer, 0x17, 0, 1]] };
}

// These decode settings that were read back from a board. They return undefined if the bytes are not valid.

export function accSettingsOf(info: BoardInfo, [rate = 0, byte = 0]: Uint8Array): MotionSettings | undefined {
  const rateHz = ACC_RATES_HZ[(rate & 0x0f) - 1];
  const range = ACC_RANGES_G[isBmi270(info) ? byte & 0x03 : BMI160_RANGE_BYTES.indexOf(byte & 0x0f)];
  return rateHz && range ? { rateHz, range } : undefined;
}

export function gyroSettingsOf([rate = 0, byte = 0]: Uint8Array): MotionSettings | undefined {
  const [rateHz, range] = [GYRO_RATES_HZ[(rate & 0x0f) - 6], GYRO_RANGES_DPS[byte & 0x07]];
  return rateHz && range ? { rateHz, range } : undefined;
}

export function magSettingsOf([rate = 0]: Uint8Array): MagSettings {
  return { ...FUSION_MAG, rateHz: MAG_RATES_HZ[rate & 0x07] as number };
}

export function barometerSettingsOf(info: BoardInfo, bytes: Uint8Array): BarometerSettings | undefined {
  const [first = 0, second = 0] = bytes;
  const [oversampling, iir] = [OVERSAMPLINGS[(first >> 2) & 0x07], FILTERS[(second >> 2) & 0x07]];
  const standbyMs = standbysMs(info)[second >> 5] as number;
  return oversampling && iir !== undefined ? { oversampling, iir, standbyMs } : undefined;
}

export function fusionSettingsOf([code = 0, ranges = 0]: Uint8Array): FusionSettings | undefined {
  const [mode, accRangeG] = [FUSION_MODE_NAMES[code - 1], ACC_RANGES_G[ranges & 0x0f]];
  const gyroRangeDps = GYRO_RANGES_DPS[(ranges >> 4) - 1];
  return mode && accRangeG && gyroRangeDps ? { mode, accRangeG, gyroRangeDps } : undefined;
}

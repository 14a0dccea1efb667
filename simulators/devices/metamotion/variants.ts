import { Module } from "../../../devices/metawear/internal.js";
import type { Variant } from "./firmware.js";

const SHARED: [number, number[]][] = [
  [Module.Switch, [0, 0]],
  [Module.Led, [0, 1, 3, 0]],
  [Module.Temperature, [1, 0, 0, 3, 1, 2]],
  [Module.Gpio, [0, 2, 3, 3, 3, 3, 1]],
  [Module.Processors, [0, 3, 28]],
  [Module.Events, [0, 0, 28]],
  [Module.Timers, [0, 0, 8]],
  [Module.Settings, [0, 10, 3, 0]],
  [Module.Magnetometer, [0, 2]],
  [Module.Fusion, [0, 3, 3, 0, 6, 0, 2, 0, 1, 0]],
  [Module.Debug, [0, 6]],
];

/** Modules that nothing here simulates, such as the haptic one, are left out. */
export const VARIANTS = {
  s: {
    modelNumber: "8",
    firmware: "1.7.2",
    moduleInfo: new Map([
      ...SHARED,
      [Module.Accelerometer, [4, 0]],
      [Module.Gyro, [1, 0]],
      [Module.Barometer, [0, 0]],
      [Module.Logging, [0, 3, 8, 0x00, 0x00, 0xfb, 0x03, 0x00, 0x02]],
    ]),
  },
  rl: {
    modelNumber: "5",
    firmware: "1.7.2",
    moduleInfo: new Map([
      ...SHARED,
      [Module.Accelerometer, [1, 2]],
      [Module.Gyro, [0, 1]],
      [Module.Logging, [0, 3, 8, 0x00, 0x00, 0x10, 0x00, 0x00, 0x02]],
    ]),
  },
} as const satisfies Record<string, Variant>;

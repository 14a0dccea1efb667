// Creates the modules of a simulated board, by id.

import { Module } from "../../../devices/metawear/internal.js";
import { Accelerometer } from "./accelerometer.js";
import { Barometer } from "./barometer.js";
import { Events } from "./events.js";
import type { Firmware } from "./firmware.js";
import { Fusion } from "./fusion.js";
import { Log } from "./log.js";
import { gyroChip, MAGNETOMETER_CHIP, MotionSensor } from "./motion-sensor.js";
import { Processors } from "./processors.js";
import type { Environment } from "./sampler.js";
import { debug, Led, pins, Switch, settings, thermometers } from "./small-modules.js";
import { Timers } from "./timers.js";

export function modulesOf(firmware: Firmware, environment: Environment) {
  const isBmi270 = firmware.variant.moduleInfo.get(Module.Accelerometer)?.[0] === 4;
  const gyro = new MotionSensor(firmware, environment, gyroChip(isBmi270));
  const mag = new MotionSensor(firmware, environment, MAGNETOMETER_CHIP);
  return {
    [Module.Switch]: new Switch(firmware),
    [Module.Led]: new Led(),
    [Module.Accelerometer]: new Accelerometer(firmware, environment, isBmi270),
    [Module.Temperature]: thermometers(firmware),
    [Module.Gpio]: pins(firmware),
    [Module.Processors]: new Processors(firmware),
    [Module.Events]: new Events(firmware),
    [Module.Logging]: new Log(firmware),
    [Module.Timers]: new Timers(firmware),
    [Module.Settings]: settings(firmware, environment),
    [Module.Barometer]: new Barometer(firmware, environment),
    [Module.Gyro]: gyro,
    [Module.Magnetometer]: mag,
    [Module.Fusion]: new Fusion(firmware, environment, { gyro, mag }),
    [Module.Debug]: debug(firmware),
  };
}

// A signal's columns and cells. The names carry units, by which "steps" and "process" know what they are reading.

import type { Signal } from "../../../devices/metawear/internal.js";

export const TIME_COLUMNS = ["time_ms", "arrival_time_ms"];
/** Enough to give back any 32-bit float. */
const DIGITS = 9;

/** By family. "*" is the field's name. */
const PATTERNS: Readonly<Record<string, string>> = {
  acc: "*_g",
  correctedAcc: "*_g",
  gravity: "gravity_*_g",
  linearAcc: "linear_*_g",
  gyro: "*_dps",
  correctedGyro: "*_dps",
  mag: "mag_*_uT",
  correctedMag: "mag_*_uT",
  euler: "*_deg",
  pressure: "pressure_Pa",
  altitude: "altitude_m",
  temperature: "temperature_C",
  stepCounter: "steps",
  stepDetector: "step",
  switch: "pressed",
  powerStatus: "powered",
  chargeStatus: "charging",
  "gpio.abs": "millivolts",
  "gpio.adc": "ratio",
};

/** One for each of the signal's fields. */
export function valueColumns({ name, family, fields }: Pick<Signal, "name" | "family" | "fields">): string[] {
  const part = name.slice(name.lastIndexOf(".") + 1);
  return fields.map((field) => {
    const own = field.name === "value" ? part : field.name;
    return own === "accuracy" ? own : (PATTERNS[family] ?? "*").replace("*", own);
  });
}

export function timeCell(timeMs: number | undefined): string {
  return timeMs?.toFixed(3) ?? "";
}

export function valueCell(value: number): number {
  return Number.isInteger(value) ? value : Number(value.toPrecision(DIGITS));
}

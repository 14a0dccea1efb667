// The names, columns and cells of the CSV files. A column's name includes its unit, which tells "steps" and "process"
// what they are reading.

import type { Signal } from "../../devices/metawear/internal.js";

/** The form of a label, which is the first part of a file's name. */
export const LABEL = /^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,63}$/u;
export const TIME_COLUMNS = ["time_ms", "arrival_time_ms"];
/** Enough digits to restore any 32-bit float exactly. */
const DIGITS = 9;

/** The column names of each family of signals. "*" stands for the name of the field. */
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

/** Makes a serial number safe for a file name. The board could report any text as its serial number. */
export function fileSafe(serial: string): string {
  return serial.replace(/[^\w]/g, "").slice(0, 32) || "board";
}

/** "temperature[1]" becomes "temperature-1", because a shell would expand the brackets. */
export function fileNameOf(label: string, signal: string): string {
  return `${label}-${signal.replace("[", "-").replace("]", "")}.csv`;
}

/** Returns a column name for each of the signal's fields. */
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

// The fields of each signal's samples, for the compiler.

interface Vector {
  x: number;
  y: number;
  z: number;
}

interface Corrected extends Vector {
  /** From 0, unreliable, to 3. */
  accuracy: number;
}

interface Compound {
  acc: Vector;
  gyro: Vector;
  mag: Vector;
  "acc.packed": Vector;
  "gyro.packed": Vector;
  "mag.packed": Vector;
  correctedAcc: Corrected;
  correctedGyro: Corrected;
  correctedMag: Corrected;
  quaternion: Vector & { w: number };
  euler: { heading: number; pitch: number; roll: number; yaw: number };
  gravity: Vector;
  linearAcc: Vector;
  calibrationState: { acc: number; gyro: number; mag: number };
  battery: { percent: number; millivolts: number };
}

type Scalar =
  | "pressure"
  | "altitude"
  | "switch"
  | "powerStatus"
  | "chargeStatus"
  | "stepCounter"
  | "stepDetector"
  | `${"temperature" | "gpio.adc" | "gpio.abs"}[${number}]`
  | { [Name in keyof Compound]: `${Name}.${keyof Compound[Name] & string}` }[keyof Compound];

/** Any string is accepted, so that a name can come from a user. */
export type SignalName = keyof Compound | Scalar | (string & {});

export type FieldsOf<Name> = Name extends keyof Compound
  ? Compound[Name]
  : Name extends Scalar
    ? { value: number }
    : Name extends "mac"
      ? { value: string }
      : Record<string, number>;

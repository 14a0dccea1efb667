// Turns a signal's name and options into settings for its sensors. Signals share sensors, so a plan adopts the active
// settings wherever the options say nothing, and fails with SENSOR_BUSY if the options conflict with them.

import {
  failArgument,
  invalidArgument,
  requireNumber,
  requireOneOf,
  requireOptions,
  StepwireError,
} from "../../common/index.js";
import * as chips from "./chips.js";
import { type Calibration, calibration } from "./commands.js";
import { type BoardInfo, moduleOf } from "./info.js";
import { type Command, Module } from "./registers.js";
import { DEFAULT_RANGES, type Ranges, type Signal, signalOf } from "./signals.js";

export interface SensorOptions {
  /** Samples a second. A rate that the sensor lacks is made by keeping every nth sample of a higher rate. */
  readonly rateHz?: number | undefined;
  /** Fusion uses these two ranges too. */
  readonly accRangeG?: number | undefined;
  readonly gyroRangeDps?: number | undefined;
  /** The mode of fusion, or of a BMI160's step counter. */
  readonly mode?: chips.FusionMode | chips.StepCounterSettings["mode"] | undefined;
  /** The calibration data that fusion starts with. */
  readonly calibration?: Calibration | undefined;
  /** These three are for the magnetometer. */
  readonly preset?: keyof typeof chips.MAG_PRESETS | undefined;
  readonly xyReps?: number | undefined;
  readonly zReps?: number | undefined;
  /** These three are for the barometer. */
  readonly oversampling?: number | undefined;
  readonly iir?: number | undefined;
  readonly standbyMs?: number | undefined;
  /** For a BMI270's step counter. */
  readonly notifyEverySteps?: number | undefined;
}

/** The sensors that must be running, with their settings. */
export interface Needs {
  readonly fusion?: chips.FusionSettings;
  readonly acc?: chips.MotionSettings;
  readonly gyro?: chips.MotionSettings;
  readonly mag?: chips.MagSettings;
  readonly barometer?: chips.BarometerSettings;
  readonly stepCounter?: chips.StepCounterSettings;
  readonly stepDetector?: true;
  /** Fusion's outputs, as a bit mask. */
  readonly outputs?: number;
  readonly calibration?: Calibration;
}

export interface Plan {
  /** Its fields have the scale that results from the settings. */
  readonly signal: Signal;
  readonly needs: Needs;
  /** The sensor's rate, or how often to poll. Undefined for a signal that is sent when something happens. */
  readonly rateHz: number | undefined;
  /** If above 1, a time processor with the period `thinMs` must keep only every nth sample ("thinning"). */
  readonly keepEvery: number;
  readonly thinMs: number;
  /** Whether the signal must be read at `rateHz`. A BMI270's step counter is polled only if it is given a rate. */
  readonly isPolled: boolean;
}

type Choice = Pick<Plan, "needs" | "rateHz"> & { readonly keepEvery?: number };
type Planner = (info: BoardInfo, options: SensorOptions, active: Needs, signal: Signal) => Choice;

export const DEFAULT_ACC: chips.MotionSettings = { rateHz: 100, range: DEFAULT_RANGES.accRangeG };
export const DEFAULT_BAROMETER: chips.BarometerSettings = { oversampling: 4, iir: 0, standbyMs: 0.5 };
const RATE_HZ_MIN = 0.001;
const POLL_HZ_MAX = 50;
/** A sensor is not run faster than this just to make a thinned rate more exact. */
const THINNED_HZ_MAX = 100;
/** Rates that differ by less than this fraction count as equal, so that 33 Hz matches 100 ÷ 3. */
export const RATE_SLACK = 0.015;

export function roundedHz(rateHz: number): number {
  return Number(rateHz.toPrecision(4));
}

function busy(message: string): StepwireError {
  const advice = "Use the same settings, or end the stream or log that uses the sensor.";
  return new StepwireError("SENSOR_BUSY", `${message} ${advice}`);
}

/** Chooses the sensor rate and `keepEvery` that come nearest to the wanted rate. A tie goes to the slower rate. */
function chooseRate(name: string, wantedHz: number, ratesHz: readonly number[], activeHz?: number) {
  const fastest = Math.max(...ratesHz);
  if (wantedHz > fastest * (1 + RATE_SLACK)) {
    failArgument(`${name} gives at most ${roundedHz(fastest)} Hz with these settings, not ${wantedHz}.`, "rateHz");
  }
  if (activeHz !== undefined && wantedHz > activeHz * (1 + RATE_SLACK)) {
    throw busy(`${name} cannot have ${wantedHz} Hz, because its sensor is running at ${roundedHz(activeHz)}.`);
  }
  const choices = (activeHz === undefined ? ratesHz.toSorted((a, b) => a - b) : [activeHz])
    .filter((rateHz, _, all) => rateHz <= THINNED_HZ_MAX || !all.some((each) => each >= wantedHz && each < rateHz))
    .map((rateHz) => {
      const keepEvery = Math.max(1, Math.round(rateHz / wantedHz));
      return { rateHz, keepEvery, error: Math.abs(Math.log(rateHz / keepEvery / wantedHz)) };
    });
  const best = choices.reduce((best, each) => (each.error < best.error - 1e-9 ? each : best));
  return choices.find(({ keepEvery, error }) => keepEvery === 1 && error < RATE_SLACK) ?? best;
}

function given<T extends object>(options: T): { [Key in keyof T]?: Exclude<T[Key], undefined> } {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as object;
}

function motion(sensor: "acc" | "gyro", rangeName: keyof Ranges, ratesHz: readonly number[]): Planner {
  return (_, options, active, { name }) => {
    const running = active[sensor];
    const wantedHz = options.rateHz ?? running?.rateHz ?? DEFAULT_ACC.rateHz;
    // The slowest rates put the chip into a low-power mode, in which it is not known to count steps.
    const usable = active.stepCounter ? ratesHz.filter((each) => each >= chips.LOW_POWER_BELOW_HZ) : ratesHz;
    const { rateHz, keepEvery } = chooseRate(name, wantedHz, usable, running?.rateHz);
    const range = options[rangeName] ?? running?.range ?? DEFAULT_RANGES[rangeName];
    return { needs: { [sensor]: { rateHz, range } }, rateHz, keepEvery };
  };
}

const planMag: Planner = (_, { rateHz: wantedHz, preset, xyReps, zReps }, { mag: running }, { name }) => {
  if (preset !== undefined) requireOneOf("preset", preset, Object.keys(chips.MAG_PRESETS));
  const base = preset ? chips.MAG_PRESETS[preset] : (running ?? chips.FUSION_MAG);
  const { rateHz, keepEvery } = chooseRate(name, wantedHz ?? base.rateHz, chips.MAG_RATES_HZ, running?.rateHz);
  return { needs: { mag: { ...base, ...given({ xyReps, zReps }), rateHz } }, rateHz, keepEvery };
};

const planBarometer: Planner = (info, options, { barometer: running }, { name }) => {
  const { oversampling, iir, standbyMs } = options;
  const base = { ...(running ?? DEFAULT_BAROMETER), ...given({ oversampling, iir, standbyMs }) };
  chips.barometerConfig(info, base);
  const standbys = running || standbyMs !== undefined ? [base.standbyMs] : chips.standbysMs(info);
  const ratesHz = standbys.map((each) => chips.barometerRateHz({ ...base, standbyMs: each }));
  const { rateHz, keepEvery } = chooseRate(name, options.rateHz ?? chips.barometerRateHz(base), ratesHz);
  const barometer = { ...base, standbyMs: standbys[ratesHz.indexOf(rateHz)] as number };
  return { needs: { barometer }, rateHz, keepEvery };
};

/** Fusion outputs nothing unless the host also starts its sensors, with the same ranges. */
export function fusionNeeds(fusion: chips.FusionSettings, outputs: number): Needs {
  const { rateHz, gyro, mag } = chips.FUSION_MODES[fusion.mode];
  return {
    fusion,
    outputs,
    acc: { rateHz, range: fusion.accRangeG },
    ...(gyro && { gyro: { rateHz, range: fusion.gyroRangeDps } }),
    ...(mag && { mag: chips.FUSION_MAG }),
  };
}

export function outputMask(family: string): number {
  const place = (chips.FUSION_OUTPUTS as readonly string[]).indexOf(family);
  return place < 0 ? 0 : 1 << place;
}

const planFusion: Planner = (info, options, active, { name, family }) => {
  const { mode = active.fusion?.mode ?? "ndof", accRangeG, gyroRangeDps } = options;
  requireOneOf("mode", mode, chips.FUSION_MODE_NAMES);
  const fusion = { mode: mode as chips.FusionMode, ...rangesOf(active), ...given({ accRangeG, gyroRangeDps }) };
  const needs = { ...fusionNeeds(fusion, outputMask(family)), ...given({ calibration: options.calibration }) };
  if (needs.gyro) chips.isBmi270(info, Module.Gyro, `the mode ${mode}`);
  if (needs.mag) moduleOf(info, Module.Magnetometer, `the mode ${mode}`);
  if (needs.calibration) calibration(info, needs.calibration, fusion.mode);
  const modeHz = chips.FUSION_MODES[fusion.mode].rateHz;
  return { needs, ...chooseRate(name, options.rateHz ?? modeHz, [modeHz]) };
};

const planPolled: Planner = (_, { rateHz = 1 }) => ({
  needs: {},
  rateHz: requireNumber("rateHz", rateHz, RATE_HZ_MIN, POLL_HZ_MAX),
});

/** The barometer's thermometer works only while the barometer runs. */
const planTemperature: Planner = (info, options, active, signal) => {
  const isBarometer = chips.isBarometerChannel(info, signal.source.index);
  const needs = isBarometer ? { barometer: active.barometer ?? DEFAULT_BAROMETER } : {};
  return { ...planPolled(info, options, active, signal), needs };
};

/** A BMI270 reports its count by itself. If a rate is given, it is polled, as a BMI160 always is. */
const planStepCounter: Planner = (info, options, active, signal) => {
  const isPolled = signal.polled || options.rateHz !== undefined;
  if (isPolled && options.notifyEverySteps !== undefined) {
    throw invalidArgument("notifyEverySteps needs a BMI270, and no rateHz.", "notifyEverySteps");
  }
  const { mode = active.stepCounter?.mode ?? "normal" } = options;
  const usual = isPolled ? 0 : active.stepCounter?.notifyEverySteps || chips.STEPS_PER_WATERMARK;
  const notifyEverySteps = options.notifyEverySteps ?? usual;
  if (!isPolled) requireNumber("notifyEverySteps", notifyEverySteps, chips.STEPS_PER_WATERMARK, 20_460);
  const needs = { stepCounter: { mode: mode as chips.StepCounterSettings["mode"], notifyEverySteps } };
  return { needs, rateHz: isPolled ? planPolled(info, options, active, signal).rateHz : undefined };
};

const FUSION_OPTIONS = ["rateHz", "mode", "accRangeG", "gyroRangeDps", "calibration"];
const BAROMETER_OPTIONS = ["rateHz", "oversampling", "iir", "standbyMs"];
const PLANNERS: Readonly<Record<string, readonly [options: readonly string[], plan: Planner]>> = {
  acc: [["rateHz", "accRangeG"], motion("acc", "accRangeG", chips.ACC_RATES_HZ)],
  gyro: [["rateHz", "gyroRangeDps"], motion("gyro", "gyroRangeDps", chips.GYRO_RATES_HZ)],
  mag: [["rateHz", "preset", "xyReps", "zReps"], planMag],
  ...Object.fromEntries(chips.FUSION_OUTPUTS.map((name) => [name, [FUSION_OPTIONS, planFusion]])),
  pressure: [BAROMETER_OPTIONS, planBarometer],
  altitude: [BAROMETER_OPTIONS, planBarometer],
  temperature: [["rateHz"], planTemperature],
  stepCounter: [["rateHz", "mode", "notifyEverySteps"], planStepCounter],
  stepDetector: [[], () => ({ needs: { stepDetector: true }, rateHz: undefined })],
};

function plannerOf({ family, polled }: Signal): readonly [options: readonly string[], plan: Planner] {
  return PLANNERS[family] ?? (polled ? [["rateHz"], planPolled] : [[], () => ({ needs: {}, rateHz: undefined })]);
}

export function optionsOf(signal: Signal): readonly string[] {
  return plannerOf(signal)[0];
}

function rangesOf({ acc, gyro, fusion }: Needs): Ranges {
  return {
    accRangeG: acc?.range ?? DEFAULT_RANGES.accRangeG,
    gyroRangeDps: gyro?.range ?? fusion?.gyroRangeDps ?? DEFAULT_RANGES.gyroRangeDps,
  };
}

function describe(settings: object): string {
  return Object.entries(settings)
    .map(([key, value]) => `${key} ${value}`)
    .join(", ");
}

/** Throws SENSOR_BUSY if `needs` conflicts with the active settings. */
export function requireCompatible(info: BoardInfo, name: string, needs: Needs, active: Needs): void {
  for (const sensor of ["fusion", "acc", "gyro", "mag", "barometer"] as const) {
    const [wanted, running] = [needs[sensor], active[sensor]];
    if (!wanted || !running) continue;
    const differs = Object.entries(wanted).some(([key, value]) => running[key as keyof typeof running] !== value);
    if (differs)
      throw busy(`${name} needs ${sensor} with ${describe(wanted)}, but it is running with ${describe(running)}.`);
  }
  const isNewCalibration = JSON.stringify(needs.calibration) !== JSON.stringify(active.calibration);
  if (needs.calibration && active.fusion && isNewCalibration) {
    throw busy(`${name} cannot set a calibration while fusion is running.`);
  }
  const counters = [needs.stepCounter, active.stepCounter].flatMap((each) => each ?? []);
  const watermarks = new Set(counters.flatMap(({ notifyEverySteps }) => notifyEverySteps || []));
  if (watermarks.size > 1 || new Set(counters.map(({ mode }) => mode)).size > 1) {
    throw busy(`${name} needs other settings than the step counter has: ${describe(active.stepCounter ?? {})}.`);
  }
  if (watermarks.size > 0 && (needs.stepDetector || active.stepDetector) && chips.isBmi270(info)) {
    const message =
      "A BMI270 reports its step counter and detector in one register. Give the counter a rateHz to poll it.";
    throw new StepwireError("SENSOR_BUSY", message);
  }
}

/** The commands that configure each sensor, in the order in which they are sent. Throws for an invalid value. */
export function configsOf(info: BoardInfo, needs: Needs): Map<string, Command[]> {
  const { fusion, gyro, mag, barometer } = needs;
  const acc = needs.acc ?? (needs.stepCounter || needs.stepDetector ? DEFAULT_ACC : undefined);
  const configs = given({
    fusion: fusion && chips.fusionConfig(fusion),
    acc: acc && chips.accConfig(info, acc),
    gyro: gyro && chips.gyroConfig(gyro),
    mag: mag && chips.magConfig(info, mag),
    barometer: barometer && chips.barometerConfig(info, barometer),
  });
  return new Map(Object.entries(configs));
}

/** Checks the options and chooses the settings. Writes nothing. */
export function planOf(info: BoardInfo, name: string, options: SensorOptions, active: Needs): Plan {
  const unscaled = signalOf(info, name);
  const [known, plan] = plannerOf(unscaled);
  requireOptions(name, options, known);
  if (options.rateHz !== undefined) requireNumber("rateHz", options.rateHz, RATE_HZ_MIN, 100_000);
  const { needs, rateHz, keepEvery = 1 } = plan(info, options, active, unscaled);
  configsOf(info, needs);
  if (needs.stepCounter) chips.stepCounter(info, needs.stepCounter);
  requireCompatible(info, name, needs, active);
  // The board misses a sample that comes exactly at the end of the period, so end it half a sample early.
  const thinMs = rateHz && keepEvery > 1 ? Math.round(((keepEvery - 0.5) * 1000) / rateHz) : 0;
  const isPolled = unscaled.polled || (unscaled.family === "stepCounter" && rateHz !== undefined);
  return { signal: signalOf(info, name, rangesOf(needs)), needs, rateHz, keepEvery, thinMs, isPolled };
}

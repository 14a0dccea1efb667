// Commands that need no answer and start no sensor: the LED, the radio's settings, calibration and resetting.

import {
  failArgument,
  failOption,
  parseHex,
  requireInteger,
  requireNumber,
  requireOneOf,
  requireOptions,
} from "../../common/index.js";
import { FUSION_MODES, type FusionMode } from "./chips.js";
import { type BoardInfo, hasModule, moduleOf, slotsOf } from "./info.js";
import {
  type Command,
  EventRegister,
  LogRegister,
  Module,
  ProcessorRegister,
  TimerRegister,
  u16,
} from "./registers.js";

const COLORS = ["green", "red", "blue"] as const;
const LED_PRESETS = {
  solid: { high: 31, low: 31, riseMs: 0, highMs: 500, fallMs: 0, periodMs: 1000 },
  blink: { high: 31, low: 0, riseMs: 0, highMs: 50, fallMs: 0, periodMs: 500 },
  pulse: { high: 31, low: 0, riseMs: 725, highMs: 500, fallMs: 725, periodMs: 2000 },
} as const;
const LED_FOREVER = 255;

/** Intensities are from 0 to 31. Missing values come from the preset, which is "solid" by default. */
export interface LedPattern extends Partial<Record<keyof typeof LED_PRESETS.solid, number>> {
  readonly color: (typeof COLORS)[number];
  readonly preset?: keyof typeof LED_PRESETS;
  readonly delayMs?: number;
  /** Up to 254. By default the pattern repeats forever. */
  readonly repeat?: number;
}

export const LED = {
  play: [Module.Led, 0x01, 1],
  autoplay: [Module.Led, 0x01, 2],
  pause: [Module.Led, 0x01, 0],
  stop: [Module.Led, 0x02, 0],
  stopAndClear: [Module.Led, 0x02, 1],
} as const satisfies Record<string, Command>;

export function ledPattern(info: BoardInfo, pattern: LedPattern): Command {
  requireOptions("An LED pattern", pattern, [
    "color",
    "preset",
    ...Object.keys(LED_PRESETS.solid),
    "delayMs",
    "repeat",
  ]);
  const { color, preset = "solid", delayMs = 0, repeat = LED_FOREVER } = pattern;
  requireOneOf("preset", preset, Object.keys(LED_PRESETS));
  const part = (name: keyof typeof LED_PRESETS.solid, most: number): number =>
    requireInteger(name, pattern[name] ?? LED_PRESETS[preset][name], 0, most);
  const times = (["riseMs", "highMs", "fallMs", "periodMs"] as const).flatMap((name) => u16(part(name, 0xffff)));
  const canDelay = moduleOf(info, Module.Led, "the LED").revision >= 1;
  const delay = u16(canDelay ? requireInteger("delayMs", delayMs, 0, 0xffff) : 0);
  const levels = [part("high", 31), part("low", 31)];
  const repeats = requireInteger("repeat", repeat, 1, LED_FOREVER);
  return [Module.Led, 0x03, requireOneOf("color", color, COLORS), 0x02, ...levels, ...times, ...delay, repeats];
}

/** These are only a request. The host's Bluetooth stack decides. */
export interface ConnectionParameters {
  /** 7.5 by default, which is the shortest. */
  readonly minIntervalMs?: number;
  /** `minIntervalMs` by default. */
  readonly maxIntervalMs?: number;
  /** How many connection intervals the board may skip. 0 by default. */
  readonly latency?: number;
  /** The silence after which the link counts as lost. 6,000 by default. */
  readonly timeoutMs?: number;
}

export function connectionParameters(info: BoardInfo, parameters: ConnectionParameters): Command {
  requireOptions("The connection", parameters, ["minIntervalMs", "maxIntervalMs", "latency", "timeoutMs"]);
  const { minIntervalMs = 7.5, maxIntervalMs = minIntervalMs, latency = 0, timeoutMs = 6000 } = parameters;
  moduleOf(info, Module.Settings, "a request for connection parameters", 1);
  const values = [
    requireNumber("minIntervalMs", minIntervalMs, 7.5, 4000) / 1.25,
    requireNumber("maxIntervalMs", maxIntervalMs, minIntervalMs, 4000) / 1.25,
    requireInteger("latency", latency, 0, 499),
    requireNumber("timeoutMs", timeoutMs, 100, 32_000) / 10,
  ];
  return [Module.Settings, 0x09, ...values.flatMap(u16)];
}

/** What the board advertises. All of it lasts until the next reset. */
export interface Advertising {
  /** Up to 18 ASCII characters. */
  readonly name?: string;
  readonly txPowerDbm?: 4 | 0 | -4 | -8 | -12 | -16 | -20 | -30;
  readonly intervalMs?: number;
}

export function advertising(info: BoardInfo, settings: Advertising): Command[] {
  requireOptions("Advertising", settings, ["name", "txPowerDbm", "intervalMs"]);
  const { name, txPowerDbm, intervalMs } = settings;
  const { revision } = moduleOf(info, Module.Settings, "advertising");
  const commands: Command[] = [];
  if (name !== undefined) {
    if (!/^[ -~]{1,18}$/.test(name)) failOption("name", "1 to 18 ASCII characters", name);
    commands.push([Module.Settings, 0x01, ...new TextEncoder().encode(name)]);
  }
  if (txPowerDbm !== undefined) {
    requireOneOf("txPowerDbm", txPowerDbm, [4, 0, -4, -8, -12, -16, -20, -30]);
    commands.push([Module.Settings, 0x03, txPowerDbm & 0xff]);
  }
  if (intervalMs !== undefined) {
    const interval = requireNumber("intervalMs", intervalMs, 20, 10_240) / (revision >= 1 ? 0.625 : 1);
    // The timeout is 0, because after a timeout the board cannot be reached. Revision 6 adds 0 for "connectable".
    commands.push([Module.Settings, 0x02, ...u16(interval), 0, ...(revision >= 6 ? [0] : [])]);
  }
  return commands;
}

export interface Thermistor {
  readonly channel: number;
  readonly dataPin: number;
  readonly pulldownPin: number;
  readonly activeHigh?: boolean;
}

export function thermistor(info: BoardInfo, wiring: Thermistor): Command {
  requireOptions("A thermistor", wiring, ["channel", "dataPin", "pulldownPin", "activeHigh"]);
  const { channel, dataPin, pulldownPin, activeHigh = false } = wiring;
  const channels = moduleOf(info, Module.Temperature, "a thermistor").extra.length;
  const pins = [requireInteger("dataPin", dataPin, 0, 255), requireInteger("pulldownPin", pulldownPin, 0, 255)];
  return [Module.Temperature, 0x02, requireInteger("channel", channel, 0, channels - 1), ...pins, Number(activeHigh)];
}

/** Fusion's calibration data for each sensor, in hex. It is valid only for the board that it was read from. */
export type Calibration = Readonly<Record<keyof typeof CALIBRATION_REGISTERS, string>>;

export const CALIBRATION_REGISTERS = { acc: 0x0c, gyro: 0x0d, mag: 0x0e } as const;
export const CALIBRATION_BYTES = 10;
const ACCURACY_AT = 8;
const HIGH_ACCURACY = 3;

/** Writes the data of only those sensors that the mode uses. */
export function calibration(info: BoardInfo, data: Calibration, mode: FusionMode): Command[] {
  moduleOf(info, Module.Fusion, "calibration data", 2);
  const sensors = (["acc", "gyro", "mag"] as const).filter((sensor) => sensor === "acc" || FUSION_MODES[mode][sensor]);
  return sensors.map((sensor) => {
    const bytes = typeof data?.[sensor] === "string" ? parseHex(data[sensor]) : undefined;
    if (bytes?.length !== CALIBRATION_BYTES) {
      failArgument(`calibration.${sensor} must be the ${CALIBRATION_BYTES} bytes in hex from readCalibration.`);
    }
    if (sensor === "mag" && bytes[ACCURACY_AT] !== HIGH_ACCURACY) {
      const problem = "calibration.mag was read before the magnetometer was calibrated, and would crash the board.";
      failArgument(`${problem} Read it again when calibrationState shows 3.`);
    }
    return [Module.Fusion, CALIBRATION_REGISTERS[sensor], ...bytes];
  });
}

export function resetOrientation(info: BoardInfo): Command {
  moduleOf(info, Module.Fusion, "resetting the orientation", 3);
  return [Module.Fusion, 0x0f, 1];
}

export const RESET: Command = [Module.Debug, 0x01];
/** Powers the board down at its next reset. */
export const POWER_SAVE: Command = [Module.Debug, 0x07];

/** Removes every timer, event and processor except processor `spared`. No command removes all timers at once. */
export function removeAutomation(info: BoardInfo, spared?: number): Command[] {
  const each = (module: number, register: number): number[][] =>
    Array.from({ length: slotsOf(info, module) }, (_, id) => [module, register, id]);
  const processors =
    spared === undefined
      ? [[Module.Processors, ProcessorRegister.RemoveAll]]
      : each(Module.Processors, ProcessorRegister.Remove).toSpliced(spared, 1);
  const all = [...each(Module.Timers, TimerRegister.Remove), ...processors, [Module.Events, EventRegister.RemoveAll]];
  return all.filter(([module = 0]) => info.modules.has(module));
}

/** Removes the loggers too. It does not stop sensors or erase the log's entries. */
export function tearDown(info: BoardInfo): Command[] {
  const loggers = hasModule(info, Module.Logging) ? [[Module.Logging, LogRegister.RemoveAll]] : [];
  return [...removeAutomation(info), ...loggers];
}

import { fullUuid } from "../../../devices/internal.js";
import { COMMANDS, Module, NOTIFICATIONS, PACKET_BYTES, SERVICE } from "../../../devices/metawear/internal.js";
import { type SimulatedDevice, SimulatedLink } from "../simulated-link.js";
import { Accelerometer } from "./accelerometer.js";
import { Barometer } from "./barometer.js";
import { Events } from "./events.js";
import { Firmware } from "./firmware.js";
import { Fusion } from "./fusion.js";
import { Log } from "./log.js";
import { gyroChip, MAGNETOMETER_CHIP, MotionSensor } from "./motion-sensor.js";
import { Processors } from "./processors.js";
import { Radio, type RadioOptions, type SimulatedClock } from "./radio.js";
import type { Environment } from "./sampler.js";
import { debug, Led, pins, Switch, settings, thermometers } from "./small-modules.js";
import { Timers } from "./timers.js";
import { VARIANTS } from "./variants.js";
import { type Motion, STEPS_PER_SECOND, walking } from "./wearer.js";

export interface SimulatedMetaMotionOptions extends RadioOptions {
  /** "s", with a BMI270 and a barometer, by default. "rl" has a BMI160. */
  readonly model?: keyof typeof VARIANTS;
  readonly serial?: string;
  /** The fraction by which the sensors run too fast: 0.01 is 1%. 0 by default. */
  readonly rateError?: number;
  /** What the sensors measure at a time on the host's clock. By default the wearer walks, at 1.8 steps a second. */
  readonly motion?: (timeMs: number) => Partial<Motion>;
  /** Steps a second, for the step counter and the step detector. With 0, only `walk` adds steps. */
  readonly cadence?: number;
  readonly clock?: SimulatedClock;
}

const HOUR_MS = 3_600_000;
/** All boards wake at the same moments, because waking the process costs more than simulating them. */
const WAKE_GRID_MS = 10;

export const REAL_CLOCK: SimulatedClock = {
  now: () => Date.now(),
  after(ms, callback) {
    const nowMs = Date.now();
    const timer = setTimeout(callback, WAKE_GRID_MS * Math.ceil((nowMs + ms) / WAKE_GRID_MS) - nowMs);
    return () => clearTimeout(timer);
  },
};

/** The modules of a simulated board, by id. */
function modulesOf(firmware: Firmware, environment: Environment) {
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

/** For the command line, which keeps a board between runs. The package does not export it. */
export let firmwareOf: (board: SimulatedMetaMotion) => Firmware;

/** A simulated MetaMotion board. It keeps running while nobody is connected, and accepts one connection at a time. */
export class SimulatedMetaMotion implements SimulatedDevice {
  private readonly firmware: Firmware;
  private readonly modules: ReturnType<typeof modulesOf>;
  private readonly environment: Environment;
  private readonly clock: SimulatedClock;
  /** When it was first switched on, on the host's clock. */
  private readonly originMs: number;
  private connection: { readonly link: SimulatedLink; readonly radio: Radio } | undefined;

  static {
    firmwareOf = (board) => board.firmware;
  }

  constructor(private readonly options: SimulatedMetaMotionOptions = {}) {
    const { model = "s", serial = "0A0001", rateError = 0, cadence = STEPS_PER_SECOND, motion } = options;
    const firmware = new Firmware(VARIANTS[model]);
    let cached = { timeMs: Number.NaN, motion: walking(0) };
    const currentMotion = (): Motion => {
      const timeMs = this.originMs + firmware.earlierMs + firmware.nowMs;
      // The walk repeats every hour, and sines of large numbers are slow.
      if (timeMs !== cached.timeMs)
        cached = { timeMs, motion: Object.assign(walking(timeMs % HOUR_MS), motion?.(timeMs)) };
      return cached.motion;
    };
    this.clock = options.clock ?? REAL_CLOCK;
    this.originMs = this.clock.now();
    this.firmware = firmware;
    this.environment = { serial, rateError, cadence, motion: currentMotion };
    this.modules = modulesOf(firmware, this.environment);
    firmware.install(this.modules);
  }

  /** The names of the sensors that are powered, and "fusion". */
  get running(): string[] {
    const { modules } = this;
    const states = {
      acc: modules[Module.Accelerometer].powered,
      gyro: modules[Module.Gyro].powered,
      mag: modules[Module.Magnetometer].powered,
      barometer: modules[Module.Barometer].running,
      fusion: modules[Module.Fusion].running,
    };
    return Object.entries(states).flatMap(([name, on]) => (on ? name : []));
  }

  /** The colours that are playing. */
  get led(): string[] {
    return this.modules[Module.Led].colors;
  }

  /** What its step counter shows. */
  get steps(): number {
    this.runNow(() => {});
    return this.modules[Module.Accelerometer].steps;
  }

  /** Steps count only while the step counter runs. */
  walk(steps: number): void {
    this.runNow(() => {
      for (let step = 0; step < steps; step++) this.modules[Module.Accelerometer].step();
    });
  }

  press(pressed = true): void {
    this.runNow(() => this.modules[Module.Switch].set(pressed));
  }

  reboot(): void {
    this.runNow(() => this.firmware.reset());
  }

  /** Ends the connection as if the board had gone out of range. */
  drop(): void {
    this.runNow(() => this.connection?.link.drop());
  }

  connect(): SimulatedLink {
    const { firmware, clock } = this;
    this.drop();
    const texts = this.deviceInformation();
    let radio!: Radio;
    const link = new SimulatedLink((notify) => {
      const host = {
        clock,
        runUntil: (timeMs: number) => firmware.runUntil(timeMs - this.originMs),
        nextDueMs: () => firmware.nextDueMs && this.originMs + firmware.earlierMs + firmware.nextDueMs,
        notify: (bytes: Uint8Array, timeMs: number) => notify(NOTIFICATIONS, bytes, timeMs),
        drop: () => link.drop(),
      };
      radio = new Radio(host, this.options);
      return {
        onWrite: (_, bytes) => radio.wake(() => bytes.length <= PACKET_BYTES && firmware.run(bytes)),
        onRead: (channel) => (channel.kind === "ble" ? texts.get(channel.characteristic) : undefined),
        onClose: () => {
          radio.close();
          this.connection = undefined;
          firmware.disconnected();
        },
      };
    });
    link.services = [
      {
        uuid: SERVICE,
        characteristics: [
          { uuid: COMMANDS.characteristic, properties: ["write", "writeWithoutResponse"] },
          { uuid: NOTIFICATIONS.characteristic, properties: ["notify"] },
        ],
      },
      { uuid: fullUuid("180a"), characteristics: [...texts.keys()].map((uuid) => ({ uuid, properties: ["read"] })) },
    ];
    this.connection = { link, radio };
    firmware.outlet = radio;
    radio.wake();
    return link;
  }

  /** Simulates the board up to the present, and then runs the action. */
  private runNow(action: () => void): void {
    if (this.connection) this.connection.radio.wake(action);
    else {
      this.firmware.runUntil(this.clock.now() - this.originMs);
      action();
    }
  }

  private deviceInformation(): Map<string, Uint8Array> {
    const { modelNumber, firmware } = this.firmware.variant;
    const texts = {
      "2a24": modelNumber,
      "2a25": this.environment.serial,
      "2a26": firmware,
      "2a27": "0.1",
      "2a29": "Simulated",
    };
    return new Map(Object.entries(texts).map(([uuid, text]) => [fullUuid(uuid), new TextEncoder().encode(text)]));
  }
}

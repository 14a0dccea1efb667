import { requireSignal, StepwireError, toHex } from "../../common/index.js";
import type { PipelineDescription } from "../../processors/index.js";
import type { ConnectionState } from "../connector.js";
import type { Connect, Link } from "../link.js";
import { Board, type MetaWearOptions } from "./board.js";
import type { StepCounterSettings } from "./chips.js";
import * as commands from "./commands.js";
import { decoderOf } from "./decode.js";
import { type BoardInfo, moduleOf } from "./info.js";
import type { BoardLog } from "./log/log.js";
import type { BoardPipeline, InstallOptions } from "./onboard/installed.js";
import { Onboard } from "./onboard/onboard.js";
import type { Action, BoardRule, Trigger } from "./onboard/rules.js";
import type { BoardTimer, TimerOptions } from "./onboard/timers.js";
import { type Cancellable, requireKnown, requireObject } from "./options.js";
import { type Command, Module, READ } from "./registers.js";
import type { FieldsOf, SignalName } from "./samples.js";
import type { Skipped } from "./session.js";
import { SignalFeed, type SignalOptions } from "./signal-feed.js";
import { readRequest, signalOf, signalsOf } from "./signals.js";
import type { LoopOptions, Sample, Stream } from "./stream.js";

const CONNECT_OPTIONS: readonly (keyof MetaWearOptions)[] = [
  "signal",
  "timeoutMs",
  "connectTimeoutMs",
  "reconnect",
  "stopLeftovers",
  "packetsPerSecond",
  "onProblem",
];
/** Of the signals that the board sends by itself, these can be read too. */
const READABLE = ["switch", "powerStatus", "chargeStatus", "stepCounter"];
const MAC_BYTES = 6;

export interface StreamOptions extends SignalOptions, LoopOptions {}

export interface Led {
  /** Sets one colour's pattern. The other colours keep theirs. */
  pattern(pattern: commands.LedPattern): Promise<void>;
  /** Given patterns, it plays those alone. */
  play(...patterns: commands.LedPattern[]): Promise<void>;
  /** From now on, a pattern plays as soon as it is set. */
  autoplay(): Promise<void>;
  pause(): Promise<void>;
  /** It also clears the patterns, unless told not to. */
  stop(options?: { readonly clear?: boolean }): Promise<void>;
}

/** For the command line and the agent. The package does not export it. */
export let boardOf: (metawear: MetaWear) => Board;

/**
 * A MetaWear or MetaMotion board.
 *
 * @example
 * const board = await MetaWear.connect(await openLink("sim:metamotion-s"));
 * for await (const { timeMs, w, x, y, z } of board.stream("quaternion")) console.log(timeMs, w, x, y, z);
 */
export class MetaWear implements AsyncDisposable {
  readonly #board: Board;
  readonly #onboard: Onboard;

  static {
    boardOf = (metawear) => metawear.#board;
  }

  readonly led: Led = {
    pattern: (pattern) => this.#send((info) => [commands.ledPattern(info, pattern)]),
    play: (...patterns) =>
      this.#send((info) => [
        ...(patterns.length > 0 ? [commands.LED.stopAndClear] : []),
        ...patterns.map((pattern) => commands.ledPattern(info, pattern)),
        commands.LED.play,
      ]),
    autoplay: () => this.#send(() => [commands.LED.autoplay]),
    pause: () => this.#send(() => [commands.LED.pause]),
    stop: ({ clear = true } = {}) => this.#send(() => [clear ? commands.LED.stopAndClear : commands.LED.stop]),
  };

  private constructor(board: Board) {
    this.#board = board;
    this.#onboard = new Onboard(board);
  }

  /** Finds out what the board is, and stops what an earlier connection left streaming. It closes only links that it opened. */
  static async connect(link: Link | Connect, options: MetaWearOptions = {}): Promise<MetaWear> {
    requireKnown("MetaWear.connect", options, CONNECT_OPTIONS);
    requireSignal(options.signal);
    const board = new Board(link, options);
    try {
      await board.session(options.signal);
      return new MetaWear(board);
    } catch (error) {
      await board.close();
      throw error;
    }
  }

  get info(): BoardInfo {
    return this.#board.info;
  }

  get state(): ConnectionState {
    return this.#board.connector.state;
  }

  /** The names of those that this board has. */
  get signals(): string[] {
    return signalsOf(this.info).flatMap(({ name, fields }) => (fields.length > 0 ? name : []));
  }

  get skipped(): Readonly<Skipped> {
    return { ...this.#board.skipped };
  }

  /** Configures, subscribes and starts all that the signal needs. Leaving the loop stops what nothing else uses. */
  stream<Name extends SignalName>(name: Name, options?: StreamOptions): Stream<FieldsOf<Name>>;
  stream(name: string, options: StreamOptions = {}): Stream<unknown> {
    requireObject(name, options);
    const { signal, silenceMs, buffer, overflow, ...settings } = options;
    this.#board.requireOpen();
    const feed = new SignalFeed(this.#board, name, settings);
    try {
      return this.#board.streams.open(feed, options);
    } catch (error) {
      feed.end().catch(() => {});
      throw error;
    }
  }

  /** One value. A sensor that only streams is started for it, unless it is running. */
  read<Name extends SignalName | "mac">(name: Name, options?: StreamOptions): Promise<Sample<FieldsOf<Name>>>;
  async read(name: string, options: StreamOptions = {}): Promise<Sample<unknown>> {
    this.#board.requireOpen();
    requireSignal(options?.signal);
    if (name === "mac") return this.#readMac(options);
    const signal = signalOf(this.info, name);
    if (signal.polled || READABLE.includes(signal.family)) {
      requireKnown(`Reading ${name}`, options, ["signal"]);
      const { offset, length } = signal.source;
      const payload = await this.#read(readRequest(signal), name, offset + length, options);
      return stamped(decoderOf(signal.fields, offset)(payload));
    }
    for await (const sample of this.stream(name, options)) return sample;
    throw new StepwireError("CLOSED", `The board was closed before it had sent ${name}.`);
  }

  /** Runs a pipeline on the board. It takes what `Pipeline.parse` does. */
  install(description: string | PipelineDescription, options: InstallOptions = {}): Promise<BoardPipeline> {
    return this.#onboard.install(description, options);
  }

  /** Makes one of the board's timers, which does nothing until it is started. */
  timer(options: TimerOptions): Promise<BoardTimer> {
    return this.#onboard.timer(options);
  }

  /** Has the board act by itself whenever the trigger fires. */
  when(trigger: Trigger, actions: Action | readonly Action[], options: Cancellable = {}): Promise<BoardRule> {
    return this.#onboard.when(trigger, actions, options);
  }

  get log(): BoardLog {
    return this.#onboard.log;
  }

  /** Has the board count steps until it is told to stop or is reset, whoever connects meanwhile. */
  async startStepCounter(options: Cancellable & Partial<Pick<StepCounterSettings, "mode">> = {}): Promise<void> {
    requireKnown("startStepCounter", options, ["mode", "signal"]);
    requireSignal(options.signal);
    this.#board.requireOpen();
    await this.#board.stepCounter.start(options.mode, options.signal);
  }

  async stopStepCounter(): Promise<void> {
    this.#board.requireOpen();
    await this.#board.stepCounter.stop();
  }

  async resetStepCounter(): Promise<void> {
    this.#board.requireOpen();
    await this.#board.stepCounter.reset();
  }

  /** What fusion has learnt, for the option `calibration` of a later stream. Read it while fusion runs. */
  async readCalibration(options: Cancellable = {}): Promise<commands.Calibration> {
    moduleOf(this.info, Module.Fusion, "calibration data", 2);
    const { CALIBRATION_BYTES, CALIBRATION_REGISTERS } = commands;
    const read = async (sensor: keyof commands.Calibration): Promise<string> => {
      const request = [Module.Fusion, READ | CALIBRATION_REGISTERS[sensor]];
      const payload = await this.#read(request, `the calibration of ${sensor}`, CALIBRATION_BYTES, options);
      return toHex(payload.subarray(0, CALIBRATION_BYTES));
    };
    return { acc: await read("acc"), gyro: await read("gyro"), mag: await read("mag") };
  }

  /** Makes the way that the board points now fusion's zero. */
  resetOrientation(): Promise<void> {
    return this.#send((info) => [commands.resetOrientation(info)]);
  }

  setThermistor(wiring: commands.Thermistor): Promise<void> {
    return this.#send((info) => [commands.thermistor(info, wiring)]);
  }

  /** Asks for these on this connection and every later one. A fast stream asks for 7.5 ms by itself. */
  setConnection(parameters: commands.ConnectionParameters = {}): Promise<void> {
    return this.#send((info) => {
      this.#board.connection = commands.connectionParameters(info, parameters);
      return [this.#board.connection];
    });
  }

  setAdvertising(settings: commands.Advertising): Promise<void> {
    return this.#send((info) => commands.advertising(info, settings));
  }

  /** Ends every stream, stops every sensor, and removes all processors, timers, events and loggers. The log's entries stay. */
  async tearDown(): Promise<void> {
    this.#board.requireOpen();
    await this.#board.clear();
    await this.#send(commands.tearDown);
  }

  /** Restarts the board, which forgets all but its log's entries, and closes. With `sleep` it then powers down. */
  async reset({ sleep = false } = {}): Promise<void> {
    const { DEBUG } = commands;
    this.#board.requireOpen();
    await this.#board.clear();
    await this.#board.session();
    await this.#board.close([...(sleep ? [DEBUG.powerSave] : []), DEBUG.reset]);
  }

  /** Ends every stream, and stops the sensors that no log and no step counter needs. */
  close(): Promise<void> {
    return this.#board.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #send(build: (info: BoardInfo) => readonly Command[]): Promise<void> {
    await this.#board.send(build(this.info));
  }

  async #read(request: Command, what: string, length: number, { signal }: Cancellable): Promise<Uint8Array> {
    this.#board.requireOpen();
    return (await this.#board.session(signal)).read(request, { what: `Reading ${what}`, length, signal });
  }

  /** Newer firmware sends the kind of address before it. */
  async #readMac(options: Cancellable): Promise<Sample<{ value: string }>> {
    moduleOf(this.info, Module.Settings, "the address", 2);
    const payload = await this.#read([Module.Settings, READ | 0x0b], "the address", MAC_BYTES, options);
    return stamped({ value: toHex(payload.slice(-MAC_BYTES).reverse(), ":").toUpperCase() });
  }
}

function stamped<Fields>(fields: Fields): Sample<Fields> {
  const nowMs = Date.now();
  return { timeMs: nowMs, ...fields, arrivalMs: nowMs };
}

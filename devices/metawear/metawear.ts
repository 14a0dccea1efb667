import { requireObject, requireOptions, requireSignal, StepwireError, toHex } from "../../common/index.js";
import type { PipelineDescription } from "../../processors/index.js";
import type { ConnectionState } from "../connector.js";
import type { Connect, Link } from "../link.js";
import { Board } from "./board.js";
import type { BoardConnection, MetaWearOptions } from "./board-connection.js";
import type { StepCounterSettings } from "./chips.js";
import * as commands from "./commands.js";
import { decoderOf } from "./decode.js";
import { type BoardInfo, moduleOf } from "./info.js";
import { type BoardLog, Log } from "./log/log.js";
import { type BoardPipeline, InstalledPipeline, type InstallOptions } from "./onboard/pipeline.js";
import { type Action, type BoardRule, createRule, type Trigger } from "./onboard/rules.js";
import { type BoardTimer, Timer, type TimerOptions } from "./onboard/timers.js";
import { type Command, Module, READ } from "./registers.js";
import type { FieldsOf, SignalName } from "./samples.js";
import type { Sensors } from "./sensors.js";
import { abortSignalOf, type BoardServices } from "./services.js";
import type { AbortOptions, Skipped } from "./session.js";
import { SignalFeed, type SignalOptions } from "./signal-feed.js";
import { readRequest, signalOf, signalsOf } from "./signals.js";
import type { BoardStepCounter } from "./step-counter.js";
import type { BufferedStreamOptions, Sample, Stream } from "./stream.js";

const CONNECT_OPTIONS = [
  "timeoutMs",
  "connectTimeoutMs",
  "reconnect",
  "stopLeftovers",
  "packetsPerSecond",
  "onProblem",
];
/** The board sends these signals by itself, but also answers a read of them. */
const READABLE = ["switch", "powerStatus", "chargeStatus", "stepCounter"];
const MAC_BYTES = 6;

export interface StreamOptions extends SignalOptions, BufferedStreamOptions {}

export interface Led {
  /** Sets one colour's pattern. The other colours keep theirs. */
  pattern(pattern: commands.LedPattern): Promise<void>;
  /** If patterns are given, they replace all earlier ones. */
  play(...patterns: commands.LedPattern[]): Promise<void>;
  /** From now on, a pattern plays as soon as it is set. */
  autoplay(): Promise<void>;
  pause(): Promise<void>;
  /** Also clears the patterns, unless `clear` is false. */
  stop(options?: { readonly clear?: boolean }): Promise<void>;
}

/** What the agent and the recorder need beyond the public calls. The package does not export it. */
interface BoardInternals extends Pick<BoardConnection, "session"> {
  readonly sensors: Pick<Sensors, "plan" | "reserve">;
  readonly stepCounter: Pick<BoardStepCounter, "resets">;
}

export let boardOf: (metawear: MetaWear) => BoardInternals;

/**
 * A MetaWear or MetaMotion board.
 *
 * @example
 * const board = await MetaWear.connect(await openLink("sim:metamotion-s"));
 * for await (const { timeMs, w, x, y, z } of board.stream("quaternion")) console.log(timeMs, w, x, y, z);
 */
export class MetaWear implements AsyncDisposable {
  readonly #board: Board;
  readonly #services: BoardServices;
  readonly #log: Log;

  static {
    boardOf = (metawear) => {
      const { connection, sensors } = metawear.#services;
      return { session: (signal) => connection.session(signal), sensors, stepCounter: metawear.#board.stepCounter };
    };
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
    this.#services = board.services;
    this.#log = new Log(board.services);
  }

  /** Identifies the board, and stops what an earlier connection left running. Closes only links that it opened. */
  static async connect(link: Link | Connect, options: MetaWearOptions = {}): Promise<MetaWear> {
    const signal = abortSignalOf("MetaWear.connect", options, ...CONNECT_OPTIONS);
    const board = new Board(link, options);
    try {
      await board.connection.session(signal);
      return new MetaWear(board);
    } catch (error) {
      await board.close();
      throw error;
    }
  }

  get info(): BoardInfo {
    return this.#board.connection.info;
  }

  get state(): ConnectionState {
    return this.#board.connection.state;
  }

  /** The names of the signals that this board has. */
  get signals(): string[] {
    return signalsOf(this.info).flatMap(({ name, fields }) => (fields.length > 0 ? name : []));
  }

  get skipped(): Readonly<Skipped> {
    return this.#board.connection.skipped;
  }

  /** Sets up and starts the signal's sensors. Leaving the loop stops those that nothing else uses. */
  stream<Name extends SignalName>(name: Name, options?: StreamOptions): Stream<FieldsOf<Name>>;
  stream(name: string, options: StreamOptions = {}): Stream<unknown> {
    requireObject(name, options);
    const { signal, silenceMs, buffer, overflow, ...settings } = options;
    this.#board.connection.requireOpen();
    const feed = new SignalFeed(this.#services, name, settings);
    try {
      return this.#services.streams.open(feed, options);
    } catch (error) {
      feed.end().catch(() => {});
      throw error;
    }
  }

  /** Reads one sample. A sensor that can only stream is started for this, unless it is already running. */
  read<Name extends SignalName | "mac">(name: Name, options?: StreamOptions): Promise<Sample<FieldsOf<Name>>>;
  async read(name: string, options: StreamOptions = {}): Promise<Sample<unknown>> {
    this.#board.connection.requireOpen();
    requireSignal(options?.signal);
    if (name === "mac") return this.#readMac(options);
    const signal = signalOf(this.info, name);
    if (signal.polled || READABLE.includes(signal.family)) {
      requireOptions(`Reading ${name}`, options, ["signal"]);
      const { offset, length } = signal.source;
      const payload = await this.#read(readRequest(signal), name, offset + length, options);
      return stamped(decoderOf(signal.fields, offset)(payload));
    }
    for await (const sample of this.stream(name, options)) return sample;
    throw new StepwireError("CLOSED", `The board was closed before it had sent ${name}.`);
  }

  /** Runs a pipeline on the board. It accepts the same descriptions as `Pipeline.parse`. */
  install(description: string | PipelineDescription, options: InstallOptions = {}): Promise<BoardPipeline> {
    return InstalledPipeline.install(this.#services, description, options);
  }

  /** Creates a timer on the board, which does nothing until it is started. */
  async timer(options: TimerOptions): Promise<BoardTimer> {
    const { connection, resources } = this.#services;
    connection.requireOpen();
    return resources.enqueue("Creating a timer", undefined, () => Timer.create(resources, options));
  }

  /** Makes the board run the actions by itself whenever the trigger fires. */
  when(trigger: Trigger, actions: Action | readonly Action[], options: AbortOptions = {}): Promise<BoardRule> {
    return createRule(this.#services, trigger, actions, options);
  }

  get log(): BoardLog {
    return this.#log;
  }

  /** Starts the step counter. It runs until it is stopped or the board is reset, also during other connections. */
  async startStepCounter(options: AbortOptions & Partial<Pick<StepCounterSettings, "mode">> = {}): Promise<void> {
    const signal = abortSignalOf("startStepCounter", options, "mode");
    await this.#board.stepCounter.start(options.mode, signal);
  }

  async stopStepCounter(): Promise<void> {
    await this.#board.stepCounter.stop();
  }

  async resetStepCounter(): Promise<void> {
    await this.#board.stepCounter.reset();
  }

  /** Returns the `calibration` option for a later stream. Call it while fusion is running. */
  async readCalibration(options: AbortOptions = {}): Promise<commands.Calibration> {
    moduleOf(this.info, Module.Fusion, "calibration data", 2);
    const { CALIBRATION_BYTES, CALIBRATION_REGISTERS } = commands;
    const read = async (sensor: keyof commands.Calibration): Promise<string> => {
      const request = [Module.Fusion, READ | CALIBRATION_REGISTERS[sensor]];
      const payload = await this.#read(request, `the calibration of ${sensor}`, CALIBRATION_BYTES, options);
      return toHex(payload.subarray(0, CALIBRATION_BYTES));
    };
    return { acc: await read("acc"), gyro: await read("gyro"), mag: await read("mag") };
  }

  /** Makes the board's current orientation the zero of fusion's outputs. */
  resetOrientation(): Promise<void> {
    return this.#send((info) => [commands.resetOrientation(info)]);
  }

  setThermistor(wiring: commands.Thermistor): Promise<void> {
    return this.#send((info) => [commands.thermistor(info, wiring)]);
  }

  /** Requests these on this connection and every later one. Otherwise a fast stream requests 7.5 ms. */
  setConnection(parameters: commands.ConnectionParameters = {}): Promise<void> {
    return this.#board.connection.setParameters(parameters);
  }

  setAdvertising(settings: commands.Advertising): Promise<void> {
    return this.#send((info) => commands.advertising(info, settings));
  }

  /** Stops all streams and sensors, and removes all processors, timers, events and loggers. Log entries stay. */
  async tearDown(): Promise<void> {
    await this.#board.clear();
    await this.#send(commands.tearDown);
  }

  /** Restarts the board and closes. Only the log's entries survive. With `sleep`, the board then powers down. */
  async reset({ sleep = false } = {}): Promise<void> {
    await this.#board.clear();
    await this.#board.connection.session();
    await this.#board.close([...(sleep ? [commands.POWER_SAVE] : []), commands.RESET]);
  }

  /** Ends every stream, and stops the sensors that no log and no step counter needs. */
  close(): Promise<void> {
    return this.#board.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #send(build: (info: BoardInfo) => readonly Command[]): Promise<void> {
    await this.#board.connection.send(build(this.info));
  }

  async #read(request: Command, what: string, length: number, { signal }: AbortOptions): Promise<Uint8Array> {
    this.#board.connection.requireOpen();
    return (await this.#board.connection.session(signal)).read(request, { what: `Reading ${what}`, length, signal });
  }

  /** Newer firmware puts the address type before the address. */
  async #readMac(options: AbortOptions): Promise<Sample<{ value: string }>> {
    moduleOf(this.info, Module.Settings, "the address", 2);
    const payload = await this.#read([Module.Settings, READ | 0x0b], "the address", MAC_BYTES, options);
    return stamped({ value: toHex(payload.slice(-MAC_BYTES).reverse(), ":").toUpperCase() });
  }
}

function stamped<Fields>(fields: Fields): Sample<Fields> {
  const nowMs = Date.now();
  return { timeMs: nowMs, ...fields, arrivalMs: nowMs };
}

// The inside of a MetaWear: its connections one after another, and what outlives each of them.

import {
  backoffMs,
  deferred,
  linkError,
  requireDuration,
  StepwireError,
  sleep,
  unlessAborted,
} from "../../common/index.js";
import { Connector } from "../connector.js";
import { type Connect, type Link, requireLink } from "../link.js";
import { skewMs } from "./host-clock.js";
import { type BoardClock, type BoardInfo, identify, readClock, wasResetBetween } from "./info.js";
import { findLeftovers, unsubscribeAll } from "./leftovers.js";
import { within } from "./options.js";
import { type Command, Module } from "./registers.js";
import { Sensors } from "./sensors.js";
import { Session, type Skipped } from "./session.js";
import { KeptCounter } from "./step-counter.js";
import { PACKETS_PER_SECOND, Streams } from "./streams.js";

const RETRY_FIRST_MS = 250;
const RETRY_CEILING_MS = 5000;

export interface MetaWearOptions {
  readonly signal?: AbortSignal | undefined;
  /** For each answer of the board. 2,000 by default. */
  readonly timeoutMs?: number | undefined;
  /** For opening a link by the function. 30,000 by default. */
  readonly connectTimeoutMs?: number | undefined;
  /** Given a function that opens links, streams survive a lost link unless this is false. */
  readonly reconnect?: boolean | undefined;
  /** False leaves the sensors, processors, timers and events of earlier connections as they are. */
  readonly stopLeftovers?: boolean | undefined;
  /** What the link can be relied on to carry. 133 by default. */
  readonly packetsPerSecond?: number | undefined;
  /**
   * Hears of what ends no call and no loop: a lost link that is being reopened, or a stream that will not be as it was
   * asked for. Without it, the latter goes to `console.warn`.
   */
  readonly onProblem?: ((problem: StepwireError) => void) | undefined;
}

export class Board {
  /** Set by the first connection. */
  info!: BoardInfo;
  /** Goes up whenever the board has been reset, and has forgotten every id. */
  boots = 0;
  /** The request for connection parameters, which each new connection repeats. */
  connection: Command | undefined;
  /** The ids of processors that streams and the step counter have made for themselves. */
  readonly streamProcessors = new Set<number>();
  /** While the board has the loggers of an earlier connection, and whatever else that left. */
  inheritsLog = false;
  readonly skipped: Skipped = { short: 0, unknown: 0, unasked: 0 };
  readonly sensors = new Sensors(this);
  readonly stepCounter = new KeptCounter(this);
  readonly streams: Streams;
  readonly connector: Connector<Session>;
  /** Told when the processors, timers, events and loggers have all been removed. */
  readonly onTearDown = new Set<() => void>();
  readonly beforeClose = new Set<() => Promise<void>>();
  readonly report: (problem: StepwireError) => void;
  readonly warn: (warning: StepwireError) => void;
  private clock: BoardClock | undefined;
  /** Of the host's wall clock, when `clock` was read. */
  private skewMs = 0;
  private owed: Command[] = [];
  private isPrepared = false;
  private closing: Promise<void> | undefined;

  constructor(
    link: Link | Connect,
    private readonly options: MetaWearOptions,
  ) {
    const { timeoutMs = 2000, connectTimeoutMs = 30_000, packetsPerSecond = PACKETS_PER_SECOND } = options;
    const { onProblem } = options;
    requireDuration("timeoutMs", timeoutMs);
    requireDuration("connectTimeoutMs", connectTimeoutMs);
    if (typeof link !== "function") requireLink(link);
    this.report = deferred(onProblem);
    this.warn = onProblem ? this.report : ({ message }) => console.warn(`stepwire: ${message}`);
    this.streams = new Streams(this, within("packetsPerSecond", packetsPerSecond, 1, Number.POSITIVE_INFINITY));
    this.connector = new Connector(link, connectTimeoutMs, {
      wrap: (opened) => new Session(opened, timeoutMs, this.skipped),
      prepare: (session) => this.prepare(session),
      onState: () => {},
      onLost: (error) => {
        if (this.isPrepared && this.canResume && !this.closing) this.report(error);
      },
    });
  }

  get live(): Session | undefined {
    return this.connector.ready;
  }

  get keepsLeftovers(): boolean {
    return this.options.stopLeftovers === false;
  }

  get canResume(): boolean {
    return this.connector.canReconnect && this.options.reconnect !== false;
  }

  requireOpen(): void {
    if (this.closing) throw closedError();
  }

  /** Connects if there is no connection, but tries only once. */
  session(signal?: AbortSignal): Promise<Session> {
    return unlessAborted(this.connector.connect(), signal, "Connecting");
  }

  /** Tries for as long as the signal allows. Throws the error of the loss if links cannot be opened again. */
  async reconnect(loss: StepwireError, signal: AbortSignal): Promise<Session> {
    for (let attempt = 0; this.canResume; attempt++) {
      await sleep(backoffMs(attempt, RETRY_FIRST_MS, RETRY_CEILING_MS), signal);
      try {
        return await this.session(signal);
      } catch (error) {
        const problem = linkError(error, "Reconnecting");
        if (signal.aborted || problem.code === "WRONG_BOARD") throw problem;
        this.report(problem);
      }
    }
    throw loss;
  }

  async send(commands: readonly Command[], signal?: AbortSignal): Promise<void> {
    this.requireOpen();
    await (await this.session(signal)).send(commands, signal);
  }

  /** Cleans up now, or first thing on the next connection, unless the board has been reset by then. */
  async undo(commands: readonly Command[]): Promise<void> {
    const session = this.live;
    if (session === undefined) this.owed.push(...commands);
    await session?.send(commands).catch(() => this.owed.push(...commands));
  }

  /** Ends every stream and stops every sensor. The caller then removes everything, or resets the board. */
  async clear(): Promise<void> {
    await this.streams.stopAll();
    await this.sensors.releaseAll({ exceptKept: false });
    this.stepCounter.forget();
    for (const forget of [...this.onTearDown]) forget();
  }

  /** `last` are commands at which the board may drop the link. */
  close(last: readonly Command[] = []): Promise<void> {
    this.closing ??= this.stopAndClose(last);
    return this.closing;
  }

  private async stopAndClose(last: readonly Command[]): Promise<void> {
    const report = (error: unknown): void => this.report(linkError(error, "Stopping the board"));
    await this.streams.stopAll();
    for (const tidy of this.beforeClose) await tidy().catch(report);
    await this.sensors.releaseAll({ exceptKept: true }).catch(report);
    const session = this.live;
    try {
      if (session) await this.stepCounter.settle(session);
      await session?.send(last);
      // A link that is closed at once drops the writes that it has only queued.
      await session?.fence(Module.Switch, "Waiting for the last commands");
    } catch (error) {
      if (last.length === 0 && !session?.ended.aborted) report(error);
    }
    await this.connector.close(closedError());
  }

  private async prepare(session: Session): Promise<void> {
    await session.open();
    session.info = await identify(session, this.info);
    if (this.isPrepared && session.info.serial !== this.info.serial) {
      const message = `The link now reaches board ${session.info.serial}, not ${this.info.serial}. Connect by address.`;
      throw new StepwireError("WRONG_BOARD", message, { expected: this.info.serial, actual: session.info.serial });
    }
    this.info = session.info;
    if (this.info.modules.has(Module.Logging)) session.clock = await readClock(session);
    await session.send(unsubscribeAll(this.info));
    await (this.isPrepared ? this.resume(session) : this.clearLeftovers(session));
    [this.clock, this.skewMs] = [session.clock, skewMs()];
    this.isPrepared = true;
  }

  private async clearLeftovers(session: Session): Promise<void> {
    const { logNeeds, mark, cleanUp, hasLog } = await findLeftovers(session, this.report);
    this.inheritsLog = hasLog;
    if (!this.keepsLeftovers) await session.send(cleanUp);
    this.sensors.adopt(logNeeds);
    if (mark) this.stepCounter.adopt(mark);
  }

  private async resume(session: Session): Promise<void> {
    const wasReset = this.wasResetBefore(session);
    if (wasReset) {
      this.boots++;
      this.owed = [];
      this.streamProcessors.clear();
    }
    await session.send([...this.owed, ...(this.connection ? [this.connection] : [])]);
    await this.sensors.resume(session, wasReset);
    this.owed = [];
    if (wasReset) await this.stepCounter.restore(session);
  }

  /** The wall clock may have been stepped, and the monotonic one stands still in sleep. Either may vouch for the board. */
  private wasResetBefore({ clock: now }: Session): boolean {
    const { clock: before } = this;
    if (before === undefined || now === undefined) return false;
    const stepped = { ...before, hostMs: before.hostMs + skewMs() - this.skewMs };
    return wasResetBetween(before, now) && wasResetBetween(stepped, now);
  }
}

function closedError(): StepwireError {
  return new StepwireError("CLOSED", "The board has been closed.");
}

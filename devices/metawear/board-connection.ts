// The connection to a board, across lost links. Each link has its own `Session`. This class checks that a new link
// reaches the same board, finds out whether the board was reset meanwhile, and sends the clean-up that had to wait.

import { deferred, requireDuration, StepwireError, unlessAborted } from "../../common/index.js";
import { type ConnectionState, Connector } from "../connector.js";
import { type Connect, type Link, requireLink } from "../link.js";
import { type ConnectionParameters, connectionParameters } from "./commands.js";
import { skewMs } from "./host-clock.js";
import { type BoardClock, type BoardInfo, hasModule, wasResetBetween } from "./info.js";
import { identify, readClock } from "./queries.js";
import { type Command, Module } from "./registers.js";
import { Session, type Skipped } from "./session.js";
import { unsubscribeCommands } from "./signals.js";

const RECONNECT_PAUSE_MS_MAX = 5000;

export interface MetaWearOptions {
  readonly signal?: AbortSignal | undefined;
  /** For each answer of the board. 2,000 by default. */
  readonly timeoutMs?: number | undefined;
  /** For opening a link with the `Connect` function. 30,000 by default. */
  readonly connectTimeoutMs?: number | undefined;
  /** Given a function that opens links, streams survive a lost link unless this is false. */
  readonly reconnect?: boolean | undefined;
  /** False leaves the sensors, processors, timers and events of earlier connections as they are. */
  readonly stopLeftovers?: boolean | undefined;
  /** How many packets a second the link can be relied on to carry. 133 by default. */
  readonly packetsPerSecond?: number | undefined;
  /**
   * Called for errors that are not fatal, such as a lost link that is being reopened, and for warnings that a stream
   * will differ from what was requested. Without this callback, the warnings go to `console.warn`.
   */
  readonly onProblem?: ((problem: StepwireError) => void) | undefined;
}

/** Both run before anything else may use the session. */
interface ConnectionHooks {
  onFirstSession(session: Session): Promise<void>;
  onLaterSession(session: Session, wasReset: boolean): Promise<void>;
}

/** What the board's parts may use of the connection. Only `Board` and `MetaWear` configure or close it. */
export type ConnectionView = Pick<BoardConnection, "info" | "currentSession" | "canReconnect" | "report" | "warn"> &
  Pick<BoardConnection, "requireOpen" | "session" | "reconnect" | "cleanUp" | "requestShortestInterval">;

export class BoardConnection {
  /** For errors that are not fatal. */
  readonly report: (problem: StepwireError) => void;
  /** Like `report`, but prints the warning if the user gave no `onProblem`. */
  readonly warn: (warning: StepwireError) => void;
  private readonly connector: Connector<Session>;
  private readonly mayReconnect: boolean;
  private readonly skippedPackets: Skipped = { short: 0, unknown: 0, unasked: 0 };
  private boardInfo!: BoardInfo;
  /** The board's clock at the start of the last session, and the skew of the host's wall clock at that time. */
  private last: { readonly clock: BoardClock | undefined; readonly skewMs: number } | undefined;
  /** The request for connection parameters, which each new session repeats. */
  private parameters: Command | undefined;
  private pendingCleanUp: Command[] = [];
  private closing: Promise<void> | undefined;

  constructor(
    link: Link | Connect,
    { timeoutMs = 2000, connectTimeoutMs = 30_000, reconnect, onProblem }: MetaWearOptions,
    private readonly hooks: ConnectionHooks,
  ) {
    requireDuration("timeoutMs", timeoutMs);
    requireDuration("connectTimeoutMs", connectTimeoutMs);
    if (typeof link !== "function") requireLink(link);
    this.mayReconnect = reconnect !== false;
    this.report = deferred(onProblem);
    this.warn = onProblem ? this.report : ({ message }) => console.warn(`stepwire: ${message}`);
    this.connector = new Connector(link, connectTimeoutMs, {
      wrap: (opened) => new Session(opened, timeoutMs, this.skippedPackets),
      prepare: (session) => this.prepare(session),
      onState: () => {},
      onLost: (error) => {
        if (this.last && this.canReconnect && !this.closing) this.report(error);
      },
    });
  }

  /** Known from the first session on. */
  get info(): BoardInfo {
    return this.boardInfo;
  }

  get state(): ConnectionState {
    return this.connector.state;
  }

  get skipped(): Skipped {
    return { ...this.skippedPackets };
  }

  /** Undefined while there is no link. */
  get currentSession(): Session | undefined {
    return this.connector.ready;
  }

  get canReconnect(): boolean {
    return this.mayReconnect && this.connector.canReconnect;
  }

  requireOpen(): void {
    if (this.closing) throw closedError();
  }

  /** Connects if there is no link, but tries only once. */
  session(signal?: AbortSignal): Promise<Session> {
    return unlessAborted(this.connector.connect(), signal, "Connecting");
  }

  /** Tries until the signal is aborted or an error is permanent. Throws `loss` if reconnecting is not possible. */
  async reconnect(loss: StepwireError, signal: AbortSignal): Promise<Session> {
    if (!this.mayReconnect) throw loss;
    return this.connector.reconnect(loss, { signal, maxPauseMs: RECONNECT_PAUSE_MS_MAX, onProblem: this.report });
  }

  async send(commands: readonly Command[]): Promise<void> {
    this.requireOpen();
    await (await this.session()).send(commands);
  }

  /** Sends the commands now, or at the start of the next session. They are dropped if the board is reset by then. */
  async cleanUp(commands: readonly Command[]): Promise<void> {
    const session = this.currentSession;
    if (session === undefined) this.pendingCleanUp.push(...commands);
    await session?.send(commands).catch(() => this.pendingCleanUp.push(...commands));
  }

  async setParameters(parameters: ConnectionParameters): Promise<void> {
    this.parameters = connectionParameters(this.info, parameters);
    await this.send([this.parameters]);
  }

  /** Does nothing if parameters have been requested before. If the link is lost, the caller's next write fails. */
  async requestShortestInterval(session: Session): Promise<void> {
    if (this.parameters || !hasModule(this.info, Module.Settings, 1)) return;
    this.parameters = connectionParameters(this.info, {});
    await session.send([this.parameters]).catch(() => {});
  }

  /** `requireOpen` throws from this call on, but `stop` can still use the session. */
  close(stop: () => Promise<void>): Promise<void> {
    this.closing ??= stop().then(() => this.connector.close(closedError()));
    return this.closing;
  }

  private async prepare(session: Session): Promise<void> {
    try {
      await session.open();
      session.info = await identify(session, this.info);
    } catch (cause) {
      if (!this.last || !(cause instanceof StepwireError) || cause.code !== "CHANNEL_NOT_FOUND") throw cause;
      // The board had its services before, so their discovery was probably cut short. Another attempt may work.
      throw new StepwireError("LINK_FAILED", "The board's services were not found on the new link.", { cause });
    }
    if (this.last && session.info.serial !== this.info.serial) {
      const message = `The link now reaches board ${session.info.serial}, not ${this.info.serial}. Connect by address.`;
      throw new StepwireError("WRONG_BOARD", message, { expected: this.info.serial, actual: session.info.serial });
    }
    this.boardInfo = session.info;
    if (hasModule(this.info, Module.Logging)) session.clock = await readClock(session);
    await session.send(unsubscribeCommands(this.info));
    await (this.last ? this.resume(session) : this.hooks.onFirstSession(session));
    this.last = { clock: session.clock, skewMs: skewMs() };
  }

  private async resume(session: Session): Promise<void> {
    const wasReset = this.wasResetBefore(session);
    if (wasReset) this.pendingCleanUp = [];
    await session.send([...this.pendingCleanUp, ...(this.parameters ? [this.parameters] : [])]);
    await this.hooks.onLaterSession(session, wasReset);
    this.pendingCleanUp = [];
  }

  /**
   * The host's wall clock may have been stepped, and its monotonic clock stands still while the host sleeps. So assume
   * a reset only if both clocks show one.
   */
  private wasResetBefore({ clock: now }: Session): boolean {
    if (this.last?.clock === undefined || now === undefined) return false;
    const before = this.last.clock;
    const monotonic = { ...before, hostMs: before.hostMs + skewMs() - this.last.skewMs };
    return wasResetBetween(before, now) && wasResetBetween(monotonic, now);
  }
}

function closedError(): StepwireError {
  return new StepwireError("CLOSED", "The board has been closed.");
}

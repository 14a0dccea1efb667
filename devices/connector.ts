// The life of a device's connection.
//
//   disconnected ─▶ connecting ─▶ connected ─▶ disconnected …, and from any of them ─▶ closed
//
// `connect` makes one attempt, when something needs a connection. `reconnect` is the loop that keeps trying after a
// link is lost. It runs only for callers that must survive the loss: listeners, and MetaWear's streams.

import { backoffMs, linkError, StepwireError, sleep, unlessAborted, withDeadline } from "../common/index.js";
import { type Connect, type Link, lossError, requireLink } from "./link.js";

export type ConnectionState = "disconnected" | "connecting" | "connected" | "closed";

/** The state that a client keeps for as long as one link is open. */
export interface ManagedConnection {
  readonly link: Link;
  readonly ended: AbortSignal;
  end(error: StepwireError): void;
  /** Called instead of closing the link, if the link belongs to the user. */
  unsubscribeAll(): Promise<void>;
}

export interface ConnectorHooks<Connection> {
  wrap(link: Link): Connection;
  /** Runs before anything else may use the connection. */
  prepare(connection: Connection): Promise<void>;
  onState(state: ConnectionState): void;
  /** Called when a connection ends by itself. The error has a `cause` unless the link was closed on purpose. */
  onLost(error: StepwireError, connection: Connection): void;
}

export interface ReconnectOptions {
  /** Ends the loop, which then throws. */
  readonly signal: AbortSignal;
  /** The pause before each attempt doubles from 250 ms up to this. */
  readonly maxPauseMs: number;
  /** Counts the attempts. Pass the same object again if the pauses should keep growing from one loss to the next. */
  readonly backoff?: { attempts: number };
  /** Called for each failed attempt that will be followed by another. */
  onProblem(problem: StepwireError): void;
}

export const CONNECT_TIMEOUT_MS = 30_000;
const FIRST_PAUSE_MS = 250;
const CLOSE_TIMEOUT_MS = 5000;
const PERMANENT_CODES = [
  "UNSUPPORTED",
  "CHANNEL_NOT_FOUND",
  "INVALID_LINK",
  "REPLAY_MISMATCH",
  "REPLAY_ENDED",
  "WRONG_BOARD",
];

/** Whether every new connection would fail in the same way, so that reconnecting is useless. */
export function isPermanent(error: unknown): boolean {
  return error instanceof StepwireError && PERMANENT_CODES.includes(error.code);
}

export function closeQuietly(link: Link): Promise<unknown> {
  // A failure to close is ignored, because nothing else is left to try.
  return withDeadline({ what: "Closing the link", timeoutMs: CLOSE_TIMEOUT_MS }, () => link.close()).catch(() => {});
}

/** Opens a link and checks it. One that is wrong, or comes too late, is closed. */
export async function openWithin(connect: Connect, timeoutMs: number, signal: AbortSignal): Promise<Link> {
  const opened = await withDeadline({ what: "Connecting", timeoutMs, signal, discard: closeQuietly }, connect);
  try {
    return requireLink(opened);
  } catch (error) {
    await closeQuietly(opened);
    throw error;
  }
}

export class Connector<Connection extends ManagedConnection> {
  state: ConnectionState = "disconnected";
  /** The current connection, once it has been prepared. */
  ready: Connection | undefined;
  private current: Connection | undefined;
  private opening: Promise<Connection> | undefined;
  private released: Promise<unknown> = Promise.resolve();
  /** Set when a link that the user passed has ended. Such a link cannot be opened again. */
  private lost: StepwireError | undefined;
  private readonly closing = new AbortController();
  readonly closed = this.closing.signal;

  constructor(
    private readonly source: Link | Connect,
    private readonly timeoutMs: number,
    private readonly hooks: ConnectorHooks<Connection>,
  ) {}

  get canReconnect(): boolean {
    return typeof this.source === "function" && !this.closed.aborted;
  }

  connect(): Promise<Connection> {
    if (this.ready) return Promise.resolve(this.ready);
    const final = this.closed.reason ?? this.lost;
    if (final) return Promise.reject(final);
    if (this.opening && this.state === "disconnected") {
      // The attempt in progress has already lost its link. Wait for it to end, and then make a new one.
      const next = (): Promise<Connection> => this.connect();
      return this.opening.then(next, next);
    }
    this.opening ??= this.open().finally(() => {
      this.opening = undefined;
    });
    return this.opening;
  }

  /**
   * Tries to connect until it succeeds, the signal is aborted or an attempt fails with a permanent error.
   * Throws `loss`, the error that ended the last connection, if its cause is permanent or no new link can be opened.
   */
  async reconnect(loss: StepwireError, options: ReconnectOptions): Promise<Connection> {
    const { signal, maxPauseMs, backoff = { attempts: 0 } } = options;
    while (this.canReconnect && !isPermanent(loss.cause)) {
      await sleep(backoffMs(backoff.attempts++, FIRST_PAUSE_MS, maxPauseMs), signal);
      try {
        return await unlessAborted(this.connect(), signal, "Reconnecting");
      } catch (error) {
        const problem = linkError(error, "Reconnecting");
        if (signal.aborted || isPermanent(problem)) throw problem;
        options.onProblem(problem);
      }
    }
    throw loss;
  }

  async close(error: StepwireError): Promise<void> {
    this.closing.abort(error);
    if (this.current) this.release(this.current, error);
    this.setState("closed");
    await this.released;
  }

  /** Gives up a connection that cannot go on, as if its link had been lost. */
  abandon(connection: Connection, error: StepwireError): void {
    if (this.current !== connection) return;
    this.release(connection, error);
    if (typeof this.source !== "function") this.lost = error;
    this.setState("disconnected");
    this.hooks.onLost(error, connection);
  }

  private setState(state: ConnectionState): void {
    if (this.state === state || this.state === "closed") return;
    this.state = state;
    this.hooks.onState(state);
  }

  private async open(): Promise<Connection> {
    const { source } = this;
    this.setState("connecting");
    let connection: Connection | undefined;
    try {
      await this.released;
      const link = typeof source === "function" ? await openWithin(source, this.timeoutMs, this.closed) : source;
      connection = this.watch(link);
      this.closed.throwIfAborted();
      await this.hooks.prepare(connection);
      connection.ended.throwIfAborted();
      this.ready = connection;
      this.setState("connected");
      return connection;
    } catch (error) {
      const loss = new StepwireError("LINK_LOST", "The connection could not be prepared.", { cause: error });
      if (connection) this.release(connection, loss);
      this.setState("disconnected");
      throw error;
    }
  }

  private watch(link: Link): Connection {
    const connection = this.hooks.wrap(link);
    this.current = connection;
    const onEnd = (cause: unknown): void => {
      if (this.current !== connection) return;
      const error = lossError(cause);
      // Set before the release, which must not try to unsubscribe from a link that has ended.
      if (typeof this.source !== "function") this.lost = error;
      this.abandon(connection, error);
    };
    link.closed.then(onEnd, onEnd);
    return connection;
  }

  private release(connection: Connection, error: StepwireError): void {
    if (this.current !== connection) return;
    this.current = undefined;
    this.ready = undefined;
    connection.end(error);
    if (typeof this.source === "function") this.released = closeQuietly(connection.link);
    else if (this.lost === undefined) this.released = connection.unsubscribeAll();
  }
}

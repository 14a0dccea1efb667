// The life of a device's connection.
//
//   disconnected ─▶ connecting ─▶ connected ─▶ disconnected …, and from any of them ─▶ closed
//
// `connect` makes one attempt, when something needs a connection. `reconnect` is the loop that keeps trying after a
// link is lost. It runs only for callers that must survive the loss: listeners, and MetaWear's streams.

import { backoffMs, linkError, StepwireError, sleep, unlessAborted, withDeadline } from "../common/index.js";
import { type Connect, type Link, lossError, requireLink } from "./link.js";

export type ConnectionState = "disconnected" | "connecting" | "connected" | "closed";

/** Whatever is kept for the length of one link. */
export interface Attachment {
  readonly link: Link;
  readonly ended: AbortSignal;
  end(error: StepwireError): void;
  /** For a link that stays open after us. */
  unsubscribeAll(): Promise<void>;
}

export interface ConnectorHooks<Connection> {
  wrap(link: Link): Connection;
  /** Runs before anything else may use the connection. */
  prepare(connection: Connection): Promise<void>;
  onState(state: ConnectionState): void;
  /** The error has a `cause` unless the link was closed on purpose. */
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

function closeQuietly(link: Link): Promise<unknown> {
  // There is nothing more to be done with a link that cannot even close.
  return withDeadline({ what: "Closing the link", timeoutMs: CLOSE_TIMEOUT_MS }, () => link.close()).catch(() => {});
}

async function closeUnlessLink(opened: Link): Promise<Link> {
  try {
    return requireLink(opened);
  } catch (error) {
    await closeQuietly(opened);
    throw error;
  }
}

export class Connector<Connection extends Attachment> {
  state: ConnectionState = "disconnected";
  /** Set once it is prepared. */
  ready: Connection | undefined;
  private current: Connection | undefined;
  private opening: Promise<Connection> | undefined;
  private released: Promise<unknown> = Promise.resolve();
  /** Why a link that cannot be opened again ended. */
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
      // That attempt is already lost, and is only winding up. A newcomer gets the next.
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
    this.enter("closed");
    await this.released;
  }

  /** Gives up a connection that cannot go on, as if its link had been lost. */
  abandon(connection: Connection, error: StepwireError): void {
    if (this.current !== connection) return;
    this.release(connection, error);
    if (typeof this.source !== "function") this.lost = error;
    this.enter("disconnected");
    this.hooks.onLost(error, connection);
  }

  private enter(state: ConnectionState): void {
    if (this.state === state || this.state === "closed") return;
    this.state = state;
    this.hooks.onState(state);
  }

  private async open(): Promise<Connection> {
    const { source } = this;
    this.enter("connecting");
    let connection: Connection | undefined;
    try {
      await this.released;
      const deadline = { what: "Connecting", timeoutMs: this.timeoutMs, signal: this.closed, discard: closeQuietly };
      const link = typeof source === "function" ? await withDeadline(deadline, source).then(closeUnlessLink) : source;
      connection = this.watch(link);
      this.closed.throwIfAborted();
      await this.hooks.prepare(connection);
      connection.ended.throwIfAborted();
      this.ready = connection;
      this.enter("connected");
      return connection;
    } catch (error) {
      if (connection) {
        this.release(
          connection,
          new StepwireError("LINK_LOST", "The connection could not be prepared.", { cause: error }),
        );
      }
      this.enter("disconnected");
      throw error;
    }
  }

  private watch(link: Link): Connection {
    const connection = this.hooks.wrap(link);
    this.current = connection;
    const onEnd = (cause: unknown): void => {
      if (this.current !== connection) return;
      const error = lossError(cause);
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

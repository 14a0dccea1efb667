import {
  abortError,
  counted,
  deferred,
  onAbort,
  quote,
  requireDuration,
  requireSignal,
  StepwireError,
  unlessAborted,
  withDeadline,
  withSignals,
} from "../common/index.js";
import type { Arrival, CommandCodec, Response, Values } from "../language/index.js";
import {
  type Arguments,
  type CommandName,
  codecOf,
  type Decoded,
  modelOf,
  Protocol,
  type ProtocolTypes,
  type ReceivedFrame,
  type Untyped,
} from "../language/index.js";
import { AsyncBuffer } from "./async-buffer.js";
import { Connection } from "./connection.js";
import { type ConnectionState, Connector } from "./connector.js";
import { type Turn, type TurnOptions, takeTurn } from "./dialogue.js";
import { type Connect, type Link, requireLink } from "./link.js";
import type { Listener } from "./listener.js";
import { Listeners, type ListenOptions } from "./listener-manager.js";
import { type CommandQueue, Queue } from "./queue.js";
import { unlessSecret } from "./secrets.js";
import { fixedSource, perform, prepareCall, type Reply, type SendOptions } from "./send.js";

/** How long closing waits for the device to be told to stop its reports. */
const STOP_TIMEOUT_MS = 5000;

export interface DeviceOptions<T extends ProtocolTypes<T> = Untyped> {
  /** Hears of what ends no command and no loop: a bad or unknown frame, damage, a lost link that is being reopened. */
  readonly onProblem?: (problem: StepwireError) => void;
  /** Runs on every connection after the file's `onConnect`, and before any waiting command. */
  readonly onConnect?: (turn: Turn<T>) => Promise<unknown>;
  /** After a command fails, the queue goes on by default. */
  readonly onFailure?: "continue" | "pause";
  /** Given a function that opens links, listeners survive a lost link unless this is false. */
  readonly reconnect?: boolean;
  /** 30,000 by default. */
  readonly connectTimeoutMs?: number;
}

/**
 * Conversations with one device. Commands run one at a time, in the order they were sent.
 *
 * @example
 * const ring = new Device(protocol, await openLink("sim:colmi-r02"));
 * const { values } = await ring.send("BATTERY");
 * for await (const { values } of ring.listen("LIVE")) console.log(values);
 */
export class Device<T extends ProtocolTypes<T> = Untyped> implements AsyncDisposable {
  readonly #protocol: Protocol<T>;
  readonly #queue: Queue;
  readonly #connector: Connector<Connection>;
  readonly #listeners: Listeners;
  readonly #latest = new Map<string, ReceivedFrame>();
  readonly #watchers = new Set<AsyncBuffer<ConnectionState>>();
  readonly #report: (problem: StepwireError) => void;
  /** Aborted as closing begins. The connection outlives it, to tell the device to stop. */
  readonly #ending = new AbortController();
  #inDialogue = false;
  #closing: Promise<void> | undefined;

  /** It closes only links that it opened itself, by the function. */
  constructor(protocol: Protocol<T>, link: Link | Connect, options: DeviceOptions<T> = {}) {
    const { onProblem, onConnect, onFailure = "continue", reconnect = true, connectTimeoutMs = 30_000 } = options;
    requireDuration("connectTimeoutMs", connectTimeoutMs);
    if (!(protocol instanceof Protocol)) {
      throw new StepwireError("INVALID_ARGUMENT", "A Device needs a Protocol. Give the file to Protocol.parse first.");
    }
    if (typeof link !== "function") requireLink(link);
    if (onFailure !== "continue" && onFailure !== "pause") {
      throw new StepwireError("INVALID_ARGUMENT", `onFailure must be "continue" or "pause", not ${quote(onFailure)}.`);
    }
    this.#protocol = protocol;
    this.#report = deferred(onProblem);
    this.#queue = new Queue(onFailure === "pause");
    this.#connector = new Connector(link, connectTimeoutMs, {
      wrap: (opened) =>
        new Connection(opened, modelOf(protocol), this.#report, (arrival, mayBeOf) =>
          this.#noteUnclaimed(arrival, mayBeOf),
        ),
      prepare: async (connection) => {
        for (const { command, args } of modelOf(protocol).onConnect) {
          await perform(fixedSource(connection), prepareCall(this.#codec(command), args, {}), {});
        }
        if (onConnect) await takeTurn(connection, (command) => this.#codec(command), onConnect, {});
        await this.#listeners.resume(connection);
      },
      onState: (state) => {
        for (const watcher of this.#watchers) watcher.put(state);
      },
      onLost: (error) => {
        this.#listeners.onLost(error);
        if (onFailure !== "pause") this.#queue.rejectAll(error);
      },
    });
    this.#listeners = new Listeners({
      connector: this.#connector,
      queue: this.#queue,
      latest: this.#latest,
      report: this.#report,
      reconnect,
      codec: (command) => this.#codec(command),
      inDialogue: () => this.#inDialogue,
    });
    // An open link may already be greeting us, and its loss should show in `state`. Whatever goes
    // wrong is tried again by the first command, whose caller then hears of it.
    if (typeof link !== "function") this.#connector.connect().catch(this.#report);
  }

  get state(): ConnectionState {
    return this.#connector.state;
  }

  get queue(): CommandQueue {
    return this.#queue;
  }

  /** Sends the command in its turn, and resolves to its reply. A command with no request awaits its next frame. */
  send<Name extends CommandName<T>>(
    command: Name,
    ...rest: Arguments<T[Name]["args"], [options?: SendOptions]>
  ): Promise<Reply<T[Name]>>;
  async send(command: string, args: object = {}, options: SendOptions = {}): Promise<unknown> {
    const call = prepareCall(this.#codec(command), args, options);
    const reply = await this.#enqueue(command, options.signal, () =>
      perform(this.#connector, call, options, this.#ending.signal),
    );
    const last = reply.frames.at(-1);
    if (last) this.#latest.set(command, last);
    return reply;
  }

  /** Runs a dialogue with no other command in between. Inside it, send by the turn and not by the device. */
  async exclusive<Result>(dialogue: (turn: Turn<T>) => Promise<Result>, options: TurnOptions<T> = {}): Promise<Result> {
    const what = "The dialogue";
    requireSignal(options.signal);
    if (typeof dialogue !== "function") {
      throw new StepwireError("INVALID_ARGUMENT", "exclusive needs a function, which is given the turn to send by.");
    }
    return this.#enqueue(what, options.signal, () =>
      withSignals([options.signal, this.#ending.signal], what, async (signal) => {
        const connection = await unlessAborted(this.#connector.connect(), signal, what);
        this.#inDialogue = true;
        try {
          return await takeTurn(connection, (command) => this.#codec(command), dialogue, { ...options, signal });
        } finally {
          this.#inDialogue = false;
        }
      }),
    );
  }

  /** The command's frames as they come, from this call on. Leaving the loop unsubscribes. */
  listen<Name extends CommandName<T>>(
    command: Name,
    options?: ListenOptions<T[Name]["args"]>,
  ): Listener<T[Name]["frames"] & Decoded>;
  listen(command: string, options: ListenOptions<object> = {}): Listener {
    if (this.#closing) throw closedError();
    return this.#listeners.add(this.#codec(command), options as ListenOptions<Values>);
  }

  /** The last frame of this command that was heard, by a listener or by `send`. */
  latest<Name extends CommandName<T>>(command: Name): ReceivedFrame<T[Name]["frames"] & Decoded> | undefined {
    return this.#latest.get(this.#codec(command).command.name) as
      | ReceivedFrame<T[Name]["frames"] & Decoded>
      | undefined;
  }

  /** The present state, and then each change until "closed". */
  states({ signal }: { readonly signal?: AbortSignal } = {}): AsyncIterableIterator<ConnectionState> {
    requireSignal(signal);
    let unwatch = (): void => {};
    const watcher: AsyncBuffer<ConnectionState> = new AsyncBuffer({ overflow: "dropOldest" }, () => {
      unwatch();
      this.#watchers.delete(watcher);
    });
    this.#watchers.add(watcher);
    watcher.put(this.state);
    if (this.state === "closed") watcher.end();
    else unwatch = onAbort(signal, (aborted) => watcher.abort(abortError(aborted, "Watching the state")));
    return watcher;
  }

  /** Ends every loop and fails every command with `CLOSED`. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(): Promise<void> {
    const error = closedError();
    this.#queue.rejectAll(error, { exceptUrgent: true });
    this.#ending.abort(error);
    const { ready } = this.#connector;
    if (!this.#queue.onlyUrgent) ready?.interrupt(error);
    // The device can still be told to stop what the listeners started.
    const stopped = this.#listeners.endAll();
    if (ready) await withDeadline({ what: "Stopping", timeoutMs: STOP_TIMEOUT_MS }, () => stopped).catch(this.#report);
    this.#queue.rejectAll(error);
    await this.#connector.close(error);
    for (const watcher of this.#watchers) watcher.end();
  }

  #codec(command: string): CommandCodec {
    return codecOf(this.#protocol, command);
  }

  #enqueue<Result>(what: string, signal: AbortSignal | undefined, work: () => Promise<Result>): Promise<Result> {
    return this.#closing ? Promise.reject(closedError()) : this.#queue.add(what, signal, work);
  }

  /** An event that nobody listens to is no problem, but a frame that fits nothing may be a late or corrupt reply. */
  #noteUnclaimed(arrival: Arrival, mayBeOf: (response: Response) => boolean): void {
    const model = modelOf(this.#protocol);
    for (const { name, request, response } of model.commands.values()) {
      if (request || !response || !mayBeOf(response)) continue;
      try {
        const decoded = this.#codec(name).replyDecoder().decode(arrival.bytes);
        if (decoded === undefined) continue;
        this.#latest.set(name, { ...decoded, ...arrival });
      } catch (error) {
        if (!(error instanceof StepwireError)) throw error;
        this.#report(error);
      }
      return;
    }
    const message = `A frame of ${counted(arrival.bytes.length, "byte")} came that nothing was waiting for. It is a late reply, or one that the protocol file does not describe.`;
    this.#report(new StepwireError("UNMATCHED_FRAME", message, { actual: unlessSecret(model, arrival.bytes) }));
  }
}

function closedError(): StepwireError {
  return new StepwireError("CLOSED", "The device has been closed.");
}

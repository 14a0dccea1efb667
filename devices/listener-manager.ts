// A device's listeners: starting each in its turn, stopping what they started, and bringing them
// back after the link is lost.

import { abortError, linkError, onAbort, requireSignal, StepwireError, sleep, toHex } from "../common/index.js";
import type { CommandCodec, Values } from "../language/index.js";
import { keysOf, type ReceivedFrame } from "../language/index.js";
import type { Connection } from "./connection.js";
import { type Connector, isPermanent } from "./connector.js";
import { exchange } from "./transaction.js";
import { FrameListener } from "./listener.js";
import type { BufferOptions } from "./async-buffer.js";
import type { Queue } from "./queue.js";

const RECONNECT_CEILING_MS = 30_000;
/** How long a link whose call has failed is given to say that it was lost. */
const LOSS_NOTICE_MS = 1000;

function mayBeLoss(error: unknown): boolean {
  return !(error instanceof StepwireError) || error.code === "LINK_FAILED" || error.code === "LINK_LOST";
}

export interface ListenOptions<Args = Values> extends BufferOptions {
  /** For a command whose request starts the reports. */
  readonly args?: Args;
  /** Ends the loop with `ABORTED`. */
  readonly signal?: AbortSignal | undefined;
  /** Begin with the latest frame already heard, if there is one. */
  readonly startWithLatest?: boolean;
}

export interface Surroundings {
  readonly connector: Connector<Connection>;
  readonly queue: Queue;
  readonly reconnect: boolean;
  readonly latest: Map<string, ReceivedFrame>;
  codec(command: string): CommandCodec;
  report(problem: StepwireError): void;
  /** Whether a dialogue holds the queue. */
  inDialogue(): boolean;
}

function sameReports(a: FrameListener, b: FrameListener): boolean {
  return (
    a !== b &&
    a.codec === b.codec &&
    (a.request === undefined || b.request === undefined || toHex(a.request) === toHex(b.request))
  );
}

export class Listeners {
  private readonly all = new Set<FrameListener>();
  /** Loops that are over, but whose stop command has not had its turn. */
  private readonly leaving = new Set<FrameListener>();
  private readonly stopping = new Set<Promise<unknown>>();
  private reconnecting: AbortController | undefined;
  /** Reconnections since a link last proved itself, by a frame or by lasting. One that drops at once is not hammered. */
  private readonly backoff = { attempts: 0 };
  private resumedAtMs = 0;

  constructor(private readonly device: Surroundings) {}

  add(codec: CommandCodec, { args, signal, startWithLatest, ...buffering }: ListenOptions): FrameListener {
    const { latest, report } = this.device;
    const command = codec.command.name;
    requireSignal(signal);
    // Throws now for a command that has no response.
    codec.replyDecoder();
    const request = codec.command.request || args ? codec.requestEncoder().encode(args ?? {}) : undefined;
    let unwatch = (): void => {};
    const listener = new FrameListener(codec, request, buffering, {
      report,
      remember: (frame) => {
        this.backoff.attempts = 0;
        latest.set(command, frame);
      },
      leave: (_, connection) => {
        unwatch();
        return this.remove(listener, connection);
      },
    });
    const known = startWithLatest ? latest.get(command) : undefined;
    if (known) listener.put(known);
    this.all.add(listener);
    unwatch = onAbort(signal, (aborted) => listener.abort(abortError(aborted, `Listening to ${command}`)));
    this.start(listener, signal).catch((error: unknown) => this.failUnlessLost(listener, error));
    return listener;
  }

  private get mayReconnect(): boolean {
    return this.device.reconnect && this.device.connector.canReconnect;
  }

  /** A link that was never there is the caller's to know of. One that has just dropped is reconnected. */
  private async failUnlessLost(listener: FrameListener, error: unknown): Promise<void> {
    const { connection } = listener;
    if (connection && this.mayReconnect && mayBeLoss(error)) {
      await sleep(LOSS_NOTICE_MS, connection.ended).catch(() => {});
    }
    if (this.reconnecting === undefined || isPermanent(error)) listener.fail(error);
  }

  /** Either way, a command that is sent after this runs after the subscription is live. */
  private start(listener: FrameListener, signal: AbortSignal | undefined): Promise<void> {
    const { queue, connector } = this.device;
    const { command, response } = listener.codec;
    const attach = async (): Promise<void> => {
      if (listener.open) await this.attach(listener, await connector.connect());
    };
    if (listener.request || response.read) return queue.add(command.name, signal, attach);
    // It has nothing to send, and would miss events if it waited behind the commands that are already there.
    const attaching = attach();
    queue.add(command.name, signal, () => attaching, { urgent: true }).catch(() => {});
    return attaching;
  }

  onLost(error: StepwireError): void {
    if (this.all.size === 0 || this.reconnecting) return;
    if (error.cause === undefined) for (const listener of this.all) listener.end();
    else if (this.mayReconnect && !isPermanent(error.cause)) void this.reconnect(error);
    else for (const listener of this.all) listener.fail(error);
  }

  /** Ends every loop, and resolves once the device has been told to stop. */
  async endAll(): Promise<void> {
    for (const listener of this.all) listener.end();
    await Promise.all(this.stopping);
  }

  private attach(listener: FrameListener, connection: Connection): Promise<void> {
    const started = [...this.all, ...this.leaving].some(
      (other) => other.hasStarted(connection) && sameReports(listener, other),
    );
    return listener.attach(connection, started);
  }

  /** Whether another loop is taking the same reports. */
  private isShared(listener: FrameListener, connection: Connection): boolean {
    return [...this.all].some((other) => other.isOn(connection) && sameReports(listener, other));
  }

  /** Runs as the last step of preparing a connection, so that listeners are back before any waiting command runs. */
  async resume(connection: Connection): Promise<void> {
    if (this.reconnecting === undefined) return;
    for (const listener of this.all) {
      await this.attach(listener, connection).catch((error: unknown) => {
        if (isPermanent(error)) listener.fail(error);
        else throw error;
      });
    }
    connection.ended.throwIfAborted();
    this.resumedAtMs = performance.now();
    this.stopReconnecting();
  }

  private stopReconnecting(): void {
    this.reconnecting?.abort();
    this.reconnecting = undefined;
  }

  private async reconnect(loss: StepwireError): Promise<void> {
    this.reconnecting = new AbortController();
    const { signal } = this.reconnecting;
    const { connector, report } = this.device;
    report(loss);
    if (performance.now() - this.resumedAtMs > RECONNECT_CEILING_MS) this.backoff.attempts = 0;
    try {
      await connector.reconnect(loss, {
        signal,
        maxPauseMs: RECONNECT_CEILING_MS,
        backoff: this.backoff,
        onProblem: report,
      });
    } catch (error) {
      if (!signal.aborted) for (const listener of this.all) listener.fail(error);
    }
  }

  private async remove(listener: FrameListener, connection: Connection | undefined): Promise<void> {
    this.all.delete(listener);
    if (this.all.size === 0) this.stopReconnecting();
    const { stop } = listener.codec.command;
    if (stop === undefined || connection === undefined || this.isShared(listener, connection)) return;
    this.leaving.add(listener);
    const stopped = this.stop(this.device.codec(stop), listener, connection).catch((error: unknown) => {
      if (!connection.ended.aborted) this.device.report(linkError(error, `Sending ${stop}`));
    });
    this.stopping.add(stopped);
    void stopped.then(() => {
      this.stopping.delete(stopped);
      this.leaving.delete(listener);
    });
    // The loop may be inside the dialogue that the stop command is waiting behind.
    if (!this.device.inDialogue()) await stopped;
  }

  private async stop(codec: CommandCodec, listener: FrameListener, connection: Connection): Promise<void> {
    const { sent = {} } = listener;
    const shared = keysOf(codec.request.layout.body).filter((key) => Object.hasOwn(sent, key));
    const bytes = codec.requestEncoder().encode(Object.fromEntries(shared.map((key) => [key, sent[key]])));
    const call = { codec, bytes, awaitsReply: true, signal: undefined, timeoutMs: undefined };
    const stopUnlessWanted = async (): Promise<void> => {
      this.leaving.delete(listener);
      // A loop that was waiting in the queue may have taken the reports over by now.
      if (!this.isShared(listener, connection)) await exchange(connection, call);
    };
    await this.device.queue.add(codec.command.name, undefined, stopUnlessWanted, { urgent: true });
  }
}

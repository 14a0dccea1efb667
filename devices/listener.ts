// A loop's view of one command's frames. It outlives connections, attaching to each in turn.

import { StepwireError, withDeadline } from "../common/index.js";
import type { CommandCodec } from "../language/index.js";
import { type Arrival, type Decoded, deviceError, echoes, type ReceivedFrame } from "../language/index.js";
import { AsyncBuffer, type BufferOptions } from "./async-buffer.js";
import type { Connection, Route } from "./connection.js";
import type { Receiver } from "./subscription.js";
import { exchange } from "./transaction.js";

/** `gap` marks a frame before which some may be missing: after a reconnection, a drop or damage. */
export type HeardFrame<Frame extends Decoded = Decoded> = ReceivedFrame<Frame> & { readonly gap?: true };

export interface Listener<Frame extends Decoded = Decoded>
  extends AsyncIterableIterator<HeardFrame<Frame>>,
    AsyncDisposable {
  /** Frames that the loop was too slow for. */
  readonly dropped: number;
  /** Frames that could not be decoded. Each is also given to the device's `onProblem`. */
  readonly badFrames: number;
}

export interface ListenerHost {
  report(problem: StepwireError): void;
  remember(frame: ReceivedFrame): void;
  /** The loop is over. `connection` is the one that it was attached to. */
  leave(listener: FrameListener, connection: Connection | undefined): Promise<void>;
}

export class FrameListener extends AsyncBuffer<HeardFrame> implements Listener, Receiver {
  badFrames = 0;
  private attached: { readonly connection: Connection; readonly route: Route } | undefined;
  /** Where its request was written, by it or by a loop that it joined. */
  private startedOn: Connection | undefined;
  private gap = false;
  private heardAny = false;
  private refused = false;
  /** The request's values, which a reply may have to repeat and the stop command shares. */
  readonly sent: Readonly<Record<string, unknown>> | undefined;

  constructor(
    readonly codec: CommandCodec,
    readonly request: Uint8Array | undefined,
    options: BufferOptions,
    private readonly host: ListenerHost,
  ) {
    super(
      options,
      () => this.depart(),
      (frame) => ({ ...frame, gap: true }),
    );
    this.sent = request && codec.requestDecoder().decode(request)?.values;
  }

  get plan(): Route["plan"] {
    return this.attached?.route.plan;
  }

  get connection(): Connection | undefined {
    return this.attached?.connection;
  }

  isOn(connection: Connection): boolean {
    return this.connection === connection;
  }

  /** This outlasts the loop, as the reports do until they are stopped. */
  hasStarted(connection: Connection): boolean {
    return this.startedOn === connection && !this.refused;
  }

  /** Subscribes, and then starts the reports unless another listener has. */
  async attach(connection: Connection, started: boolean): Promise<void> {
    if (!this.open || this.isOn(connection)) return;
    const { codec, request } = this;
    const route = connection.route(codec);
    this.attached = { connection, route };
    this.heardAny = false;
    connection.listeners.add(this);
    route.inlet.listeners.add(this);
    await route.inlet.acquire(route.plan);
    if (!this.isOn(connection)) return;
    if (request && !started) {
      await exchange(connection, {
        codec,
        bytes: request,
        awaitsReply: false,
        signal: undefined,
        timeoutMs: undefined,
      });
    }
    this.startedOn = connection;
    const { read, timeoutMs } = codec.response;
    if (!read || connection.link.stream) return;
    // Such a characteristic notifies only on change, so its present value has to be read.
    const present = await withDeadline(
      { what: `Reading ${codec.command.name}`, timeoutMs, signal: connection.ended },
      (signal) => connection.read(codec.response, signal),
    );
    if (!this.heardAny) this.take(present);
  }

  take(arrival: Arrival, burst?: object): boolean {
    const { codec } = this;
    let decoded: Decoded | undefined;
    try {
      decoded = codec.replyDecoder().decode(arrival.bytes);
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      this.badFrames++;
      this.gap = true;
      this.host.report(error);
      return true;
    }
    if (decoded === undefined || !echoes(codec.response, decoded.values, this.sent)) return false;
    this.heardAny = true;
    const layout = codec.layout(decoded.frame);
    if (layout.error && this.request) {
      this.refused = true;
      this.fail(deviceError(layout, decoded.values));
    }
    const frame = { frame: decoded.frame, values: decoded.values, ...arrival };
    this.host.remember(frame);
    this.put(this.gap ? { ...frame, gap: true } : frame, burst);
    this.gap = false;
    return true;
  }

  noteDamage(): void {
    this.gap = true;
  }

  /** The device decides whether the loop goes on. */
  lose(): void {
    this.gap = true;
    void this.detach();
  }

  private async depart(): Promise<void> {
    const { connection, route } = this.attached ?? {};
    route?.inlet.listeners.delete(this);
    await this.host.leave(this, connection);
    await this.detach();
  }

  private async detach(): Promise<void> {
    const { attached } = this;
    if (attached === undefined) return;
    this.attached = undefined;
    attached.connection.listeners.delete(this);
    attached.route.inlet.listeners.delete(this);
    if (attached.connection.ended.aborted) return;
    // The last listener to leave ends the subscription, whatever commands have used it.
    attached.route.inlet.pinned = false;
    await attached.route.inlet.release();
  }
}

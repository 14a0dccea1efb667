// One command, from its subscription to the end of its reply.
//
//   subscribing ─▶ writing ─▶ awaiting the reply ─▶ over
//
// The reply is collected from the moment that the write starts, since it can beat the write's
// confirmation. A deadline, the caller's signal or the end of the link can end any stage.
//
// A caller that gives up is let go at once, but the exchange may live on, abandoned: half a request would spoil the
// next one, and the rest of a reply would be taken for the next command's.

import { abortError, linkError, onAbort, StepwireError } from "../common/index.js";
import type { CommandCodec, Response } from "../language/index.js";
import {
  type Arrival,
  contradict,
  leadingConstants,
  patternOf,
  type ReceivedFrame,
  ReplyCollector,
} from "../language/index.js";
import { BroadcastCollector } from "./broadcast.js";
import type { Abandoned, Connection, Route } from "./connection.js";
import type { Receiver } from "./subscription.js";
import { unlessSecret } from "./secrets.js";

/** A reply that never pauses and never ends must not hold the queue for ever. */
const OVERALL_TIMEOUT_MS = 60_000;

export interface Call {
  readonly codec: CommandCodec;
  /** Undefined for a command with no request. */
  readonly bytes: Uint8Array | undefined;
  readonly awaitsReply: boolean;
  readonly signal: AbortSignal | undefined;
  readonly timeoutMs: number | undefined;
}

/** Whether a frame of one reply could pass for one of the other. */
function confusable(a: Response, b: Response): boolean {
  const patterns = ({ layouts }: Response) => layouts.map((layout) => patternOf(leadingConstants(layout)));
  return patterns(a).some((one) => patterns(b).some((other) => !contradict(one, other)));
}

class Exchange implements Receiver {
  readonly plan: Route["plan"];
  private readonly command: string;
  private readonly response: Response | undefined;
  private readonly route: Route | undefined;
  private readonly cancelLinkCall = new AbortController();
  private collector: ReplyCollector | BroadcastCollector | undefined;
  private stage: "subscribing" | "writing" | "awaiting" | "over" = "subscribing";
  private stageTimer: ReturnType<typeof setTimeout> | undefined;
  private overallTimer: ReturnType<typeof setTimeout> | undefined;
  private unwatch = (): void => {};
  private readonly endsOnSilence: boolean;
  private readonly broadcast: boolean;
  private acquired = false;
  private onOver: (() => void) | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly call: Call,
    private readonly resolve: (frames: ReceivedFrame[]) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    this.command = call.codec.command.name;
    this.response = call.awaitsReply ? call.codec.command.response : undefined;
    if (this.response?.read && connection.link.stream) {
      throw new StepwireError(
        "UNSUPPORTED",
        `${this.command} is a plain read, which a byte stream cannot do. Listen to it, or use a ble: link.`,
        { command: this.command },
      );
    }
    this.route = this.response && !this.response.read ? connection.route(call.codec) : undefined;
    this.plan = this.route?.plan;
    const channel = call.codec.command.request?.channel;
    this.broadcast = channel?.kind === "udp" && channel.broadcast === true;
    this.endsOnSilence = this.broadcast || this.response?.endsOnSilence === true;
  }

  start(): void {
    this.connection.commands.add(this);
    this.unwatch = onAbort(this.call.signal, (signal) => this.cancel(abortError(signal, this.command)));
    if (!this.isOver()) this.run().catch((error: unknown) => this.lose(linkError(error, `Sending ${this.command}`)));
  }

  take(arrival: Arrival): boolean {
    if (this.collector === undefined || this.collector.ended || !this.collector.take(arrival)) return false;
    if (this.stage === "awaiting") this.awaitMore();
    return true;
  }

  noteDamage(bytes: number): void {
    if (this.collector?.ended === false) this.collector.noteDamage(bytes);
  }

  lose(error: StepwireError): void {
    if (this.isOver()) return;
    this.cancelLinkCall.abort(error);
    this.leave();
    this.reject(error);
  }

  private isOver(): boolean {
    return this.stage === "over";
  }

  private async run(): Promise<void> {
    const { codec, bytes } = this.call;
    const { connection, response, route } = this;
    for (const other of connection.abandoned) if (other.hinders(response)) await other.over;
    if (this.isOver()) return;
    const overallMs =
      this.call.timeoutMs ??
      Math.max(OVERALL_TIMEOUT_MS, (codec.command.request?.timeoutMs ?? 0) + 2 * (response?.timeoutMs ?? 0));
    this.overallTimer = setTimeout(() => this.expire(overallMs), overallMs);
    if (route) {
      this.acquired = true;
      route.inlet.pinned ||= bytes !== undefined;
      const subscribing = route.inlet.acquire(route.plan);
      if (subscribing) await subscribing;
    }
    if (this.isOver()) return;
    if (response) {
      const sent = bytes && response.echo.length > 0 ? codec.requestDecoder().decode(bytes)?.values : undefined;
      this.collector = this.broadcast
        ? new BroadcastCollector(codec, sent, connection.report)
        : new ReplyCollector(codec, sent);
    }
    route?.inlet.admit(this);
    if (bytes === undefined) route?.inlet.replayTo(this, () => this.collector?.ended === true);
    else {
      this.stage = "writing";
      const { timeoutMs } = codec.request;
      this.stageTimer = setTimeout(
        () => this.lose(this.timeout(`the write was not confirmed within ${timeoutMs} ms`)),
        timeoutMs,
      );
      await connection.write(codec, bytes, this.cancelLinkCall.signal);
      if (this.isOver()) return;
    }
    this.stage = "awaiting";
    this.awaitMore();
    if (!response?.read) return;
    const read = await connection.read(response, this.cancelLinkCall.signal);
    if (this.isOver() || this.take(read)) return;
    throw new StepwireError("UNMATCHED_FRAME", `${this.command}: what was read matches none of its layouts.`, {
      command: this.command,
      actual: unlessSecret(connection.model, read.bytes),
    });
  }

  /** Ends the exchange if the reply is whole, and else starts the silence afresh. */
  private awaitMore(): void {
    clearTimeout(this.stageTimer);
    const { collector, response } = this;
    if (collector === undefined || response === undefined || collector.ended) this.conclude();
    else if (!this.waitsOnCallersDeadline()) {
      this.stageTimer = setTimeout(() => this.hearSilence(response.timeoutMs), response.timeoutMs);
    }
  }

  /** A caller's own deadline says how long it will wait for the reply to begin, for as long as the caller is there. */
  private waitsOnCallersDeadline(): boolean {
    const callerWaits = this.call.timeoutMs !== undefined && this.onOver === undefined;
    return callerWaits && !this.endsOnSilence && this.collector?.frames.length === 0;
  }

  private hearSilence(silentMs: number): void {
    this.route?.inlet.flush();
    if (this.isOver()) return;
    this.cancelLinkCall.abort();
    this.collector?.noteSilence(silentMs);
    this.conclude();
  }

  private expire(overallMs: number): void {
    const { response } = this;
    const late = this.timeout(`it did not finish within ${overallMs} ms`);
    const nothingCame = this.stage === "awaiting" && this.collector?.frames.length === 0 && !this.endsOnSilence;
    if (nothingCame || (this.stage === "awaiting" && this.broadcast)) this.hearSilence(overallMs);
    else {
      this.cancel(late);
      if (this.isOver()) return;
      // It has as long to finish as it would have had to stay silent.
      const graceMs = this.stage === "writing" ? this.call.codec.request.timeoutMs : response?.timeoutMs;
      this.overallTimer = setTimeout(() => this.lose(late), graceMs);
    }
  }

  private timeout(reason: string): StepwireError {
    return new StepwireError("TIMEOUT", `${this.command}: ${reason}. Check that the device is awake and in range.`, {
      command: this.command,
    });
  }

  private cancel(error: StepwireError): void {
    const { response: own, connection } = this;
    const awaitsOwnReply = this.stage === "awaiting" && this.route !== undefined && this.call.bytes !== undefined;
    if (this.stage !== "writing" && !awaitsOwnReply) this.lose(error);
    if (this.isOver() || this.onOver) return;
    this.reject(error);
    const needsTimer = this.stage === "awaiting" && this.waitsOnCallersDeadline();
    const abandoned: Abandoned = {
      over: new Promise((resolve) => {
        this.onOver = () => resolve(void connection.abandoned.delete(abandoned));
      }),
      hinders: (other) =>
        this.stage === "writing" || (own !== undefined && other !== undefined && confusable(own, other)),
    };
    connection.abandoned.add(abandoned);
    if (needsTimer) this.awaitMore();
  }

  private conclude(): void {
    this.leave();
    try {
      this.resolve(this.collector?.finish() ?? []);
    } catch (error) {
      this.reject(error);
    }
  }

  private leave(): void {
    this.stage = "over";
    clearTimeout(this.stageTimer);
    clearTimeout(this.overallTimer);
    this.unwatch();
    this.connection.commands.delete(this);
    this.route?.inlet.dismiss(this);
    if (this.acquired) void this.route?.inlet.release();
    this.onOver?.();
  }
}

export function exchange(connection: Connection, call: Call): Promise<ReceivedFrame[]> {
  if (connection.ended.aborted) return Promise.reject(connection.ended.reason);
  return new Promise((resolve, reject) => new Exchange(connection, call, resolve, reject).start());
}

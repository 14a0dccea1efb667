// One stream of samples. It opens its feed on each new session, and closes the feed when the stream ends.

import {
  abortError,
  linkError,
  onAbort,
  requireDuration,
  requireSignal,
  StepwireError,
  sleep,
  withSignals,
} from "../../common/index.js";
import { AsyncBuffer, type BufferOptions } from "../async-buffer.js";
import type { BoardConnection } from "./board-connection.js";
import type { Values } from "./decode.js";
import { ClockStepDetector } from "./host-clock.js";
import { type Address, type Command, Module, ProcessorRegister } from "./registers.js";
import { roundedHz } from "./sensor-plan.js";
import { type AbortOptions, isTimeout, type Session } from "./session.js";
import type { Loss } from "./timeline.js";
import { Timing, type TimingOptions } from "./timing.js";

const BUFFER = 16_384;
const SILENCE_MS = 10_000;
const SILENT_PERIODS = 10;
const POLLS_MISSED_MAX = 3;

/** What is missing before a sample. */
export interface Gap extends Loss {
  /** "clock" means that the host's clock was stepped, and that nothing was lost. */
  readonly reason: "loss" | "reconnect" | "clock";
  /** The time of the previous sample. */
  readonly sinceMs: number;
}

export type Sample<Fields = Values> = Fields & {
  /** When the sample was taken, in milliseconds since 1970 on the host's clock. */
  readonly timeMs: number;
  /** When its packet arrived. */
  readonly arrivalMs: number;
  readonly gap?: Gap;
};

export interface BufferedStreamOptions extends BufferOptions, AbortOptions {
  /** A regular stream fails with `TIMEOUT` after about this long without a sample. 10,000, or ten periods, by default. */
  readonly silenceMs?: number | undefined;
}

export interface Stream<Fields = Values> extends AsyncIterableIterator<Sample<Fields>>, AsyncDisposable {
  /** Resolves once the board has been told to start. */
  readonly ready: Promise<void>;
  /** The nominal rate. Undefined for a signal that is sent when something happens. */
  readonly rateHz: number | undefined;
  readonly received: number;
  readonly lost: number;
  /** False only if `lost` comes entirely from counting. */
  readonly lossIsEstimated: boolean;
  /** Samples that `overflow` threw away. */
  readonly dropped: number;
  /** Stops the stream on the board. The loop ends after the samples that have already arrived. */
  stop(): Promise<void>;
}

/** A feed's state on one session. */
export interface OpenFeed extends TimingOptions {
  readonly address: Address;
  /** If set, this request is sent at `rateHz`, and there is no subscription. */
  readonly poll?: Command | undefined;
  /** Returns one item for each sample. A `count` field is used to count loss, and a `tick` field gives the time. */
  decode(payload: Uint8Array): Values[];
  /** Called once the subscription is live. */
  start?(signal: AbortSignal): Promise<void>;
  /** Called after the subscription or the link has ended. */
  close?(): Promise<void>;
}

export interface Feed {
  readonly name: string;
  readonly rateHz?: number | undefined;
  readonly packetsPerSecond?: number | undefined;
  /** Feeds with the same key share their packets. */
  readonly key?: string | undefined;
  /** Lets the feed choose packing before it opens. `demand` is the packets a second of all feeds, if none packed. */
  fit?(demand: number): void;
  open(session: Session, signal: AbortSignal): Promise<OpenFeed>;
  /** Called once, when the stream is over. */
  end?(): Promise<void>;
}

export class BoardStream extends AsyncBuffer<Sample> implements Stream {
  readonly ready: Promise<void>;
  /** Resolves when the board has been told to stop. */
  readonly over: Promise<void>;
  rateHz: number | undefined;
  received = 0;
  lost = 0;
  lossIsEstimated = true;
  private readonly stopping: AbortController;
  private readonly silenceMs: number | undefined;
  private packets = 0;
  private lastMs = Number.NaN;
  private resumed = false;

  constructor(
    readonly feed: Feed,
    { signal, silenceMs, buffer = BUFFER, overflow = "fail" }: BufferedStreamOptions,
    private readonly connection: Pick<BoardConnection, "cleanUp" | "report" | "warn">,
    /** If it is given `loss`, the error that ended the last session, it retries until it connects. */
    private readonly connect: (signal: AbortSignal, loss?: StepwireError) => Promise<Session>,
  ) {
    const stopping = new AbortController();
    super({ buffer, overflow }, () => {
      stopping.abort();
      return this.over;
    });
    requireSignal(signal);
    if (silenceMs !== undefined) requireDuration("silenceMs", silenceMs);
    this.stopping = stopping;
    this.silenceMs = silenceMs;
    this.rateHz = feed.rateHz;
    let settle!: [onReady: () => void, onFailure: (error: unknown) => void];
    this.ready = new Promise((...callbacks) => {
      settle = callbacks;
    });
    this.over = this.run(...settle, signal);
    // The loop gets the same error, so the user does not have to await `ready`.
    this.ready.catch(() => {});
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.over;
  }

  private async run(onReady: () => void, onFailure: (error: unknown) => void, cancel?: AbortSignal): Promise<void> {
    const { name } = this.feed;
    const { signal } = this.stopping;
    let failure: unknown;
    const unwatch = onAbort(cancel, () => this.stopping.abort());
    try {
      let session = await this.connect(signal);
      for (;;) {
        const error = await this.runSession(session, onReady).then(undefined, (error: unknown) => error);
        if (signal.aborted) break;
        if (!session.ended.aborted) throw error;
        this.resumed = this.received > 0;
        session = await this.connect(signal, session.ended.reason);
      }
    } catch (error) {
      if (!signal.aborted) failure = linkError(error, `Streaming ${name}`);
    }
    unwatch();
    await this.feed.end?.().catch((error: unknown) => this.connection.report(linkError(error, `Stopping ${name}`)));
    if (cancel?.aborted) failure = abortError(cancel, `Streaming ${name}`);
    onFailure(failure ?? new StepwireError("CLOSED", `The stream of ${name} was stopped before it had started.`));
    // Deliver the error last, so that a program which exits on it leaves the sensors stopped.
    if (cancel?.aborted) this.abort(failure);
    else if (failure) this.fail(failure);
    else this.end();
  }

  /** Ends only by throwing: when the stream is stopped, the link is lost or the board fails. */
  private runSession(session: Session, onReady: () => void): Promise<void> {
    const what = `Streaming ${this.feed.name}`;
    const report = (error: unknown): void => this.connection.report(linkError(error, `Stopping ${this.feed.name}`));
    return withSignals([this.stopping.signal, session.ended], what, async (signal) => {
      const opened = await this.feed.open(session, signal);
      const timing = new Timing(opened, session.clock, this.deliver.bind(this), this.correctRate.bind(this));
      const { module, index } = opened.address;
      let unsubscribe: (() => Promise<void>) | undefined;
      this.rateHz = opened.rateHz;
      if (this.received === 0) this.lossIsEstimated = opened.countBits === undefined && opened.poll === undefined;
      try {
        const onPayload = (payload: Uint8Array, arrivalMs: number): void => {
          this.packets++;
          timing.push(opened.decode(payload), arrivalMs);
        };
        if (!opened.poll) unsubscribe = await session.subscribe(opened.address, onPayload, signal);
        await opened.start?.(signal);
        onReady();
        await (opened.poll ? this.poll(session, opened, opened.poll, signal) : this.watchForSilence(signal));
      } finally {
        await unsubscribe?.().catch(report);
        timing.end();
        const isProcessor = module === Module.Processors && index !== undefined;
        if (isProcessor && session.ended.aborted)
          await this.connection.cleanUp([[module, ProcessorRegister.Notify, index, 0]]);
        await opened.close?.().catch(report);
      }
    });
  }

  private correctRate(rateHz: number): void {
    const message = `${this.feed.name} arrives at about ${roundedHz(rateHz)} Hz, not ${roundedHz(this.rateHz ?? 0)}.`;
    this.connection.warn(new StepwireError("RATE_CHANGED", message, { expected: this.rateHz, actual: rateHz }));
    this.rateHz = rateHz;
  }

  private async watchForSilence(signal: AbortSignal): Promise<never> {
    const { rateHz } = this;
    const usualMs = rateHz ? Math.min(Math.max(SILENCE_MS, (SILENT_PERIODS * 1000) / rateHz), 2 ** 30) : undefined;
    const silenceMs = this.silenceMs ?? usualMs;
    for (;;) {
      const { packets } = this;
      await sleep(silenceMs ?? 2 ** 30, signal);
      if (silenceMs === undefined || this.packets !== packets) continue;
      // After a long task or a sleep of the host, timers fire before waiting packets are read. So wait once more.
      await sleep(Math.min(silenceMs, 500), signal);
      if (this.packets !== packets) continue;
      const message = `The board sent no ${this.feed.name} for ${silenceMs} ms. Reset it, or check its battery.`;
      throw new StepwireError("TIMEOUT", message);
    }
  }

  /** Each value gets the time at which its request was scheduled. */
  private async poll(session: Session, opened: OpenFeed, request: Command, signal: AbortSignal): Promise<never> {
    const periodMs = 1000 / (opened.rateHz ?? 1);
    const { offset = 0, length = 0 } = opened.address;
    const read = { what: `Reading ${this.feed.name}`, signal, length: offset + length };
    let [dueMs, missed, unanswered] = [Date.now(), 0, 0];
    const steps = new ClockStepDetector();
    let wasStepped = false;
    const now = (): number => {
      const stepMs = steps.stepBefore(Date.now());
      dueMs += stepMs;
      wasStepped ||= stepMs !== 0;
      return Date.now();
    };
    for (;;) {
      try {
        const [values = {}] = opened.decode(await session.read(request, read));
        const arrivalMs = now();
        const before = missed > 0 ? { lost: missed, estimated: false } : wasStepped ? "clock" : undefined;
        this.deliver(values, dueMs, arrivalMs, before);
        [missed, unanswered, wasStepped] = [0, 0, false];
      } catch (error) {
        if (!isTimeout(error) || this.received === 0 || ++unanswered >= POLLS_MISSED_MAX) throw error;
        this.connection.report(error);
        missed++;
      }
      const nowMs = now();
      const periods = Math.max(1, Math.round((nowMs - dueMs) / periodMs));
      missed += periods - 1;
      dueMs = Math.min(dueMs + periods * periodMs, nowMs + 2 * periodMs);
      await sleep(Math.max(0, dueMs - nowMs), signal);
    }
  }

  private deliver(values: Values, timeMs: number, arrivalMs: number, before: Loss | "clock" | undefined): void {
    const sample: Values & { gap?: Gap } = { timeMs, ...values, arrivalMs };
    if (before !== undefined || this.resumed) {
      const gap = this.gapBefore(timeMs, before);
      this.lost += gap.lost;
      this.lossIsEstimated ||= gap.estimated;
      sample.gap = gap;
    }
    this.resumed = false;
    this.lastMs = timeMs;
    this.received++;
    this.put(sample as Sample);
  }

  private gapBefore(timeMs: number, before: Loss | "clock" | undefined): Gap {
    const sinceMs = this.lastMs;
    if (before === "clock") return { reason: "clock", lost: 0, estimated: false, sinceMs };
    if (before !== undefined && !this.resumed) return { reason: "loss", ...before, sinceMs };
    const lost = Math.max(0, Math.round(((timeMs - sinceMs) * (this.rateHz ?? 0)) / 1000) - 1);
    return { reason: "reconnect", lost, estimated: true, sinceMs };
  }
}

// Works out the time and the loss of one session's samples. It uses the board's tick if the samples have one, else
// their steady rate (timeline.ts), and else their arrival time.

import type { Values } from "./decode.js";
import { ClockStepDetector } from "./host-clock.js";
import { type BoardClock, TICK_MS } from "./info.js";
import { type OnTimed, Timeline } from "./timeline.js";

/** The motion sensors' oscillators are specified to 1 or 2%. */
const TOLERANCE = 0.03;
/** A board's crystal differs from the host's by much less than this fraction. */
const CRYSTAL_TOLERANCE = 1e-4;
/** No link delays packets for longer. A counter that implies a longer gap has been reset. */
const BACKLOG_MS_MAX = 10_000;

/** A longer barometer period is not measured: it is nearly all standby time, which is known. */
const MEASURED_PERIOD_MS_MAX = 200;
/** The tolerance of an estimated rate. The measured rate replaces it if they differ by more than half of this. */
const ESTIMATE_TOLERANCE = 0.3;

const MEASURING_MS = 500;
const MEASURING_MS_MAX = 10_000;
/** A stall would look like a slow sensor, so the longest silence may be only this fraction of the measurement. */
const SILENCE_SHARE = 0.2;

export interface TimingOptions {
  /** The sample rate, if the samples are regular. */
  readonly rateHz?: number | undefined;
  /** The rate is not documented, and may be far off. */
  readonly rateIsEstimate?: boolean | undefined;
  /** The width of the samples' `count`, if they have one. */
  readonly countBits?: number | undefined;
}

/** Measures an estimated rate from a stream's first packets, and holds those packets until it is done. */
class RateCheck {
  readonly packets: (readonly [samples: readonly Values[], arrivalMs: number])[] = [];
  private silenceMs = 0;

  /** Returns the packets a second, once enough packets have arrived. */
  push(samples: readonly Values[], arrivalMs: number): number | undefined {
    const { packets } = this;
    this.silenceMs = Math.max(this.silenceMs, arrivalMs - (packets.at(-1)?.[1] ?? arrivalMs));
    const spanMs = arrivalMs - (packets[0]?.[1] ?? arrivalMs);
    const earlier = packets.push([samples, arrivalMs]) - 1;
    const neededMs = Math.min(MEASURING_MS_MAX, Math.max(MEASURING_MS, this.silenceMs / SILENCE_SHARE));
    return spanMs >= neededMs ? (1000 * earlier) / spanMs : undefined;
  }
}

export class Timing {
  private readonly steps = new ClockStepDetector();
  private wasStepped = false;
  private rateHz: number | undefined;
  private check: RateCheck | undefined;
  private timeline: Timeline | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private packets = 0;
  private count: number | undefined;
  private arrivalMs = 0;
  /** The last tick, and its time on the host. */
  private anchor: { tick: number; hostMs: number } | undefined;

  /** `onRate` is called with the measured rate if the estimated rate was wrong. */
  constructor(
    private readonly options: TimingOptions,
    clock: BoardClock | undefined,
    private readonly onSample: OnTimed,
    private readonly onRate: (rateHz: number) => void,
  ) {
    const { rateHz, rateIsEstimate } = options;
    this.anchor = clock;
    this.rateHz = rateHz;
    if (rateIsEstimate && 1000 / (rateHz ?? 0) <= MEASURED_PERIOD_MS_MAX) this.check = new RateCheck();
  }

  push(samples: readonly Values[], arrivalMs: number): void {
    const stepMs = this.steps.stepBefore(arrivalMs);
    if (stepMs !== 0) this.step(stepMs);
    if (this.check === undefined) this.time(samples, arrivalMs);
    const measuredHz = this.check?.push(samples, arrivalMs);
    if (measuredHz === undefined) return;
    if (Math.abs(measuredHz / (this.rateHz ?? 0) - 1) > ESTIMATE_TOLERANCE / 2) {
      this.rateHz = measuredHz;
      this.onRate(measuredHz);
    }
    this.releaseUnmeasured();
  }

  /** Releases all held samples. */
  end(): void {
    this.releaseUnmeasured();
    clearTimeout(this.timer);
    this.timeline?.flush();
  }

  private readonly onTimed: OnTimed = (values, timeMs, arrivalMs, before) => {
    this.onSample(values, timeMs, arrivalMs, before ?? (this.wasStepped ? "clock" : undefined));
    this.wasStepped = false;
  };

  private step(ms: number): void {
    this.releaseUnmeasured();
    this.timeline?.step(ms);
    this.arrivalMs += ms;
    if (this.anchor) this.anchor = { ...this.anchor, hostMs: this.anchor.hostMs + ms };
    this.wasStepped = this.packets > 0;
  }

  private releaseUnmeasured(): void {
    const packets = this.check?.packets ?? [];
    this.check = undefined;
    for (const packet of packets) this.time(...packet);
  }

  private time(samples: readonly Values[], arrivalMs: number): void {
    const [first] = samples;
    if (first === undefined) return;
    const { rateHz } = this;
    const { rateIsEstimate, countBits } = this.options;
    // An accounter after a packer counts packets.
    const perCount = first.count === samples.at(-1)?.count ? samples.length : 1;
    const missing = this.missingBefore(samples, perCount, arrivalMs);
    this.packets++;
    if (rateHz === undefined || first.tick !== undefined) {
      this.pushStamped(samples, arrivalMs, missing);
      return;
    }
    const wrapsAt = countBits === undefined ? undefined : perCount * 2 ** countBits;
    const tolerance = rateIsEstimate ? ESTIMATE_TOLERANCE : TOLERANCE;
    this.timeline ??= new Timeline({ periodMs: 1000 / rateHz, tolerance, wrapsAt }, this.onTimed);
    this.timeline.push(samples, arrivalMs, missing);
    this.watchForSilence();
  }

  /** To avoid a timer for each packet, one timer runs and flushes only if no packet has arrived meanwhile. */
  private watchForSilence(): void {
    const flushAfterMs = this.timeline?.flushAfterMs;
    if (flushAfterMs === undefined || this.timer !== undefined) return;
    const { packets } = this;
    this.timer = setTimeout(() => {
      this.timer = undefined;
      if (this.packets === packets) this.timeline?.flush();
      this.watchForSilence();
    }, flushAfterMs);
  }

  private missingBefore(samples: readonly Values[], perCount: number, arrivalMs: number): number {
    const { countBits, rateHz = 1000 } = this.options;
    const [before, now] = [this.count, samples[0]?.count];
    const possible = ((Math.max(0, arrivalMs - this.arrivalMs) + BACKLOG_MS_MAX) * rateHz) / 1000;
    this.count = samples.at(-1)?.count;
    this.arrivalMs = arrivalMs;
    if (countBits === undefined || before === undefined || now === undefined) return 0;
    const missing = ((now - before - 1 + 2 ** countBits) % 2 ** countBits) * perCount;
    return missing > possible ? 0 : missing;
  }

  private pushStamped(samples: readonly Values[], arrivalMs: number, missing: number): void {
    const lastTick = samples.at(-1)?.tick;
    const lastMs = lastTick === undefined ? arrivalMs : this.hostTimeOf(lastTick, arrivalMs);
    const periodMs = this.options.rateHz ? 1000 / this.options.rateHz : 0;
    const shareATick = samples[0]?.tick === lastTick;
    for (const [place, values] of samples.entries()) {
      const earlierMs = shareATick
        ? (samples.length - 1 - place) * periodMs
        : (((lastTick ?? 0) - (values.tick ?? 0)) | 0) * TICK_MS;
      const loss = place === 0 && missing > 0 ? { lost: missing, estimated: false } : undefined;
      this.onTimed(values, lastMs - earlierMs, arrivalMs, loss);
    }
  }

  /** Treats the board's clock as slightly fast, and pulls it back whenever a sample would be later than its arrival. */
  private hostTimeOf(tick: number, arrivalMs: number): number {
    const { anchor = { tick, hostMs: arrivalMs } } = this;
    const elapsedMs = ((tick - anchor.tick) | 0) * TICK_MS;
    const hostMs = anchor.hostMs + elapsedMs * (1 + CRYSTAL_TOLERANCE);
    // The host's clock may have been stepped before the stream began.
    const isStale = this.packets === 1 && arrivalMs - hostMs > BACKLOG_MS_MAX;
    this.anchor = { tick, hostMs: isStale ? arrivalMs : Math.min(arrivalMs, hostMs) };
    return this.anchor.hostMs;
  }
}

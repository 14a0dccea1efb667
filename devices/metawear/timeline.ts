// Gives each sample of a regular stream its time. Packets carry no time and arrive in bursts, and a sensor's clock can
// be off by a few percent.
//
// No packet arrives before it was sent, so the earliest arrivals lie along a line whose slope is the sensor's true
// period on the host's clock. `ArrivalLine` tracks that line, and the samples' times are moved gradually towards it.
//
// A packet that is late, compared with the earliest of the recent ones, was either delayed or follows a loss. It is
// held back. If a later packet is on time, nothing was lost. If the packets stay late, the lateness counts as loss.

import { ArrivalLine } from "./arrival-line.js";
import type { Values } from "./decode.js";

/** How long the first samples are held, so that their times can be based on the earliest of several bursts. */
const FIRST_HOLD_MS = 100;
/** How long packets must stay late to count as loss. The wait grows if the link has recovered from longer delays. */
const HOLD_MS = 400;
const HOLD_MS_MAX = 10_000;
const HOLD_DECAY_MS = 30_000;
/** A silence is no evidence of loss, so at most this much of it counts towards the wait. */
const SILENCE_MS = 100;
/** A connection event and the rounding of arrival times can always make a packet this late. */
const SLACK_MS_MIN = 6;
const USUAL_INTERVALS_MS = [7.5, 15, 30];
/** If more than this fraction of packets arrive right after another, the link sends in bursts. */
const BURSTINESS_THRESHOLD = 0.05;
const BURST_MS_MAX = 60;
const CORRECTION_MS = 1000;
/** The largest fraction by which a correction changes the spacing, unless times are off by more than LARGE_ERROR_MS. */
const CORRECTION_SHARE = 0.02;
const LARGE_ERROR_MS = 100;
const LARGE_ERROR_CORRECTION_SHARE = 0.25;
/** How fast the earliest arrivals may drift later without counting as loss, besides the period's uncertainty. */
const DRIFT_FRACTION_MAX = 0.003;
/** An arrival this much earlier than the previous one means that the link's clock was set back. */
const SET_BACK_MS = 500;

export interface Loss {
  readonly lost: number;
  readonly estimated: boolean;
}

interface SampleRate {
  readonly periodMs: number;
  /** By what fraction the true period may differ. */
  readonly tolerance: number;
  /** The number of samples after which the counter wraps. Undefined if there is no counter. */
  readonly wrapsAt: number | undefined;
}

/** `before` is the loss before this sample, or "clock" if the host's clock was stepped. */
export type OnTimed = (values: Values, timeMs: number, arrivalMs: number, before: Loss | "clock" | undefined) => void;

interface Packet {
  readonly samples: readonly Values[];
  readonly arrivalMs: number;
  /** The number of the packet's last sample, counting lost samples too. */
  index: number;
  before: Loss | "clock" | undefined;
}

export class Timeline {
  private line: ArrivalLine | undefined;
  private held: Packet[] = [];
  private waitedMs = 0;
  private holdMs = HOLD_MS;
  /** The earliest time at which the packet with `floorIndex` could have arrived, judging by the arrivals so far. */
  private floorMs = 0;
  private floorIndex = 0;
  private index = -1;
  private arrivalMs = Number.NEGATIVE_INFINITY;
  /** The fraction of packets that arrive together with the previous one. */
  private burstiness = 0;
  private lastIndex = 0;
  private lastMs = Number.NaN;

  constructor(
    private readonly rate: SampleRate,
    private readonly onTimed: OnTimed,
  ) {}

  /** After a silence of this long, the caller must call `flush`. Undefined if no packet is held. */
  get flushAfterMs(): number | undefined {
    if (this.held.length === 0) return undefined;
    return this.line ? HOLD_MS : FIRST_HOLD_MS;
  }

  /** `missing` is the number of samples lost before these, according to the counter. */
  push(samples: readonly Values[], arrivalMs: number, missing = 0): void {
    const sinceMs = arrivalMs - this.arrivalMs;
    const wasSetBack = sinceMs < -SET_BACK_MS;
    if (wasSetBack || sinceMs > HOLD_MS) this.flush();
    if (wasSetBack) [this.line, this.lastMs] = [undefined, Number.NaN];
    const packetMs = samples.length * this.rate.periodMs;
    this.burstiness += (Number(sinceMs < packetMs / 4) - this.burstiness) / Math.min(this.index + 2, 50);
    this.arrivalMs = arrivalMs;
    this.index += missing + samples.length;
    const counted = missing > 0 ? { lost: missing, estimated: false } : undefined;
    const packet: Packet = { samples, arrivalMs, index: this.index, before: wasSetBack ? "clock" : counted };
    this.waitedMs = this.held.length === 0 ? 0 : this.waitedMs + Math.min(sinceMs, Math.max(SILENCE_MS, packetMs));
    this.held.push(packet);
    if (this.line === undefined) {
      if (this.waitedMs >= FIRST_HOLD_MS && sinceMs > 0 && !this.startsBehind(packetMs)) this.flush();
    } else if (this.isOnTime(this.line, packet)) {
      const decayedHoldMs = this.holdMs * (1 - Math.min(1, Math.max(0, sinceMs) / HOLD_DECAY_MS));
      this.holdMs = Math.min(HOLD_MS_MAX, Math.max(HOLD_MS, decayedHoldMs, 4 * this.waitedMs));
      this.release(this.line, this.held.length);
    } else if (this.waitedMs >= this.holdMs) this.decideOnLateness(this.line);
  }

  /** Releases the held packets. For a fast stream no loss is recorded, because the link may only have stalled. */
  flush(): void {
    const [first] = this.held;
    if (first === undefined) return;
    if (this.line === undefined) {
      const { periodMs, tolerance } = this.rate;
      const { index, arrivalMs } = this.held.reduce((best, each) =>
        this.originMs(each) < this.originMs(best) ? each : best,
      );
      this.line = new ArrivalLine(index, arrivalMs, periodMs, tolerance, first.samples.length * periodMs);
      [this.floorMs, this.floorIndex] = [arrivalMs, index];
    } else if (first.samples.length * this.rate.periodMs > HOLD_MS / 2) this.recordLoss(this.line);
    this.release(this.line, this.held.length);
  }

  /** The host's clock has been stepped by `ms`. Later arrivals use the new time. */
  step(ms: number): void {
    this.flush();
    this.line?.step(ms);
    this.floorMs += ms;
    this.arrivalMs += ms;
    this.lastMs += ms;
  }

  /** The start time of the stream that this packet implies, at the nominal rate and with no delay. */
  private originMs({ arrivalMs, index }: Packet): number {
    return arrivalMs - index * this.rate.periodMs;
  }

  /** Whether the first packets are a backlog that is still draining. They would give the line a wrong slope. */
  private startsBehind(packetMs: number): boolean {
    const least = (packets: readonly Packet[]): number =>
      packets.reduce((ms, packet) => Math.min(ms, this.originMs(packet)), Infinity);
    const recent = this.held.findLastIndex(({ arrivalMs }) => arrivalMs <= this.arrivalMs - FIRST_HOLD_MS) + 1;
    const gainedMs = least(this.held.slice(0, recent)) - least(this.held.slice(recent));
    return recent > 0 && gainedMs > packetMs + SLACK_MS_MIN && this.waitedMs < HOLD_MS_MAX;
  }

  /** On a link that sends in bursts, even the newest sample of a burst may be one packet late with nothing lost. */
  private slackMs(line: ArrivalLine, { samples }: Packet): number {
    return Math.max(
      SLACK_MS_MIN,
      (this.burstiness > BURSTINESS_THRESHOLD ? 1.5 : 0.7) * samples.length * line.periodMs,
    );
  }

  private lateness(line: ArrivalLine, { arrivalMs, index }: Packet): number {
    return arrivalMs - this.floorMs - (index - this.floorIndex) * line.periodMs;
  }

  private isOnTime(line: ArrivalLine, packet: Packet): boolean {
    const { samples, index, arrivalMs } = packet;
    // Over a long wait, a small error in the period adds up and looks like lateness.
    const unwatched = Math.max(0, index - this.floorIndex - Math.max(samples.length, HOLD_MS / line.periodMs));
    if (this.lateness(line, packet) < this.slackMs(line, packet) + 3 * line.periodDeviationMs * unwatched) return true;
    // If there is one packet for each connection event, a slightly slow sensor sometimes misses an event, which looks
    // like a lost packet. Only the fitted line, which includes the sensor's true rate, can tell the two apart.
    const packetMs = samples.length * this.rate.periodMs;
    const fillsEvents = USUAL_INTERVALS_MS.includes(packetMs);
    return fillsEvents && arrivalMs - line.at(index) < 0.6 * packetMs + 3 * line.deviationMs(index);
  }

  private leastLateness(line: ArrivalLine, packets: readonly Packet[]): number {
    return packets.reduce((least, packet) => Math.min(least, this.lateness(line, packet)), Infinity);
  }

  /** The smallest lateness of the held packets: before the second half of the wait, and during it. */
  private trend(line: ArrivalLine): [beforeMs: number, nowMs: number] {
    const recent = this.held.findLastIndex(({ arrivalMs }) => arrivalMs < this.arrivalMs - this.holdMs / 2) + 1;
    return [this.leastLateness(line, this.held.slice(0, recent)), this.leastLateness(line, this.held.slice(recent))];
  }

  private decideOnLateness(line: ArrivalLine): void {
    const [beforeMs, nowMs] = this.trend(line);
    const isCatchingUp = nowMs < beforeMs - 1 && this.waitedMs < HOLD_MS_MAX;
    if (isCatchingUp) return;
    // The first packets of a burst are always late. Release them, so that a later loss is not put before them.
    const burstMs = this.burstiness > BURSTINESS_THRESHOLD ? Math.min(nowMs / 2, BURST_MS_MAX) : 0;
    this.release(line, this.held.findLastIndex((packet) => this.lateness(line, packet) < burstMs) + 1);
    this.recordLoss(line);
  }

  /** We cannot tell which packets were lost, so the gap is put before the first late one. */
  private recordLoss(line: ArrivalLine): void {
    const [first] = this.held;
    if (first === undefined) return;
    const lateMs = this.leastLateness(line, this.held);
    // Times ahead of the line mean that an earlier loss was overestimated. Subtract that, to avoid counting it twice.
    const aheadMs = Math.max(0, Math.min(lateMs, this.lastMs - line.at(this.lastIndex) - this.slackMs(line, first)));
    const unit = this.rate.wrapsAt ?? first.samples.length;
    const lost = Math.round((lateMs - aheadMs) / line.periodMs / unit) * unit;
    // With a counter, only whole wraps can be unnoticed loss. Other lateness is delay on the link.
    line.shift(lost === 0 ? lateMs : aheadMs);
    this.floorMs += lateMs - lost * line.periodMs;
    if (lost > 0 && first.before !== "clock")
      first.before = { lost: lost + (first.before?.lost ?? 0), estimated: true };
    for (const packet of this.held) packet.index += lost;
    this.index += lost;
    const onTime = (): number => this.held.findLastIndex((packet) => this.isOnTime(line, packet)) + 1;
    for (let count = Math.max(1, onTime()); count > 0; count = onTime()) this.release(line, count);
    this.waitedMs = this.arrivalMs - (this.held[0]?.arrivalMs ?? this.arrivalMs);
  }

  private release(line: ArrivalLine, count: number): void {
    const packets = this.held.splice(0, count);
    for (const packet of packets.filter((each) => this.isOnTime(line, each))) this.learn(line, packet);
    for (const { samples, arrivalMs, index, before } of packets) {
      for (const [place, values] of samples.entries()) {
        const timeMs = this.timeOf(line, index - samples.length + 1 + place);
        this.onTimed(values, timeMs, arrivalMs, place === 0 ? before : undefined);
      }
    }
  }

  private learn(line: ArrivalLine, packet: Packet): void {
    const { index, arrivalMs } = packet;
    if (index < this.floorIndex) return;
    const lateMs = this.lateness(line, packet);
    if (lateMs < -2 * this.slackMs(line, packet)) {
      // The arrivals that we took for the earliest were themselves delayed.
      line.shift(Math.min(0, arrivalMs - line.at(index)));
      this.holdMs = Math.min(HOLD_MS_MAX, 2 * this.holdMs);
    }
    const allowedDriftMs =
      (index - this.floorIndex) * (2 * line.periodDeviationMs + DRIFT_FRACTION_MAX * line.periodMs);
    this.floorMs = arrivalMs - Math.max(0, lateMs - allowedDriftMs);
    this.floorIndex = index;
    line.observe(index, arrivalMs);
  }

  private timeOf(line: ArrivalLine, index: number): number {
    const stepMs = (index - this.lastIndex) * line.periodMs;
    const offMs = line.at(index) - (this.lastMs + stepMs);
    const limitMs = (Math.abs(offMs) > LARGE_ERROR_MS ? LARGE_ERROR_CORRECTION_SHARE : CORRECTION_SHARE) * stepMs;
    const correctionMs = Math.max(-limitMs, Math.min(limitMs, offMs * Math.min(1, stepMs / CORRECTION_MS)));
    this.lastMs = Number.isNaN(this.lastMs) ? line.at(index) : this.lastMs + stepMs + correctionMs;
    this.lastIndex = index;
    return this.lastMs;
  }
}

// Gives each sample of a regular stream its time. Packets carry none and come in bursts, and a sensor's clock is
// off by up to a few percent.
//
// No packet comes before it was sent, so the earliest arrivals lie along a line, whose slope is the sensor's true
// period on the host's clock. `ArrivalLine` follows that line, and the samples' times are steered gently towards it.
//
// A packet that is later than the earliest of those just before it is either delayed or follows a loss. It is held
// back: one on time after it proves that nothing was lost, and lateness that lasts is loss.

import { ArrivalLine } from "./arrival-line.js";
import type { Values } from "./decode.js";

/** How long the first samples wait, so that the earliest arrival of a few bursts can place them. */
const FIRST_HOLD_MS = 100;
/** How long lateness must last to be loss. A link that has caught up after longer than that is given longer. */
const HOLD_MS = 400;
const HOLD_MS_MAX = 10_000;
const FORGET_MS = 30_000;
/** A silence tells nothing, so only this much of it counts as waiting. */
const SILENCE_MS = 100;
/** A connection event and the rounding of arrival times can always make a packet this late. */
const SLACK_MS_MIN = 6;
const USUAL_INTERVALS_MS = [7.5, 15, 30];
/** With more than this share of packets on the heels of another, the link sends in bursts. */
const BURSTY = 0.05;
const BURST_MS_MAX = 60;
const STEER_MS = 1000;
/** The most by which steering changes the spacing, unless the times are off by more than FAR_OFF_MS. */
const STEER_SHARE = 0.02;
const FAR_OFF_MS = 100;
const FAR_OFF_SHARE = 0.25;
/** How fast the earliest arrivals may grow later, besides the doubt about the period, with nothing lost. */
const CREEP_SHARE = 0.003;
/** An arrival that is this much before the last means that the link's clock was set back, though no step was seen. */
const SET_BACK_MS = 500;

export interface Loss {
  readonly lost: number;
  readonly estimated: boolean;
}

export interface SampleRate {
  readonly periodMs: number;
  /** By how much the true period may differ, as a share of it. */
  readonly tolerance: number;
  /** After so many samples a counter shows the same again. Undefined without one. */
  readonly wrapsAt: number | undefined;
}

/** `before` is what is missing before this sample, or "clock" where the host's clock was stepped. */
export type OnTimed = (values: Values, timeMs: number, arrivalMs: number, before: Loss | "clock" | undefined) => void;

interface Packet {
  readonly samples: readonly Values[];
  readonly arrivalMs: number;
  /** Of its last sample, counting lost ones. */
  index: number;
  before: Loss | "clock" | undefined;
}

export class Timeline {
  private line: ArrivalLine | undefined;
  private held: Packet[] = [];
  private waitedMs = 0;
  private holdMs = HOLD_MS;
  /** The soonest that the packet with `floorIndex` could have come, by the arrivals up to it. */
  private floorMs = 0;
  private floorIndex = 0;
  private index = -1;
  private arrivalMs = Number.NEGATIVE_INFINITY;
  /** The share of packets that come together with the one before. */
  private burstiness = 0;
  private lastIndex = 0;
  private lastMs = Number.NaN;

  constructor(
    private readonly rate: SampleRate,
    private readonly onTimed: OnTimed,
  ) {}

  /** How long a silence may be before `flush` is due. Undefined if nothing is held back. */
  get flushAfterMs(): number | undefined {
    if (this.held.length === 0) return undefined;
    return this.line ? HOLD_MS : FIRST_HOLD_MS;
  }

  /** `missing` is how many samples a counter shows to be lost before these. */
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
      const rememberedMs = this.holdMs * (1 - Math.min(1, Math.max(0, sinceMs) / FORGET_MS));
      this.holdMs = Math.min(HOLD_MS_MAX, Math.max(HOLD_MS, rememberedMs, 4 * this.waitedMs));
      this.release(this.line, this.held.length);
    } else if (this.waitedMs >= this.holdMs) this.decideOnLateness(this.line);
  }

  /** Gives up what is held back. A fast stream that has fallen silent may only be stalled, so that shows no loss. */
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

  /** The host's clock has been stepped by this much, and later arrivals are on the new one. */
  step(ms: number): void {
    this.flush();
    this.line?.step(ms);
    this.floorMs += ms;
    this.arrivalMs += ms;
    this.lastMs += ms;
  }

  /** When the stream would have begun, at the nominal rate, had this packet not been delayed. */
  private originMs({ arrivalMs, index }: Packet): number {
    return arrivalMs - index * this.rate.periodMs;
  }

  /** Whether the first packets are a backlog that is still draining, from which the line would learn a wrong slope. */
  private startsBehind(packetMs: number): boolean {
    const least = (packets: readonly Packet[]): number =>
      packets.reduce((ms, packet) => Math.min(ms, this.originMs(packet)), Infinity);
    const recent = this.held.findLastIndex(({ arrivalMs }) => arrivalMs <= this.arrivalMs - FIRST_HOLD_MS) + 1;
    const gainedMs = least(this.held.slice(0, recent)) - least(this.held.slice(recent));
    return recent > 0 && gainedMs > packetMs + SLACK_MS_MIN && this.waitedMs < HOLD_MS_MAX;
  }

  /** In bursts, the newest sample of each may be a whole packet old although nothing was lost. */
  private slackMs(line: ArrivalLine, { samples }: Packet): number {
    return Math.max(SLACK_MS_MIN, (this.burstiness > BURSTY ? 1.5 : 0.7) * samples.length * line.periodMs);
  }

  private lateness(line: ArrivalLine, { arrivalMs, index }: Packet): number {
    return arrivalMs - this.floorMs - (index - this.floorIndex) * line.periodMs;
  }

  private isOnTime(line: ArrivalLine, packet: Packet): boolean {
    const { samples, index, arrivalMs } = packet;
    // Over a long wait, an error in the period adds up to a lateness of its own.
    const unwatched = Math.max(0, index - this.floorIndex - Math.max(samples.length, HOLD_MS / line.periodMs));
    if (this.lateness(line, packet) < this.slackMs(line, packet) + 3 * line.periodDeviationMs * unwatched) return true;
    // With one packet to each connection event, a slow sensor misses an event now and then, just as if it had lost a
    // packet. Only the line, which has learnt how often that is, tells the two apart.
    const packetMs = samples.length * this.rate.periodMs;
    const fillsEvents = USUAL_INTERVALS_MS.includes(packetMs);
    return fillsEvents && arrivalMs - line.at(index) < 0.6 * packetMs + 3 * line.deviationMs(index);
  }

  private leastLateness(line: ArrivalLine, packets: readonly Packet[]): number {
    return packets.reduce((least, packet) => Math.min(least, this.lateness(line, packet)), Infinity);
  }

  /** The least lateness of the held packets before the latter half of the wait, and in it. */
  private trend(line: ArrivalLine): [beforeMs: number, nowMs: number] {
    const recent = this.held.findLastIndex(({ arrivalMs }) => arrivalMs < this.arrivalMs - this.holdMs / 2) + 1;
    return [this.leastLateness(line, this.held.slice(0, recent)), this.leastLateness(line, this.held.slice(recent))];
  }

  private decideOnLateness(line: ArrivalLine): void {
    const [beforeMs, nowMs] = this.trend(line);
    const isCatchingUp = nowMs < beforeMs - 1 && this.waitedMs < HOLD_MS_MAX;
    if (isCatchingUp) return;
    // The first of a burst are always late, and a loss that follows them in it is not theirs.
    const burstMs = this.burstiness > BURSTY ? Math.min(nowMs / 2, BURST_MS_MAX) : 0;
    this.release(line, this.held.findLastIndex((packet) => this.lateness(line, packet) < burstMs) + 1);
    this.recordLoss(line);
  }

  /** Which packets were lost cannot be told, so the gap goes before the first that was late. */
  private recordLoss(line: ArrivalLine): void {
    const [first] = this.held;
    if (first === undefined) return;
    const lateMs = this.leastLateness(line, this.held);
    // Times that are ahead of the line are those of a loss that turned out to be none. That is not counted twice.
    const aheadMs = Math.max(0, Math.min(lateMs, this.lastMs - line.at(this.lastIndex) - this.slackMs(line, first)));
    const unit = this.rate.wrapsAt ?? first.samples.length;
    const lost = Math.round((lateMs - aheadMs) / line.periodMs / unit) * unit;
    // With a counter, lateness that is no whole turn of it is the link's.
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
      // What was taken for the earliest was itself delayed.
      line.shift(Math.min(0, arrivalMs - line.at(index)));
      this.holdMs = Math.min(HOLD_MS_MAX, 2 * this.holdMs);
    }
    const creepMs = (index - this.floorIndex) * (2 * line.periodDeviationMs + CREEP_SHARE * line.periodMs);
    this.floorMs = arrivalMs - Math.max(0, lateMs - creepMs);
    this.floorIndex = index;
    line.observe(index, arrivalMs);
  }

  private timeOf(line: ArrivalLine, index: number): number {
    const stepMs = (index - this.lastIndex) * line.periodMs;
    const offMs = line.at(index) - (this.lastMs + stepMs);
    const limitMs = (Math.abs(offMs) > FAR_OFF_MS ? FAR_OFF_SHARE : STEER_SHARE) * stepMs;
    const steerMs = Math.max(-limitMs, Math.min(limitMs, offMs * Math.min(1, stepMs / STEER_MS)));
    this.lastMs = Number.isNaN(this.lastMs) ? line.at(index) : this.lastMs + stepMs + steerMs;
    this.lastIndex = index;
    return this.lastMs;
  }
}

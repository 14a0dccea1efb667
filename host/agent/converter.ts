// Turns the journal's readings into intervals, once the Worker has said what time it is.
// A reading leaves the journal in the transaction that stores its new baseline and its outbox rows.

import { counted } from "../../common/index.js";
import type { SyncClient } from "../../sync/index.js";
import type { Sql } from "../../sync/internal.js";
import { formatInstant, MINUTE_MS, utcText } from "../../sync/internal.js";
import { type AgentEvent, problemEvent, type Report, roughly } from "./events.js";
import type { HostClock } from "./host-clock.js";
import { placeBuckets } from "./intervals/buckets.js";
import { stateAfterClock } from "./intervals/clock-change.js";
import { advanceCounter } from "./intervals/counter.js";
import type { Advance, Count } from "./intervals/counts.js";
import { advanceTotal } from "./intervals/daily-total.js";
import { clockExplaining, type DeviceClock, deviceDay } from "./intervals/device-clock.js";
import { placeWalk } from "./intervals/motion.js";
import { StoredBuckets } from "./store/buckets.js";
import type { BucketsReading, Journal, TimedReading } from "./store/journal.js";
import type { Outbox, SetAside } from "./store/outbox.js";
import type { SourceState, Sources } from "./store/source-states.js";

const READINGS_PER_TRANSACTION = 500;
/** Two clocks that are both right may differ by this much. */
const AGREEMENT_MS = 1000;
const WORTH_SAYING_MS = 2 * MINUTE_MS;

export interface SettlerParts {
  readonly sql: Sql;
  readonly clock: HostClock;
  readonly client: SyncClient;
  readonly journal: Journal;
  readonly outbox: Outbox;
  readonly sources: Sources;
  readonly report: Report;
}

export function setAsideEvent(source: string, { steps, end, reason }: SetAside): AgentEvent {
  const message = `Set aside ${counted(steps, "step")} of ${formatInstant(end, "UTC")}. ${reason}`;
  return problemEvent(source, { code: "SET_ASIDE", message });
}

export class Settler {
  private startedMs = 0;
  private hostErrorMs = 0;
  /** They are reported once what they tell of has been committed. */
  private events: AgentEvent[] = [];

  constructor(private readonly parts: SettlerParts) {}

  /** The true time. Good once `settle` has resolved. */
  nowMs(): number {
    return this.startedMs + this.parts.clock.uptimeMs();
  }

  async settle(signal: AbortSignal): Promise<void> {
    const { sql, journal, report } = this.parts;
    await this.confirmTime(signal);
    for (let more = true; more; ) {
      this.events = [];
      more = sql.transaction(() => {
        const readings = journal.oldest(READINGS_PER_TRANSACTION);
        for (const reading of readings) this.apply(reading);
        journal.forgetEarlierBoots();
        return readings.length === READINGS_PER_TRANSACTION;
      });
      for (const event of this.events) report(event);
    }
  }

  private async confirmTime(signal: AbortSignal): Promise<void> {
    const { clock, client, journal, report } = this.parts;
    // If the Worker cannot be reached, a jump of the wall clock is still noted.
    const askedMs = journal.noteBoot().uptimeMs;
    const workerMs = Date.parse((await client.call("time", {}, { signal })).now);
    const [uptimeMs, wallMs] = [clock.uptimeMs(), clock.wallMs()];
    // The Worker read its clock at some time during the request, so a wall clock that agrees is the finer of the two.
    const agrees = wallMs >= workerMs - AGREEMENT_MS && wallMs <= workerMs + (uptimeMs - askedMs) + AGREEMENT_MS;
    const errorMs = agrees ? 0 : wallMs - workerMs;
    this.startedMs = wallMs - errorMs - uptimeMs;
    journal.confirm(this.startedMs);
    if (Math.abs(errorMs) > WORTH_SAYING_MS && Math.abs(errorMs - this.hostErrorMs) > WORTH_SAYING_MS) {
      report({
        type: "notice",
        message: `This machine's clock is ${aheadOrBehind(errorMs)}. Readings are timed by the Worker's.`,
      });
    }
    this.hostErrorMs = errorMs;
  }

  private apply(timed: TimedReading): void {
    const { journal, sources } = this.parts;
    const { id, source, reading } = timed;
    const atMs = Math.min(timed.atMs, this.nowMs());
    const before = sources.stateOf(source);
    const after = { ...before, ...this.changesBy({ ...timed, atMs }, before) };
    this.noteClock(source, before.clock, after.clock);
    sources.save(source, after, atMs, reading.kind === "heard" ? reading.battery : undefined);
    journal.remove(id);
  }

  private changesBy(
    { source, reading, atMs, boot, bootedAtMs, sure }: TimedReading,
    { clock, total, counter, lastWalk }: SourceState,
  ): SourceState {
    switch (reading.kind) {
      case "heard":
        return {};
      case "clock":
        return stateAfterClock({ clock, total }, reading, atMs, sure);
      case "buckets":
        // Buckets carry their own times, and need only to know the latest that they can have been read at.
        return { clock: this.storeBuckets(source, reading, clock, sure ? atMs : this.nowMs(), sure) };
      case "walk": {
        const placed = placeWalk(reading, { boot, bootedAtMs }, lastWalk);
        this.parts.outbox.add(source, placed.interval, atMs);
        return { lastWalk: placed.lastWalk };
      }
      case "total": {
        const count = { ...reading, atMs: Math.max(atMs, (total?.atMs ?? 0) + 1) };
        return {
          total: this.storeCount(source, count, advanceTotal(total, count, deviceDay(clock, reading.zone, count.atMs))),
        };
      }
      case "counter": {
        const count = { ...reading, atMs: Math.max(atMs, ((counter?.suspect ?? counter)?.atMs ?? 0) + 1) };
        return { counter: this.storeCount(source, count, advanceCounter(counter, count, reading.wrapsAt)) };
      }
    }
  }

  private storeBuckets(
    source: string,
    reading: BucketsReading,
    known: DeviceClock | undefined,
    atMs: number,
    sure: boolean,
  ): DeviceClock {
    const store = new StoredBuckets(this.parts.sql, source);
    // A bucket that has not changed may be from before the clock was put back, and says nothing of the clock now.
    const newest = reading.buckets.findLast(({ key, steps }) => store.get(key)?.steps !== steps);
    const clock = clockExplaining(known, reading, newest, atMs, sure);
    const { changed, setAside } = placeBuckets(store, reading, clock, atMs);
    for (const bucket of changed) this.parts.outbox.addBucket(source, bucket);
    for (const bucket of setAside) this.setAside(source, bucket);
    if (reading.daysAgo === 0 && sure && !clock.wasRight && changed[0]) {
      const message = `It calls ${changed[0].key.slice(0, 10)} today. Its steps are kept under its own dates; check its clock.`;
      this.events.push({ type: "notice", source, message });
    }
    return clock;
  }

  private storeCount<Baseline>(
    source: string,
    { steps, atMs }: Count,
    { baseline, intervals, objection }: Advance<Baseline>,
  ): Baseline | undefined {
    for (const interval of intervals) this.parts.outbox.add(source, interval, atMs);
    // A device that is stuck on nonsense is reported once a day.
    if (objection) {
      this.setAside(source, {
        subject: `count ${utcText(atMs).slice(0, 10)}`,
        start: atMs,
        end: atMs,
        steps,
        reason: objection,
      });
    }
    return baseline;
  }

  private setAside(source: string, steps: SetAside): void {
    if (this.parts.outbox.setAside(source, steps)) this.events.push(setAsideEvent(source, steps));
  }

  private noteClock(source: string, before: DeviceClock | undefined, after: DeviceClock | undefined): void {
    const errorMs = after?.errorMs ?? 0;
    if (Math.abs(errorMs) <= WORTH_SAYING_MS || Math.abs(errorMs - (before?.errorMs ?? 0)) <= WORTH_SAYING_MS) return;
    this.events.push({
      type: "notice",
      source,
      message: `Its clock is about ${aheadOrBehind(errorMs)}. That is allowed for.`,
    });
  }
}

function aheadOrBehind(errorMs: number): string {
  return `${roughly(errorMs)} ${errorMs > 0 ? "ahead" : "behind"}`;
}

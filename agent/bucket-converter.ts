// The part of converter.ts that is for buckets: it runs the rules in intervals/, and queues and reports what they give.

import { DAY_MS } from "../sync/internal.js";
import type { AgentContext } from "./context.js";
import { describeStoppedClock, SET_CLOCK_ADVICE, setAsideEvent } from "./events.js";
import { convertBuckets, newestChangedBucket, stoppedTimeOf } from "./intervals/buckets.js";
import { applyToPeriods, periodOnZone } from "./intervals/clock-periods.js";
import { type DeviceClock, fitsOnlyUtc, inferClock } from "./intervals/device-clock.js";
import { convertHistory } from "./intervals/history.js";
import { BucketStore } from "./store/buckets.js";
import { moveCursorBack } from "./store/cursors.js";
import { checkedBuckets } from "./store/damage.js";
import type { JournalEntry } from "./store/journal.js";
import type { SetAside } from "./store/outbox.js";
import type { BucketsReading, ClockReading, HistoryReading } from "./store/readings.js";
import type { SourceState } from "./store/source-states.js";

export function settingAdvice(reading: JournalEntry["reading"]): string {
  return reading.kind === "buckets" && reading.isLeftAlone ? ` ${SET_CLOCK_ADVICE}` : "";
}

/** Returns the device's clock, as inferred from these buckets. */
export function queueBuckets(
  context: AgentContext,
  { source, atMs, timeConfirmed }: JournalEntry,
  reading: BucketsReading,
  { clock: knownClock, lastReadMs }: SourceState,
): DeviceClock {
  // Buckets have their own times, and the reading's time only limits them. If that is unconfirmed, the
  // present is a safe limit.
  const time = { atMs: timeConfirmed ? atMs : context.trueClock.nowMs(), timeConfirmed, estimateMs: atMs, lastReadMs };
  const store = checkedBuckets(context, source);
  const evidence = newestChangedBucket(store, reading);
  const clock = inferClock(knownClock, reading, evidence, time);
  const seemsUtc = reading.isLeftAlone && reading.daysAgo === 0 && evidence && fitsOnlyUtc(clock, evidence, time);
  const { changed, setAside } = convertBuckets(store, reading, clock, time);
  for (const bucket of changed) context.outbox.addBucket(source, bucket);
  for (const steps of setAside) setStepsAside(context, source, steps);
  const newest = changed.at(-1);
  const stoppedAt = newest && reading.daysAgo === 0 ? stoppedTimeOf(newest) : clock.stoppedAt;
  if (stoppedAt !== undefined && clock.stoppedAt === undefined) {
    context.onEvent({ type: "problem", source, code: "CLOCK_STOPPED", message: describeStoppedClock(stoppedAt) });
  }
  if (reading.daysAgo === 0 && timeConfirmed && !clock.wasRight && stoppedAt === undefined && changed[0]) {
    const message = `It says that today is ${changed[0].key.slice(0, 10)}. Its steps are stored under its own dates. Check its clock.${settingAdvice(reading)}`;
    context.onEvent({ type: "notice", source, message });
  }
  return { ...clock, stoppedAt, ...(seemsUtc && { seemsUtc }) };
}

export function followClock(
  context: AgentContext,
  entry: JournalEntry,
  reading: ClockReading,
  state: SourceState,
): SourceState {
  if (!reading.datesHistory) return {};
  const { periods, rereadFromMs } = applyToPeriods(state.clockPeriods ?? [], reading, entry, context.trueClock.nowMs());
  if (rereadFromMs !== undefined) moveCursorBack(context.sql, entry.source, rereadFromMs);
  return { clockPeriods: periods };
}

export function queueHistory(
  context: AgentContext,
  { source, atMs, timeConfirmed }: JournalEntry,
  reading: HistoryReading,
  { clockPeriods: seen = [] }: SourceState,
): SourceState {
  const latestMs = timeConfirmed ? atMs : context.trueClock.nowMs();
  // A clock that is never read is taken to keep the offset that the zone has now, unless something else sets it.
  const clockPeriods = seen.length > 0 || reading.followsZone ? seen : [periodOnZone(reading.zone, atMs)];
  const store = checkedBuckets(context, source);
  const { changed, setAside } = convertHistory(store, reading, clockPeriods, { atMs, latestMs });
  for (const bucket of changed) context.outbox.addBucket(source, bucket);
  for (const steps of setAside) setStepsAside(context, source, steps);
  return { clockPeriods };
}

/** Once a day, because it reads every old bucket. */
export function tidyBuckets(
  { sql }: AgentContext,
  { source, atMs }: JournalEntry,
  { daysKept }: BucketsReading | HistoryReading,
  { tidiedMs = 0 }: SourceState,
): SourceState {
  if (Math.abs(atMs - tidiedMs) < DAY_MS) return {};
  new BucketStore(sql, source).removeOld(atMs, daysKept);
  return { tidiedMs: atMs };
}

export function setStepsAside({ outbox, onEvent }: AgentContext, source: string, steps: SetAside): void {
  if (outbox.setAside(source, steps)) onEvent(setAsideEvent(source, steps));
}

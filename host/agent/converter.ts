// Moves readings from the journal to the outbox, as intervals. The rules for each kind of reading are in intervals/,
// and those for totals and counters are in sync/counts/.
//
// One transaction removes a reading, stores the source's new baseline and adds the intervals. So a crash can neither
// lose a reading nor convert it twice.

import { StepwireError, sleep } from "../../common/index.js";
import {
  type Count,
  type CountResult,
  convertCounter,
  convertTotalWithPastDays,
  DAY_MS,
  LIMITS,
  utcText,
} from "../../sync/internal.js";
import { lastReadingAfter, skipsReadings } from "./catch-up.js";
import type { AgentContext } from "./context.js";
import {
  type AgentEvent,
  describeClockError,
  describeStoppedClock,
  describeUndatedTotals,
  SET_CLOCK_ADVICE,
  setAsideEvent,
  UTC_CLOCK_NOTICE,
} from "./events.js";
import { convertBuckets, newestChangedBucket, stoppedTimeOf } from "./intervals/buckets.js";
import { applyClockReading } from "./intervals/clock-change.js";
import { applyToPeriods, correctionOf, periodOnZone } from "./intervals/clock-periods.js";
import { type DeviceClock, deviceDay, fitsOnlyUtc, inferClock } from "./intervals/device-clock.js";
import { convertHistory } from "./intervals/history.js";
import { convertMotion } from "./intervals/motion.js";
import { convertWorkoutOf } from "./intervals/workouts.js";
import { BucketStore } from "./store/buckets.js";
import { moveCursorBack } from "./store/cursors.js";
import { checkedBuckets, hasDamagedReading, setAsideDamagedStates, setAsideReading } from "./store/damage.js";
import type { JournalEntry } from "./store/journal.js";
import type { SetAside } from "./store/outbox.js";
import type { BucketsReading, ClockReading, HistoryReading } from "./store/readings.js";
import { loadState, type SourceState, saveState } from "./store/source-states.js";

/** The transactions start small and then double, so that an agent that keeps crashing still gets through a long backlog. */
const READINGS_PER_TRANSACTION = { first: 8, most: 512 };

/** This comes before the Worker's time is judged, because the judge relies on the stored clocks of the devices. */
async function checkDatabase(context: AgentContext, signal: AbortSignal): Promise<void> {
  const { catchUp, trueClock } = context;
  // The ledger may have a copy of a state that was lost.
  if (setAsideDamagedStates(context)) catchUp.reset();
  await catchUp.compareWithLedger(signal).catch(async (error: unknown) => {
    // The time needs no token, and the waiting readings need it before the next reboot.
    const isRefused = error instanceof StepwireError && ["UNAUTHORIZED", "FORBIDDEN"].includes(error.code);
    if (isRefused) await trueClock.synchronize(signal);
    throw error;
  });
}

/** Gets the true time from the Worker, and then converts every reading in the journal. */
export async function convertJournal(context: AgentContext, signal: AbortSignal): Promise<void> {
  const { sql, journal, trueClock, onEvent } = context;
  await checkDatabase(context, signal);
  await trueClock.synchronize(signal);
  // The time has not been judged against a reading that arrives from now on, so that one waits.
  const lastId = journal.lastId();
  const { first, most } = READINGS_PER_TRANSACTION;
  for (let limit = first; ; limit = Math.min(2 * limit, most)) {
    // Events are held back until the changes that they describe have been committed.
    const events: AgentEvent[] = [];
    const inTransaction: AgentContext = { ...context, onEvent: (event) => events.push(event) };
    const cutBy = sql.transaction(() => {
      const { entries, damaged, cutBy } = journal.oldest(limit, lastId);
      for (const row of damaged) setAsideReading(inTransaction, row);
      for (const entry of entries)
        convertEntry(inTransaction, { ...entry, atMs: Math.min(entry.atMs, trueClock.nowMs()) });
      if (cutBy === undefined) journal.boots.removeUnused();
      return cutBy;
    });
    for (const event of events) onEvent(event);
    if (cutBy === undefined) return;
    // Months of minutes take long enough for the links of other devices to time out, and for Ctrl-C to seem ignored.
    if (cutBy === "size") await sleep(0, signal);
  }
}

function settingAdvice(reading: JournalEntry["reading"]): string {
  return reading.kind === "buckets" && reading.isLeftAlone ? ` ${SET_CLOCK_ADVICE}` : "";
}

function convertEntry(context: AgentContext, entry: JournalEntry): void {
  const { sql, journal, onEvent } = context;
  const { id, source, reading, atMs } = entry;
  const before = loadState(sql, source);
  const lastReading = lastReadingAfter(before.lastReading, entry);
  const after = { ...before, ...queueIntervals(context, entry, before), lastReading };
  const error = describeClockError(after.clock?.errorMs ?? 0, before.clock?.errorMs ?? 0);
  if (error && after.clock?.stoppedAt === undefined) {
    const isDrift = reading.kind === "clock" && reading.datesHistory && correctionOf(after.clock?.errorMs ?? 0) === 0;
    const outcome = isDrift ? "Its steps keep the times that it gave them." : "The agent corrects for that.";
    const message = `Its clock is about ${error}. ${outcome}${settingAdvice(reading)}`;
    onEvent({ type: "notice", source, message });
  }
  if (after.clock?.seemsUtc && !before.clock?.seemsUtc) onEvent({ type: "notice", source, message: UTC_CLOCK_NOTICE });
  saveState(sql, source, after, atMs, reading.kind === "heard" ? reading.battery : undefined);
  journal.remove(id);
}

/** Adds the reading's intervals to the outbox, and returns the parts of the source's state that change. */
function queueIntervals(context: AgentContext, entry: JournalEntry, state: SourceState): SourceState {
  const { id, source, reading, atMs } = entry;
  const { clock, total, counter } = state;
  // Counts must stay in order, even if the host's time has been corrected backwards between two of them.
  const laterThan = (previous?: { atMs: number }): number => Math.max(atMs, (previous?.atMs ?? 0) + 1);
  const unsureClock = entry.timeConfirmed ? undefined : entry.bootedAtMs;
  // A damaged reading leaves a gap, although the device was connected.
  const followsDamage = (): boolean => hasDamagedReading(context, source, (state.lastCountId ?? 0) + 1, id - 1);
  switch (reading.kind) {
    case "heard":
      return { lastReadMs: entry.timeConfirmed ? atMs : state.lastReadMs };
    case "clock":
      return { ...applyClockReading(reading, entry, state), ...followClock(context, entry, reading, state) };
    case "buckets":
      return { clock: queueBuckets(context, entry, reading, state), ...tidyBuckets(context, entry, reading, state) };
    case "history":
      return { ...queueHistory(context, entry, reading, state), ...tidyBuckets(context, entry, reading, state) };
    case "walk": {
      const { interval, lastWalk } = convertMotion(reading, entry, state.lastWalk);
      context.outbox.add(source, interval, atMs);
      return { lastWalk };
    }
    case "total": {
      const count = { ...reading, gap: reading.gap || followsDamage(), atMs: laterThan(total), unsureClock };
      // A total needs no baseline: without one, it spans from midnight.
      const baseline = total && skipsReadings(state, total, count) ? undefined : total;
      const result = convertTotalWithPastDays(baseline, state.pastDays, count, (ms) =>
        deviceDay(clock, reading.zone, ms),
      );
      if (result.leftOut) context.onEvent({ type: "notice", source, message: describeUndatedTotals(result.leftOut) });
      return { total: queueCount(context, source, count, result), pastDays: result.pastDays, lastCountId: id };
    }
    case "workout": {
      const count = { ...reading, gap: reading.gap || followsDamage(), atMs: laterThan(state.workout), unsureClock };
      const result = convertWorkoutOf(state, context.catchUp.knownSource(source), count);
      return { workout: queueCount(context, source, count, result), lastCountId: id };
    }
    case "counter": {
      const gap = reading.gap || followsDamage();
      const count = { ...reading, gap, atMs: laterThan(counter?.suspect ?? counter), unsureClock };
      const result = convertCounter(counterBaseline(state, count), count);
      return { counter: queueCount(context, source, count, result), lastCountId: id };
    }
  }
}

/**
 * A rise from an outdated baseline overlaps the steps that the ledger has, so they count once. That fails if the rise is
 * longer than an interval may be. And after a drop, a restart that the ledger knows of could be mistaken for a wrap.
 */
function counterBaseline(state: SourceState, count: Count): SourceState["counter"] {
  const { counter } = state;
  if (counter === undefined || !skipsReadings(state, counter, count)) return counter;
  return count.steps >= counter.steps && count.atMs - counter.atMs <= LIMITS.intervalMs ? counter : undefined;
}

/** Returns the device's clock, as inferred from these buckets. */
function queueBuckets(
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

function followClock(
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

function queueHistory(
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
function tidyBuckets(
  { sql }: AgentContext,
  { source, atMs }: JournalEntry,
  { daysKept }: BucketsReading | HistoryReading,
  { tidiedMs = 0 }: SourceState,
): SourceState {
  if (Math.abs(atMs - tidiedMs) < DAY_MS) return {};
  new BucketStore(sql, source).removeOld(atMs, daysKept);
  return { tidiedMs: atMs };
}

/** Returns the new baseline. */
function queueCount<Baseline>(
  context: AgentContext,
  source: string,
  { steps, atMs }: Count,
  { baseline, intervals, setAsideReason: reason }: CountResult<Baseline>,
): Baseline | undefined {
  for (const interval of intervals) context.outbox.add(source, interval, atMs);
  if (reason) {
    // The subject is the date, so that a device that keeps showing nonsense is reported only once a day.
    const subject = `count ${utcText(atMs).slice(0, 10)}`;
    setStepsAside(context, source, { subject, start: atMs, end: atMs, steps, reason });
  }
  return baseline;
}

function setStepsAside({ outbox, onEvent }: AgentContext, source: string, steps: SetAside): void {
  if (outbox.setAside(source, steps)) onEvent(setAsideEvent(source, steps));
}

// Moves readings from the journal to the outbox, as intervals. The rules for each kind of reading are in intervals/,
// and those for totals and counters are in sync/counts/.
//
// One transaction removes a reading, stores the source's new baseline and adds the intervals. So a crash can neither
// lose a reading nor convert it twice.

import { StepwireError, sleep } from "../common/index.js";
import {
  type Count,
  type CountResult,
  convertCounter,
  convertTotalWithPastDays,
  LIMITS,
  utcText,
} from "../sync/internal.js";
import { withBrowserClock } from "./browser-state.js";
import {
  followClock,
  queueBuckets,
  queueHistory,
  setStepsAside,
  settingAdvice,
  tidyBuckets,
} from "./bucket-converter.js";
import { lastReadingAfter, skipsReadings } from "./catch-up.js";
import type { AgentContext } from "./context.js";
import { type AgentEvent, describeClockError, describeUndatedTotals, UTC_CLOCK_NOTICE } from "./events.js";
import { applyClockReading } from "./intervals/clock-change.js";
import { correctionOf } from "./intervals/clock-periods.js";
import { deviceDay } from "./intervals/device-clock.js";
import { convertMotion } from "./intervals/motion.js";
import { convertWorkoutOf } from "./intervals/workouts.js";
import { hasDamagedReading, setAsideDamagedStates, setAsideReading } from "./store/damage.js";
import type { JournalEntry } from "./store/journal.js";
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

function convertEntry(context: AgentContext, entry: JournalEntry): void {
  const { sql, journal, onEvent } = context;
  const { id, source, reading, atMs } = entry;
  const before = withBrowserClock(loadState(sql, source), context.catchUp.knownSource(source));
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

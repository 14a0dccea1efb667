// What the devices' own clocks say about the time at which a boot of the host started.
//
// A watch shows its time, a MetaWear board shows its uptime, and a ring's newest bucket cannot be in the future. The
// agent knows how each of these clocks stood in confirmed boots, so it can turn what they show into true time.

import type { Bucket } from "../../devices/wearables/index.js";
import { DAY_MS, floorTo, offsetMsOfClock, type Span, type Sql } from "../../sync/internal.js";
import { newestChangedBucket } from "../intervals/buckets.js";
import { applyClockReading } from "../intervals/clock-change.js";
import { trueStartMs } from "../intervals/device-clock.js";
import { BucketStore } from "../store/buckets.js";
import type { JournalEntry } from "../store/journal.js";
import type { BucketsReading, HistoryReading } from "../store/readings.js";
import { loadState, type SourceState } from "../store/source-states.js";

/** One reading of a device's clock, in a boot whose start is in question. */
export interface Sighting {
  readonly source: string;
  readonly boot: number;
  /** If false, the device may have been idle since its newest bucket, and the boot may have started later than shown. */
  readonly isExact: boolean;
  /** True for a part of a long history, which may be of any age. It can refute a time, but never confirm one. */
  readonly mayBeOld: boolean;
  /** When the boot started, if the device's clock still stands as it did before. Undefined if that is not known. */
  readonly ifUnchanged: Span | undefined;
  /** When the boot started, if the device's clock already stood as it does in the latest confirmed boot. */
  readonly ifAsLatest: Span | undefined;
  /** When the boot started, if the device's clock shows the zone's time. */
  readonly ifOnZone: Span | undefined;
}

/** The start of the bucket in which the device believes itself to be, or the earliest that it can be. */
function presentBucket(reading: BucketsReading | HistoryReading): Bucket | undefined {
  const newest = reading.buckets.at(-1);
  if (newest === undefined || reading.kind === "history" || !reading.daysAgo) return newest;
  return { ...newest, clockMs: floorTo(newest.clockMs, DAY_MS) + reading.daysAgo * DAY_MS, lengthMs: 0 };
}

/** The true time of the reading by the device's clock, as `state` knows that clock. Without a state, by the zone. */
function timeShown({ reading }: JournalEntry, state?: SourceState): Span | undefined {
  const spanOf = (start: number, lengthMs = 0): Span => ({ start, end: start + lengthMs });
  const clockAt = (shownMs: number, zone: string): { offsetMs: number; errorMs: number } | undefined => {
    if (state === undefined) return { offsetMs: offsetMsOfClock(shownMs, zone), errorMs: 0 };
    return state.clock?.wasRight ? state.clock : undefined;
  };
  if (reading.kind === "clock" && reading.stage === "read") {
    const clock = clockAt(reading.shownMs, reading.zone);
    return clock && spanOf(trueStartMs({ ...reading, clockMs: reading.shownMs }, clock));
  }
  if (reading.kind === "counter" && reading.boot && state?.counter?.boot?.id === reading.boot.id) {
    return spanOf(state.counter.atMs + reading.boot.uptimeMs - state.counter.boot.uptimeMs);
  }
  if (!("buckets" in reading)) return undefined;
  const bucket = presentBucket(reading);
  const clock = bucket && clockAt(bucket.clockMs, reading.zone);
  return clock && spanOf(trueStartMs(bucket, clock), bucket.lengthMs);
}

/** What the converter will know about the device's clock once it has reached this entry. */
function stateAfter(entry: JournalEntry, state: SourceState): SourceState {
  const { reading, atMs } = entry;
  if (reading.kind === "clock") return { ...state, ...applyClockReading(reading, entry, state) };
  if (reading.kind === "counter") return { ...state, counter: { steps: reading.steps, atMs, boot: reading.boot } };
  return state;
}

/** Keeps only the bucket that is evidence, because the journal may hold more buckets than fit in memory. */
function withNewestChange(sql: Sql, entry: JournalEntry): JournalEntry {
  const { source, reading } = entry;
  if (!("buckets" in reading)) return entry;
  const newest = newestChangedBucket(new BucketStore(sql, source), reading);
  const buckets = newest ? [{ ...newest, key: newest.key ?? "" }] : [];
  return { ...entry, reading: { ...reading, buckets } };
}

/** The sightings among the entries whose time is not confirmed. The entries must be in the order of the journal. */
export function sightingsIn(sql: Sql, entries: Iterable<JournalEntry>): Sighting[] {
  const states = new Map<string, SourceState>();
  const inQuestion: [JournalEntry, SourceState][] = [];
  for (const entry of entries) {
    const state = states.get(entry.source) ?? loadState(sql, entry.source);
    states.set(entry.source, entry.timeConfirmed ? stateAfter(entry, state) : state);
    if (!entry.timeConfirmed) inQuestion.push([withNewestChange(sql, entry), state]);
  }
  return inQuestion.map(([entry, earlierState]) => {
    const { source, boot, reading } = entry;
    const uptimeMs = entry.atMs - entry.bootedAtMs;
    const bootStartBy = (state?: SourceState): Span | undefined => {
      const time = timeShown(entry, state);
      return time && { start: time.start - uptimeMs, end: time.end - uptimeMs };
    };
    return {
      source,
      boot,
      isExact: !("buckets" in reading),
      mayBeOld: reading.kind === "history",
      ifUnchanged: bootStartBy(earlierState),
      ifAsLatest: bootStartBy(states.get(source)),
      ifOnZone: bootStartBy(),
    };
  });
}

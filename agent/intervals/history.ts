// Converts a batch of a long history, which is read from a cursor. clock-periods.ts says where each bucket belongs.
//
// As in buckets.ts, a stored bucket never moves, and a new one gets only time that no other covers. If its own time is
// taken, or is further ahead than the ledger accepts, it gets one millisecond as near to that time as possible.

import type { Bucket } from "../../devices/wearables/index.js";
import { keyOf } from "../../devices/wearables/internal.js";
import { DAY_MS, isPossiblePace, LIMITS, MINUTE_MS } from "../../sync/internal.js";
import type { BucketStore, StoredBucket } from "../store/buckets.js";
import type { SetAside } from "../store/outbox.js";
import type { HistoryReading } from "../store/readings.js";
import { IMPOSSIBLE_PACE } from "./buckets.js";
import { BucketDater, type ClockPeriod, correctionOf, type DatedBucket, HISTORY_DRIFT_MS } from "./clock-periods.js";

/** The minute that is left over has room for the buckets that get one millisecond. */
const AHEAD_MS = LIMITS.aheadMs - MINUTE_MS;

export interface HistoryTime {
  /** When the batch was read. It may be an estimate. */
  readonly atMs: number;
  /** The latest that it can have been read. */
  readonly latestMs: number;
}

type PlacedBucket = Bucket & DatedBucket & { readonly key: string };

/** Buckets that are still in the future were written by a clock that the agent has not seen. The newest is put at the present. */
function dateAll(reading: HistoryReading, periods: readonly ClockPeriod[], latestMs: number): PlacedBucket[] {
  const dater = new BucketDater(periods, reading.zone, latestMs);
  const dated = reading.buckets.map((bucket): PlacedBucket => {
    // Spreading two objects into one makes garbage that V8 collects late, and that raised the agent's peak memory.
    const { clockMs, lengthMs, steps, key = keyOf(clockMs) } = bucket;
    const { slotMs, driftMs, periodFromMs } = dater.date(bucket);
    return { key, clockMs, lengthMs, steps, slotMs, driftMs, periodFromMs };
  });
  const aheadMs = Math.max(...dated.map(({ slotMs }) => slotMs)) - latestMs;
  const errorMs = MINUTE_MS * (1 + Math.ceil(aheadMs / MINUTE_MS));
  return dated.map((each) =>
    each.slotMs > latestMs + HISTORY_DRIFT_MS ? { ...each, slotMs: each.slotMs - errorMs } : each,
  );
}

/**
 * Whether the clock was put back, and the device has written a second bucket with the stored one's key. A higher count
 * alone does not show that, because the device may have added to the first.
 */
function isSecondBucket(stored: StoredBucket, bucket: PlacedBucket, isRepeated: boolean, daysKept: number): boolean {
  const { slotMs, driftMs, lengthMs, periodFromMs, steps } = bucket;
  const hasClockChanged = slotMs > stored.slotMs || periodFromMs >= stored.observedMs;
  if (!hasClockChanged || slotMs - driftMs + lengthMs <= stored.observedMs) return false;
  return steps < stored.steps || isRepeated || slotMs > stored.observedMs + (daysKept + 1) * DAY_MS;
}

/** One report for the whole batch, since a device that shows nonsense may show it in every minute. */
function setAsideTogether(buckets: readonly PlacedBucket[]): SetAside[] {
  const [first, last] = [buckets[0], buckets.at(-1)];
  if (first === undefined || last === undefined) return [];
  const steps = buckets.reduce((sum, each) => sum + each.steps, 0);
  return [
    { subject: first.key, start: first.slotMs, end: last.slotMs + last.lengthMs, steps, reason: IMPOSSIBLE_PACE },
  ];
}

/** Stores the buckets that are new or have grown, and returns them. */
export function convertHistory(
  store: BucketStore,
  reading: HistoryReading,
  periods: readonly ClockPeriod[],
  { atMs, latestMs }: HistoryTime,
): { changed: StoredBucket[]; setAside: SetAside[] } {
  // A clock that drifts ahead has finished buckets in the near future. A bucket that is still growing ends now.
  const finishedMs = (reading.cursorMs ?? 0) - correctionOf(periods.at(-1)?.errorMs ?? 0);
  const limitMs = Math.min(Math.max(latestMs, finishedMs), latestMs + AHEAD_MS);
  const endOf = (slotEndMs: number, start: number): number =>
    Math.max(start + 1, Math.min(slotEndMs, limitMs, store.nextStartMs(start)));
  const observedAt = (end: number): number => Math.max(atMs, Math.min(end, latestMs));
  const changed: StoredBucket[] = [];
  const impossible: PlacedBucket[] = [];
  // Known to be covered. Without this, each bucket of a long collision would search through all before it.
  let covered = { start: 0, end: 0 };
  const buckets = dateAll(reading, periods, latestMs);
  for (const [index, bucket] of buckets.entries()) {
    const { key, clockMs, slotMs, lengthMs, steps } = bucket;
    if (steps < 0 || !isPossiblePace(steps, lengthMs)) {
      impossible.push(bucket);
      continue;
    }
    const stored = store.get(key);
    if (stored && (steps === stored.steps || (stored.lap > 0 && store.hasLap(key, steps)))) continue;
    if (stored === undefined || isSecondBucket(stored, bucket, buckets[index - 1]?.key === key, reading.daysKept)) {
      const wantedMs = Math.min(slotMs, limitMs - 1);
      const start = store.firstFreeMs(wantedMs >= covered.start ? Math.max(wantedMs, covered.end) : wantedMs);
      const [end, lap] = [endOf(slotMs + lengthMs, start), stored ? stored.lap + 1 : 0];
      const observedMs = observedAt(end);
      changed.push({ key, lap, clockMs, slotMs, start, end, steps, earlierSteps: 0, observedMs });
      covered = { start: wantedMs, end };
    } else if (steps > stored.steps) {
      const end = Math.max(stored.end, endOf(stored.slotMs + lengthMs, stored.start));
      changed.push({ ...stored, end, steps, observedMs: Math.max(observedAt(end), stored.observedMs + 1) });
    } else continue;
    store.put(changed.at(-1) as StoredBucket);
  }
  return { changed, setAside: setAsideTogether(impossible) };
}

// Converts history buckets, by giving each one a span of true time.
//
// When a device's clock is changed, two buckets can claim the same time, and the ledger would treat overlapping
// intervals as the same steps. So a bucket keeps the start that it was first given, and a new bucket gets only time
// that no other bucket covers.
//
// A device whose clock has stopped adds all new steps to one bucket. The agent then splits that bucket: each further
// part has only the new steps, and spans the time since the device was last read.

import type { Bucket } from "../../devices/wearables/index.js";
import { type KeyedBucket, keyOf } from "../../devices/wearables/internal.js";
import { DAY_MS, isPossiblePace, LIMITS, minuteText, offsetMsOfClock, utcText } from "../../sync/internal.js";
import type { BucketStore, StoredBucket } from "../store/buckets.js";
import type { SetAside } from "../store/outbox.js";
import type { BucketsReading } from "../store/readings.js";
import { type DeviceClock, type ReadingTime, timeStillTodayMs, trueStartMs } from "./device-clock.js";

export const IMPOSSIBLE_PACE = "No one takes that many steps in so short a time.";

type TimedBucket = KeyedBucket & Pick<StoredBucket, "slotMs">;

/** A bucket that has not changed may be from before the clock was put back, so it is no evidence about the clock now. */
export function newestChangedBucket<Each extends Bucket>(
  store: BucketStore,
  { buckets }: { buckets: readonly Each[] },
): Each | undefined {
  return buckets.findLast(({ key, clockMs, steps }) => store.get(key ?? keyOf(clockMs))?.steps !== steps);
}

export function shownTimeOf(clockMs: number): string {
  return minuteText(utcText(clockMs));
}

/** The time that the device's clock shows, if this is a part of a bucket that was split because the clock has stopped. */
export function stoppedTimeOf({ earlierSteps, clockMs }: StoredBucket): string | undefined {
  return earlierSteps > 0 ? shownTimeOf(clockMs) : undefined;
}

function slotMsOf(bucket: KeyedBucket, { daysKept, zone }: BucketsReading, clock: DeviceClock, atMs: number): number {
  const slotMs = trueStartMs(bucket, clock);
  if (slotMs > atMs - (daysKept + 2) * DAY_MS) return slotMs;
  // The device keeps nothing that old, so this bucket was written before its clock changed. Use the bucket's own date.
  return trueStartMs(bucket, { offsetMs: offsetMsOfClock(bucket.clockMs, zone), errorMs: 0 });
}

/** Whether the device's clock was put back, so that the device has started a new bucket with the stored one's key. */
function isKeyReused(store: BucketStore, stored: StoredBucket, bucket: TimedBucket, daysKept: number): boolean {
  const { slotMs, lengthMs, steps } = bucket;
  if (slotMs <= stored.slotMs || slotMs + lengthMs <= stored.observedMs) return false;
  // If the clock only stopped, with an empty battery, the device continues the same bucket and has no later one.
  const hasLaterBucket = Number.isFinite(store.nextStartMs(stored.start));
  const deviceHasForgottenStored = slotMs > stored.observedMs + (daysKept + 1) * DAY_MS;
  return steps < stored.steps || (hasLaterBucket && deviceHasForgottenStored);
}

/**
 * The next part of the last bucket of the device's "today", if that bucket has grown although its time is long over.
 * Undefined if the clock seems to run.
 */
function nextPart(
  store: BucketStore,
  bucket: KeyedBucket,
  clock: DeviceClock,
  time: ReadingTime,
): StoredBucket | undefined {
  const { atMs, timeConfirmed, lastReadMs = 0 } = time;
  const stored = store.get(bucket.key);
  if (stored === undefined || bucket.steps <= stored.steps) return undefined;
  // A clock that has written a later bucket has not stopped. It has been put back.
  if (Number.isFinite(store.nextStartMs(stored.start))) return undefined;
  const isDayOver = timeConfirmed && atMs >= stored.slotMs + timeStillTodayMs(bucket);
  // A clock that runs, but has never shown the right date, also adds to a bucket of long ago. It does so only briefly.
  const hasStopped = isDayOver && (clock.wasRight || atMs > stored.observedMs + bucket.lengthMs);
  if (stored.earlierSteps === 0 && !hasStopped) return undefined;
  const start = Math.max(stored.end, stored.observedMs, lastReadMs, atMs - LIMITS.intervalMs);
  const end = Math.max(start + 1, atMs);
  const part = { lap: stored.lap + 1, slotMs: start, start, end, observedMs: atMs };
  return { ...stored, ...part, steps: bucket.steps, earlierSteps: stored.steps };
}

/** The bucket to store, or undefined if it has no new steps. */
function updatedBucket(
  store: BucketStore,
  bucket: TimedBucket,
  daysKept: number,
  atMs: number,
): StoredBucket | undefined {
  const { key, clockMs, slotMs, lengthMs, steps } = bucket;
  // A bucket ends with its slot, but not in the future and not inside the next bucket.
  const endOf = (ownSlotMs: number, start: number): number =>
    Math.max(start + 1, Math.min(ownSlotMs + lengthMs, atMs, store.nextStartMs(start)));
  const stored = store.get(key);
  if (steps === (stored?.steps ?? 0)) return undefined;
  if (stored === undefined || isKeyReused(store, stored, bucket, daysKept)) {
    const [start, lap] = [store.firstFreeMs(slotMs), stored ? stored.lap + 1 : 0];
    return { key, lap, clockMs, slotMs, start, end: endOf(slotMs, start), steps, earlierSteps: 0, observedMs: atMs };
  }
  // Steps that were reported once stay counted.
  if (steps < stored.steps) return undefined;
  const end = Math.max(stored.end, endOf(stored.slotMs, stored.start));
  return { ...stored, end, steps, observedMs: Math.max(atMs, stored.observedMs + 1) };
}

/** Stores the buckets that are new or have grown, and returns them. */
export function convertBuckets(
  store: BucketStore,
  reading: BucketsReading,
  clock: DeviceClock,
  time: ReadingTime,
): { changed: StoredBucket[]; setAside: SetAside[] } {
  const { atMs } = time;
  const changed: StoredBucket[] = [];
  const setAside: SetAside[] = [];
  for (const [index, bucket] of reading.buckets.entries()) {
    const { key, steps } = bucket;
    const slotMs = slotMsOf(bucket, reading, clock, atMs);
    const isPresent = reading.daysAgo === 0 && index === reading.buckets.length - 1;
    const part = isPresent ? nextPart(store, bucket, clock, time) : undefined;
    // A bucket that is split holds the steps of many days, so only its new steps are judged.
    const stored = store.get(key);
    const newSteps = steps - (part || stored?.earlierSteps ? (stored?.steps ?? 0) : 0);
    const availableMs = Math.max(bucket.lengthMs, part ? part.end - part.start : 0);
    if (steps < 0 || !isPossiblePace(newSteps, availableMs)) {
      setAside.push({ subject: key, start: slotMs, end: slotMs + bucket.lengthMs, steps, reason: IMPOSSIBLE_PACE });
      continue;
    }
    const untilNextMs = (reading.buckets[index + 1]?.clockMs ?? Number.POSITIVE_INFINITY) - bucket.clockMs;
    const lengthMs = Math.min(bucket.lengthMs, untilNextMs || bucket.lengthMs);
    const updated = part ?? updatedBucket(store, { ...bucket, slotMs, lengthMs }, reading.daysKept, atMs);
    if (updated === undefined) continue;
    store.put(updated);
    changed.push(updated);
  }
  return { changed, setAside };
}

// Converts history buckets, by giving each one a span of true time.
//
// When a device's clock is changed, two buckets can claim the same time, and the ledger would treat overlapping
// intervals as the same steps. So a bucket keeps the start that it was first given, and a new bucket gets only time
// that no other bucket covers.

import type { Bucket } from "../../../devices/internal.js";
import { DAY_MS, offsetMsOfClock } from "../../../sync/internal.js";
import type { BucketStore, StoredBucket } from "../store/buckets.js";
import type { SetAside } from "../store/outbox.js";
import type { BucketsReading } from "../store/readings.js";
import { type DeviceClock, trueStartMs } from "./device-clock.js";

/** Three times a sprinter's pace. It is also Google Fit's limit. */
const IMPOSSIBLE_STEPS_PER_MS = 10 / 1000;
/** The agent remembers a bucket for this much longer than the device does. */
const EXTRA_RETENTION_MS = 32 * DAY_MS;

type TimedBucket = Bucket & Pick<StoredBucket, "slotMs">;

function slotMsOf(bucket: Bucket, { daysKept, zone }: BucketsReading, clock: DeviceClock, atMs: number): number {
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
    return { key, lap, clockMs, slotMs, start, end: endOf(slotMs, start), steps, observedMs: atMs };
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
  atMs: number,
): { changed: StoredBucket[]; setAside: SetAside[] } {
  const changed: StoredBucket[] = [];
  const setAside: SetAside[] = [];
  for (const [index, bucket] of reading.buckets.entries()) {
    const { key, steps } = bucket;
    const slotMs = slotMsOf(bucket, reading, clock, atMs);
    if (steps < 0 || steps > bucket.lengthMs * IMPOSSIBLE_STEPS_PER_MS) {
      const reason = "No one takes that many steps in so short a time.";
      setAside.push({ subject: key, start: slotMs, end: slotMs + bucket.lengthMs, steps, reason });
      continue;
    }
    const untilNextMs = (reading.buckets[index + 1]?.clockMs ?? Number.POSITIVE_INFINITY) - bucket.clockMs;
    const lengthMs = Math.min(bucket.lengthMs, untilNextMs || bucket.lengthMs);
    const updated = updatedBucket(store, { ...bucket, slotMs, lengthMs }, reading.daysKept, atMs);
    if (updated === undefined) continue;
    store.put(updated);
    changed.push(updated);
  }
  store.removeOlderThan(atMs - reading.daysKept * DAY_MS - EXTRA_RETENTION_MS);
  return { changed, setAside };
}

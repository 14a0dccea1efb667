// A device's history buckets, given their place in true time.
//
// The ledger takes overlapping intervals for the same steps, and a changed clock can make two buckets claim the
// same time. So a bucket keeps the place that it was first given, and a new one takes only what is free.

import type { Bucket } from "../../../devices/internal.js";
import { DAY_MS, offsetMsOfClock } from "../../../sync/internal.js";
import type { StoredBucket, StoredBuckets } from "../store/buckets.js";
import type { BucketsReading } from "../store/journal.js";
import type { SetAside } from "../store/outbox.js";
import { type DeviceClock, slotMsOf } from "./device-clock.js";

/** Three times a sprinter's pace, and Google Fit's limit. */
const IMPOSSIBLE_STEPS_PER_MS = 10 / 1000;
/** How much longer than the device the agent remembers a bucket. */
const REMEMBERED_MS = 32 * DAY_MS;

interface SlottedBucket extends Bucket {
  /** Its start in true time. */
  readonly slotMs: number;
}

export interface Placement {
  readonly changed: StoredBucket[];
  readonly setAside: SetAside[];
}

function slotMsIn(bucket: Bucket, { daysKept, zone }: BucketsReading, clock: DeviceClock, atMs: number): number {
  const slotMs = slotMsOf(bucket, clock);
  if (slotMs > atMs - (daysKept + 2) * DAY_MS) return slotMs;
  // It is older than anything that the clock as it now runs can have written.
  return slotMsOf(bucket, { offsetMs: offsetMsOfClock(bucket.clockMs, zone), errorMs: 0 });
}

/** Whether the clock has been put back, and the device has begun this slot again from nothing. */
function isBegunAgain(store: StoredBuckets, stored: StoredBucket, bucket: SlottedBucket, daysKept: number): boolean {
  const { slotMs, lengthMs, steps } = bucket;
  if (slotMs <= stored.slotMs || slotMs + lengthMs <= stored.observedMs) return false;
  // A clock that merely stood still, with a flat battery, has made no later bucket.
  const movedOn = Number.isFinite(store.nextStartMs(stored.start));
  return steps < stored.steps || (movedOn && slotMs > stored.observedMs + (daysKept + 1) * DAY_MS);
}

/** The bucket as it is now to be stored, or undefined if there is nothing new in it. */
function revise(store: StoredBuckets, bucket: SlottedBucket, daysKept: number, atMs: number): StoredBucket | undefined {
  const { key, clockMs, slotMs, lengthMs, steps } = bucket;
  const endOf = (ownSlotMs: number, start: number): number =>
    Math.max(start + 1, Math.min(ownSlotMs + lengthMs, atMs, store.nextStartMs(start)));
  const stored = store.get(key);
  if (steps === (stored?.steps ?? 0)) return undefined;
  if (stored === undefined || isBegunAgain(store, stored, bucket, daysKept)) {
    const [start, lap] = [store.firstFreeMs(slotMs), stored ? stored.lap + 1 : 0];
    return { key, lap, clockMs, slotMs, start, end: endOf(slotMs, start), steps, observedMs: atMs };
  }
  // Steps are not untaken.
  if (steps < stored.steps) return undefined;
  const end = Math.max(stored.end, endOf(stored.slotMs, stored.start));
  return { ...stored, end, steps, observedMs: Math.max(atMs, stored.observedMs + 1) };
}

/** The reading's buckets are in order of time. */
export function placeBuckets(
  store: StoredBuckets,
  reading: BucketsReading,
  clock: DeviceClock,
  atMs: number,
): Placement {
  const placement: Placement = { changed: [], setAside: [] };
  for (const [index, bucket] of reading.buckets.entries()) {
    const { key, steps } = bucket;
    const slotMs = slotMsIn(bucket, reading, clock, atMs);
    if (steps < 0 || steps > bucket.lengthMs * IMPOSSIBLE_STEPS_PER_MS) {
      placement.setAside.push({
        subject: key,
        start: slotMs,
        end: slotMs + bucket.lengthMs,
        steps,
        reason: "No one takes that many in so short a time.",
      });
      continue;
    }
    const untilNextMs = (reading.buckets[index + 1]?.clockMs ?? Number.POSITIVE_INFINITY) - bucket.clockMs;
    const lengthMs = Math.min(bucket.lengthMs, untilNextMs || bucket.lengthMs);
    const revised = revise(store, { ...bucket, slotMs, lengthMs }, reading.daysKept, atMs);
    if (revised === undefined) continue;
    store.put(revised);
    placement.changed.push(revised);
  }
  store.forgetUnchangedSince(atMs - reading.daysKept * DAY_MS - REMEMBERED_MS);
  return placement;
}

// A device's history buckets, given their place in true time.
//
// The ledger takes overlapping intervals for the same steps, and a changed clock can make two buckets claim the
// same time. So a bucket keeps the place that it was first given, and a new one takes only what is free.

import type { Bucket } from "../../../devices/readings.js";
import { DAY_MS, offsetMsOfClock } from "../../../sync/days.js";
import type { StoredBucket, StoredBuckets } from "../store/buckets.js";
import type { BucketsReading } from "../store/journal.js";
import type { SetAside } from "../store/outbox.js";
import { type DeviceClock, slotMsOf } from "./device-clock.js";

/** Three times a sprinter's pace, and Google Fit's limit. */
const STEPS_PER_MS_MAX = 10 / 1000;
/** How much longer than the device the agent remembers a bucket. */
const REMEMBERED_MS = 32 * DAY_MS;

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

/** The bucket as it is now to be stored, or undefined if there is nothing new in it. */
function revise(
  store: StoredBuckets,
  { key, steps, lengthMs }: Bucket,
  slotMs: number,
  atMs: number,
): StoredBucket | undefined {
  const endOf = (ownSlotMs: number, start: number): number =>
    Math.max(start + 1, Math.min(ownSlotMs + lengthMs, atMs, store.nextStartMs(start)));
  const stored = store.get(key);
  if (steps === (stored?.shown ?? 0)) return undefined;
  if (stored === undefined) {
    const start = store.firstFreeMs(slotMs);
    return { key, slotMs, start, end: endOf(slotMs, start), shown: steps, banked: 0, observedMs: atMs };
  }
  const observedMs = Math.max(atMs, stored.observedMs + 1);
  if (steps > stored.shown) {
    return { ...stored, end: Math.max(stored.end, endOf(stored.slotMs, stored.start)), shown: steps, observedMs };
  }
  // Steps are not untaken. But if the clock has been put back, the device has begun this slot again from nothing.
  const begunAgain = slotMs > stored.slotMs && slotMs + lengthMs > stored.observedMs;
  return begunAgain ? { ...stored, shown: steps, banked: stored.banked + stored.shown, observedMs } : undefined;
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
    if (steps < 0 || steps > bucket.lengthMs * STEPS_PER_MS_MAX) {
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
    const revised = revise(
      store,
      { ...bucket, lengthMs: Math.min(bucket.lengthMs, untilNextMs || bucket.lengthMs) },
      slotMs,
      atMs,
    );
    if (revised === undefined) continue;
    store.put(revised);
    placement.changed.push(revised);
  }
  store.forgetUnchangedSince(atMs - reading.daysKept * DAY_MS - REMEMBERED_MS);
  return placement;
}

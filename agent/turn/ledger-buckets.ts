// Rebuilds a source's stored buckets from the intervals that the ledger has. It is the reverse of `Outbox.addBucket`.

import { keyOf } from "../../devices/wearables/internal.js";
import type { Interval } from "../../sync/index.js";
import { shownTimeOf } from "../intervals/buckets.js";
import type { StoredBucket } from "../store/buckets.js";

/** Undefined for an interval that is no bucket, such as one from an import. */
function bucketOf(interval: Interval): StoredBucket | undefined {
  const [, key = "", number = "1"] = /^(\S+)(?: #(\d+))?$/.exec(interval.key ?? "") ?? [];
  const clockMs = Date.parse(`${key}Z`);
  if (Number.isNaN(clockMs) || keyOf(clockMs) !== key) return undefined;
  const [start, end, observedMs] = [
    Date.parse(interval.start),
    Date.parse(interval.end),
    Date.parse(interval.observedAt),
  ];
  const { steps } = interval;
  return { key, lap: Number(number) - 1, clockMs, slotMs: start, start, end, steps, earlierSteps: 0, observedMs };
}

/** `intervals` are oldest first. The parts of a bucket from one of the `stoppedTimes` add up to the device's count. */
export function bucketsOfIntervals(intervals: readonly Interval[], stoppedTimes: readonly string[]): StoredBucket[] {
  const stepsByKey = new Map<string, number>();
  return intervals.flatMap((interval) => {
    const bucket = bucketOf(interval);
    if (bucket === undefined || !stoppedTimes.includes(shownTimeOf(bucket.clockMs))) return bucket ?? [];
    const earlierSteps = stepsByKey.get(bucket.key) ?? 0;
    stepsByKey.set(bucket.key, earlierSteps + bucket.steps);
    return { ...bucket, earlierSteps, steps: earlierSteps + bucket.steps };
  });
}

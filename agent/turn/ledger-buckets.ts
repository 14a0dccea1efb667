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

/**
 * Buckets that overlap would count only once. That can happen if a ring's clock is only estimated: an agent does not see
 * the browser's buckets, and may give their time to others. This shortens the earlier of each pair, and returns the
 * buckets that it has changed. `buckets` are oldest first.
 */
export function separated(buckets: readonly StoredBucket[]): StoredBucket[] {
  const starts: number[] = [];
  for (const { start } of buckets) starts.push(Math.max(start, (starts.at(-1) ?? Number.NEGATIVE_INFINITY) + 1));
  return buckets.flatMap((bucket, index) => {
    const [start = bucket.start, nextMs = Number.POSITIVE_INFINITY] = starts.slice(index, index + 2);
    const end = Math.max(start + 1, Math.min(bucket.end, nextMs));
    // The new version wins over the stored one, but not over a later count.
    return start === bucket.start && end === bucket.end
      ? []
      : { ...bucket, start, end, observedMs: bucket.observedMs + 1 };
  });
}

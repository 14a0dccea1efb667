// The readings that the journal holds. They are stored as JSON, which is a released format: do not rename a key or a value.
//
// A reading carries the settings needed to convert it, because the configuration may change while the reading waits.

import type { Bucket } from "../../devices/wearables/index.js";
import type { KeyedBucket } from "../../devices/wearables/internal.js";
import type { DeviceBoot, PastTotals } from "../../sync/internal.js";

export type Reading =
  | BucketsReading
  | HistoryReading
  | TotalReading
  | CounterReading
  | WorkoutReading
  | MotionReading
  | ClockReading
  | HeartbeatReading;

export interface BucketsReading {
  readonly kind: "buckets";
  /** In order of time, and without the empty ones. */
  readonly buckets: readonly KeyedBucket[];
  /** The day that was requested, if the device's history is requested by the day. */
  readonly daysAgo: number | undefined;
  /** How many past days the device holds. */
  readonly daysKept: number;
  readonly zone: string;
  /** Whether something else, such as a phone app, keeps the device's clock on local time. */
  readonly followsZone: boolean;
  /** Whether the user has said that the clock is on UTC. */
  readonly isUtc?: boolean | undefined;
  /** Whether the agent could set the clock, and the user has said nothing that explains it. */
  readonly isLeftAlone?: boolean | undefined;
}

/** A part of a long history, from a device that is read from a cursor. */
export interface HistoryReading extends Pick<BucketsReading, "daysKept" | "zone" | "followsZone"> {
  readonly kind: "history";
  /** In order of time, and without the empty ones. */
  readonly buckets: readonly Bucket[];
  readonly cursorMs?: number | undefined;
}

export interface CountReading {
  readonly steps: number;
  /** True if the agent was not listening for all of the time since the previous reading, and may have missed changes. */
  readonly gap: boolean;
}

export interface TotalReading extends CountReading {
  readonly kind: "total";
  readonly pastTotals?: PastTotals | undefined;
  readonly zone: string;
}

export interface CounterReading extends CountReading {
  readonly kind: "counter";
  readonly wrapsAt: number;
  readonly boot?: DeviceBoot | undefined;
}

export interface WorkoutReading extends CountReading {
  readonly kind: "workout";
  readonly seconds?: number | undefined;
  readonly isMoving?: boolean | undefined;
}

/** Steps counted in raw motion. A step is confirmed some seconds after it was taken, so the reading has its own times. */
export interface MotionReading {
  readonly kind: "walk";
  readonly steps: number;
  readonly firstUptimeMs: number;
  readonly lastUptimeMs: number;
}

export type ClockReading = {
  readonly kind: "clock";
  readonly zone: string;
  /** True if the device has buckets, and not a running count. */
  readonly datesHistory?: boolean | undefined;
} & (
  | /** "setting" is stored before the command, and "set" after it. A crash can leave only the first. */
  { readonly stage: "setting" | "set" } /** `shownMs` is the date and time that the clock showed, read as UTC. */
  | { readonly stage: "read"; readonly shownMs: number; readonly utcOffsetMinutes?: number | undefined }
);

/** Says that the device answered, so that a day without steps is not mistaken for a dead device. */
interface HeartbeatReading {
  readonly kind: "heard";
  readonly battery?: number | undefined;
}

// The agent's model of a device's clock: shown time = true time + offsetMs + errorMs.
//
// Most of these clocks have no zone. They keep the offset that was last written to them, through daylight saving and
// travel, and they may lose the time when the battery is flat. A clock that cannot be read is inferred from buckets.

import type { KeyedBucket } from "../../devices/wearables/internal.js";
import {
  DAY_MS,
  type DeviceDay,
  dateAt,
  floorTo,
  HOUR_MS,
  MINUTE_MS,
  offsetMsAt,
  QUARTER_MS,
  spanOfDay,
} from "../../sync/internal.js";
import type { BucketsReading, ClockReading } from "../store/readings.js";

/** A difference this small is ordinary drift. The ledger accepts times up to five minutes ahead. */
export const DRIFT_MS = 3 * MINUTE_MS;
/** For this long after midnight, a clock may still show the previous date without being judged wrong. */
const LAG_MS = 3 * HOUR_MS;
const SET_EVERY_MS = 7 * DAY_MS;

export interface DeviceClock {
  /** The UTC offset that the agent wrote to the clock, or else the zone's offset when the device was first read. */
  readonly offsetMs: number;
  /** How far ahead the clock is, apart from that offset. */
  readonly errorMs: number;
  /** Whether the agent has ever read or set the clock, or has seen it show the right date. */
  readonly wasRight: boolean;
  /** When the agent last set the clock. */
  readonly setAtMs?: number | undefined;
  /** When the agent last read or set the clock. Undefined if that time is only an estimate. */
  readonly seenMs?: number | undefined;
  /** True if the agent sent the command to set the clock at `seenMs`, and does not know whether it worked. */
  readonly beingSet?: true | undefined;
  /** The date and time that the clock shows, while it stands still. */
  readonly stoppedAt?: string | undefined;
  /** True once the user has been told that the clock seems to be on UTC. */
  readonly seemsUtc?: true | undefined;
}

export function trueStartMs(
  bucket: Pick<KeyedBucket, "clockMs" | "utcOffsetMinutes">,
  { offsetMs, errorMs }: Pick<DeviceClock, "offsetMs" | "errorMs">,
): number {
  const { clockMs, utcOffsetMinutes } = bucket;
  return clockMs - (utcOffsetMinutes === undefined ? offsetMs : utcOffsetMinutes * MINUTE_MS) - errorMs;
}

/** For how long after the bucket's start a running clock may still say that the bucket is from today. */
export function timeStillTodayMs({ clockMs }: KeyedBucket): number {
  return floorTo(clockMs, DAY_MS) + DAY_MS - clockMs + LAG_MS;
}

/** A clock that was set to the zone's time at `atMs`. */
export function correctClock(zone: string, atMs: number): DeviceClock {
  return { offsetMs: offsetMsAt(atMs, zone), errorMs: 0, wasRight: true, setAtMs: atMs };
}

/** A clock that showed `shownMs` at `atMs`. It is not wrong for stating another offset than the zone's. */
export function measuredClock(
  known: DeviceClock | undefined,
  { shownMs, utcOffsetMinutes, zone }: ClockReading & { stage: "read" },
  atMs: number,
): DeviceClock {
  const offsetMs = offsetMsAt(atMs, zone);
  const utcMs = trueStartMs({ clockMs: shownMs, utcOffsetMinutes }, { offsetMs, errorMs: 0 });
  const errorMs = MINUTE_MS * Math.round((utcMs - atMs) / MINUTE_MS);
  return { ...known, offsetMs, errorMs, wasRight: true };
}

export function hasMoved(before: DeviceClock, after: DeviceClock): boolean {
  return Math.abs(after.offsetMs + after.errorMs - before.offsetMs - before.errorMs) > DRIFT_MS;
}

export interface ReadingTime {
  /** Without `timeConfirmed`, this is only the latest possible time. */
  readonly atMs: number;
  readonly timeConfirmed: boolean;
  /** The host's best guess. */
  readonly estimateMs: number;
  /** When the device was read before this, if that is known. */
  readonly lastReadMs: number | undefined;
}

/**
 * Infers the clock from the newest bucket that has changed. That bucket cannot be in the future, and cannot be older
 * than the day for which the device returned it.
 */
export function inferClock(
  known: DeviceClock | undefined,
  reading: BucketsReading,
  newest: KeyedBucket | undefined,
  { atMs, timeConfirmed, estimateMs, lastReadMs }: ReadingTime,
): DeviceClock {
  const offsetMs = offsetMsAt(atMs, reading.zone);
  const zoneClock: DeviceClock = { wasRight: false, ...known, offsetMs, errorMs: 0 };
  // An error that was inferred under another offset only made up for that offset.
  const kept = reading.isUtc && known?.offsetMs !== 0 ? zoneClock : (known ?? zoneClock);
  const expected = reading.followsZone ? { ...kept, offsetMs } : kept;
  if (newest === undefined) return expected;
  const isDayKnown = reading.daysAgo !== undefined && timeConfirmed;
  const daysAgoMs = (reading.daysAgo ?? 0) * DAY_MS;
  const earliestMs = timeConfirmed ? atMs : (lastReadMs ?? Number.NEGATIVE_INFINITY);
  const aheadMs = (clock: DeviceClock): number => trueStartMs(newest, clock) - atMs;
  const isTooOld = (clock: DeviceClock): boolean =>
    reading.daysAgo !== undefined && trueStartMs(newest, clock) + daysAgoMs + timeStillTodayMs(newest) <= earliestMs;
  // The clock is unchanged, or someone has corrected it, or someone has set it to the zone's present offset.
  const candidates = [expected, { ...expected, errorMs: 0 }, zoneClock];
  const fitting = candidates.find((clock) => aheadMs(clock) <= DRIFT_MS && !isTooOld(clock));
  if (fitting) return { ...fitting, wasRight: fitting.wasRight || isDayKnown };
  // A device that has never shown the right date may have been unused for long, so its history may really be that old.
  if (aheadMs(expected) < 0 && !expected.wasRight) return expected;
  // The clock is wrong. Choose the error that puts this bucket at the present time of day, on the requested day.
  const startMs = Math.max(earliestMs, estimateMs) - daysAgoMs;
  const extraErrorMs = Math.ceil((trueStartMs(newest, expected) - startMs) / QUARTER_MS) * QUARTER_MS;
  return { ...expected, errorMs: expected.errorMs + extraErrorMs };
}

/**
 * Whether the bucket that has just changed can be from the time since the last read by UTC, and cannot by the clock's
 * offset. The agent only reports this, since a clock that is wrong by some hours looks the same.
 */
export function fitsOnlyUtc({ offsetMs }: DeviceClock, newest: KeyedBucket, time: ReadingTime): boolean {
  const { atMs, timeConfirmed, lastReadMs = Number.NEGATIVE_INFINITY } = time;
  const fits = (clockOffsetMs: number): boolean => {
    const startMs = trueStartMs(newest, { offsetMs: clockOffsetMs, errorMs: 0 });
    return startMs <= atMs + DRIFT_MS && startMs + newest.lengthMs + QUARTER_MS >= lastReadMs;
  };
  return timeConfirmed && fits(0) && !fits(offsetMs);
}

/** If the clock is unknown, assumes that the device shows the zone's time. */
export function deviceDay(clock: DeviceClock | undefined, zone: string, atMs: number): DeviceDay {
  if (clock === undefined) {
    const date = dateAt(atMs, zone);
    return { ...spanOfDay(date, zone), date: Date.parse(date) / DAY_MS };
  }
  const aheadMs = clock.offsetMs + clock.errorMs;
  const date = Math.floor((atMs + aheadMs) / DAY_MS);
  return { start: date * DAY_MS - aheadMs, end: (date + 1) * DAY_MS - aheadMs, date };
}

export function needsSetting(clock: DeviceClock | undefined, zone: string, nowMs: number): boolean {
  if (clock?.setAtMs === undefined) return true;
  // Reading a clock that states its offset also updates `offsetMs`, so the offset at the last setting counts too.
  const hasOtherOffset = [clock.offsetMs, offsetMsAt(clock.setAtMs, zone)].some((ms) => ms !== offsetMsAt(nowMs, zone));
  return clock.errorMs !== 0 || hasOtherOffset || nowMs - clock.setAtMs >= SET_EVERY_MS;
}

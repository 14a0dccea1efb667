// What a device's clock shows, compared with the true time.
//
// Most have no zone. They keep the offset last written to them through daylight saving and travel, and
// may lose the time altogether with their battery. One that cannot be read is judged by its buckets.

import type { Bucket } from "../../../devices/internal.js";
import {
  DAY_MS,
  dateAt,
  floorTo,
  HOUR_MS,
  MINUTE_MS,
  offsetMsAt,
  QUARTER_MS,
  type Span,
  spanOfDay,
} from "../../../sync/internal.js";
import type { BucketsReading } from "../store/journal.js";

/** A clock this little ahead has only drifted. The ledger takes five minutes. */
const DRIFT_MS = 3 * MINUTE_MS;
/** A clock may be this far behind before its date gives it away. */
const LAG_MS = 3 * HOUR_MS;
const SET_AGAIN_MS = 7 * DAY_MS;

export interface DeviceClock {
  /** The offset that was written to it, or else the zone's when it was first read. */
  readonly offsetMs: number;
  /** How far ahead it is beyond that. */
  readonly errorMs: number;
  /** Whether it has ever been known to show the right date. */
  readonly wasRight: boolean;
  readonly setAtMs?: number | undefined;
  /** When it was last read or set, unless the host's time was only a guess then. */
  readonly seenMs?: number | undefined;
  /** Whether a command to set it went out at that time, which may or may not have worked. */
  readonly beingSet?: true | undefined;
}

/** The bucket's start in true time. */
export function slotMsOf(
  { clockMs, utcOffsetMinutes }: Bucket,
  { offsetMs, errorMs }: Pick<DeviceClock, "offsetMs" | "errorMs">,
): number {
  return clockMs - (utcOffsetMinutes === undefined ? offsetMs : utcOffsetMinutes * MINUTE_MS) - errorMs;
}

export function clockOnZone(zone: string, atMs: number): DeviceClock {
  return { offsetMs: offsetMsAt(atMs, zone), errorMs: 0, wasRight: true, setAtMs: atMs };
}

export function clockShowing(known: DeviceClock | undefined, shownMs: number, zone: string, atMs: number): DeviceClock {
  const offsetMs = offsetMsAt(atMs, zone);
  const errorMs = MINUTE_MS * Math.round((shownMs - atMs - offsetMs) / MINUTE_MS);
  return { ...known, offsetMs, errorMs, wasRight: true };
}

export function hasMoved(before: DeviceClock, after: DeviceClock): boolean {
  return Math.abs(after.offsetMs + after.errorMs - before.offsetMs - before.errorMs) > DRIFT_MS;
}

/**
 * The clock that best explains the newest bucket to have changed: it cannot lie in the future, and it cannot be
 * of an earlier day than the device says. `sure` is whether `atMs` is known, or only a bound.
 */
export function clockExplaining(
  known: DeviceClock | undefined,
  reading: BucketsReading,
  newest: Bucket | undefined,
  atMs: number,
  sure: boolean,
): DeviceClock {
  const offsetMs = offsetMsAt(atMs, reading.zone);
  const onZone: DeviceClock = { wasRight: false, ...known, offsetMs, errorMs: 0 };
  const clock = known === undefined ? onZone : reading.followsZone ? { ...known, offsetMs } : known;
  if (newest === undefined) return clock;
  const dated = reading.daysAgo !== undefined && sure;
  const agoMs = dated ? reading.daysAgo * DAY_MS : 0;
  const aheadMs = (candidate: DeviceClock): number => slotMsOf(newest, candidate) - atMs;
  const restOfDayMs = floorTo(newest.clockMs, DAY_MS) + DAY_MS - newest.clockMs;
  const fits = (candidate: DeviceClock): boolean =>
    aheadMs(candidate) <= DRIFT_MS && (!dated || aheadMs(candidate) + agoMs + restOfDayMs + LAG_MS > 0);
  const fitting = [clock, { ...clock, errorMs: 0 }, onZone].find(fits);
  if (fitting) return { ...fitting, wasRight: fitting.wasRight || dated };
  // A device that has never shown the right date may have lain in a drawer, and its history may be as old as it says.
  if (aheadMs(clock) < 0 && !clock.wasRight) return clock;
  return { ...clock, errorMs: clock.errorMs + Math.ceil((aheadMs(clock) + agoMs) / QUARTER_MS) * QUARTER_MS };
}

/** From the device's last midnight to its next. */
export interface DeviceDay extends Span {
  /** Its own date, in days since 1970. */
  readonly date: number;
}

/** A device whose clock cannot be read is taken to keep the zone's. */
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
  return clock.errorMs !== 0 || clock.offsetMs !== offsetMsAt(nowMs, zone) || nowMs - clock.setAtMs >= SET_AGAIN_MS;
}

// How a device's clock has stood over time, for dating a long history.
//
// A clock's present error says nothing about the day before yesterday. So the agent remembers the periods in which it
// saw the clock unchanged, and corrects each bucket by the period in which that bucket can have been written. A bucket
// from before the first period keeps its own time.

import type { Bucket } from "../../devices/wearables/index.js";
import { DAY_MS, MINUTE_MS, offsetMsAt, QUARTER_MS, ZoneClock } from "../../sync/internal.js";
import type { JournalEntry } from "../store/journal.js";
import type { ClockReading } from "../store/readings.js";

/** An error up to this size is drift. It is not corrected, so that minutes stay where the device has them. */
export const HISTORY_DRIFT_MS = 10 * MINUTE_MS;
/** Two measurements of an unchanged clock differ by less than this. */
export const CLOCK_CHANGE_MS = 20_000;
/** A correction never puts a bucket further back than this. */
const HISTORY_MS_MAX = 366 * DAY_MS;
const UTC_OFFSET_MS_MAX = 56 * QUARTER_MS;
const PERIODS_KEPT = 8;

/** A time in which the clock showed the true time + offsetMs + errorMs. */
export interface ClockPeriod {
  /** When the agent first and last saw the clock like this. */
  readonly fromMs: number;
  readonly toMs: number;
  /** Set if the agent has since seen it only while the true time was unknown. The clock may have changed at any time after this. */
  readonly sureToMs?: number | undefined;
  readonly offsetMs: number;
  readonly errorMs: number;
}

export interface DatedBucket {
  /** Where the bucket belongs. */
  readonly slotMs: number;
  /** The part of the clock's error that was left in `slotMs`. */
  readonly driftMs: number;
  /** When the agent first saw the clock as it stood for this bucket. */
  readonly periodFromMs: number;
}

export function correctionOf(errorMs: number): number {
  return Math.abs(errorMs) <= HISTORY_DRIFT_MS ? 0 : MINUTE_MS * Math.round(errorMs / MINUTE_MS);
}

/** A clock that showed the zone's time at `atMs`. */
export function periodOnZone(zone: string, atMs: number): ClockPeriod {
  return { fromMs: atMs, toMs: atMs, offsetMs: offsetMsAt(atMs, zone), errorMs: 0 };
}

function measuredPeriod(reading: ClockReading & { stage: "read" }, atMs: number): ClockPeriod {
  const { shownMs, zone, utcOffsetMinutes } = reading;
  // A clock with no zone is taken to be in the zone that it fits best, so that the agent's own zone does not matter.
  const nearestMs = QUARTER_MS * Math.round((shownMs - atMs) / QUARTER_MS);
  const likelyMs = Math.abs(nearestMs) <= UTC_OFFSET_MS_MAX ? nearestMs : offsetMsAt(atMs, zone);
  const offsetMs = utcOffsetMinutes === undefined ? likelyMs : utcOffsetMinutes * MINUTE_MS;
  return { fromMs: atMs, toMs: atMs, offsetMs, errorMs: shownMs - atMs - offsetMs };
}

/** If the time of the reading is only an estimate, the clock is taken to be unchanged wherever that is possible. */
function periodSeen(reading: ClockReading, entry: JournalEntry, last: ClockPeriod | undefined, nowMs: number) {
  if (reading.stage !== "read") return periodOnZone(reading.zone, entry.atMs);
  const period = measuredPeriod(reading, entry.atMs);
  const errorMs = last?.errorMs ?? 0;
  const atMs = entry.atMs + period.errorMs - errorMs;
  const mayBeUnchanged = atMs >= (last?.toMs ?? nowMs - HISTORY_MS_MAX) && atMs <= nowMs;
  return !entry.timeConfirmed && mayBeUnchanged ? { ...period, fromMs: atMs, toMs: atMs, errorMs } : period;
}

/**
 * The periods after the clock was read or set. If it has gone back, `rereadFromMs` is the earliest time by that clock
 * that a new bucket can have.
 */
export function applyToPeriods(
  periods: readonly ClockPeriod[],
  reading: ClockReading,
  entry: JournalEntry,
  nowMs: number,
): { periods: readonly ClockPeriod[]; rereadFromMs?: number | undefined } {
  if (reading.stage === "setting") return { periods };
  const last = periods.at(-1);
  const seen = periodSeen(reading, entry, last, nowMs);
  if (last === undefined) return { periods: [seen] };
  const changeMs = seen.errorMs - last.errorMs;
  if (Math.abs(changeMs) < CLOCK_CHANGE_MS && seen.offsetMs === last.offsetMs) {
    const sureToMs = entry.timeConfirmed ? undefined : (last.sureToMs ?? last.toMs);
    return { periods: periods.with(-1, { ...last, toMs: Math.max(last.toMs, seen.toMs), sureToMs }) };
  }
  const hasGoneBack = Math.min(changeMs, changeMs + seen.offsetMs - last.offsetMs) <= -CLOCK_CHANGE_MS;
  const earliestMs = (last.sureToMs ?? last.toMs) + seen.errorMs - Math.max(0, last.offsetMs - seen.offsetMs);
  return { periods: [...periods, seen].slice(-PERIODS_KEPT), rereadFromMs: hasGoneBack ? earliestMs : undefined };
}

/** Dates the buckets of one batch, which was read at `latestMs` at the latest. */
export class BucketDater {
  private readonly zoneClock: ZoneClock;
  /** The first one stands for all time before the agent saw the clock. */
  private readonly periods: readonly (ClockPeriod & { readonly isOnZone: boolean })[];

  constructor(
    seen: readonly ClockPeriod[],
    zone: string,
    private readonly latestMs: number,
  ) {
    this.zoneClock = new ZoneClock(zone);
    const known = seen.map((each) => ({ ...each, isOnZone: each.offsetMs === this.zoneClock.offsetAt(each.fromMs) }));
    const never = Number.NEGATIVE_INFINITY;
    this.periods = [{ offsetMs: 0, isOnZone: true, ...known[0], fromMs: never, toMs: never, errorMs: 0 }, ...known];
  }

  /** The result is in the future if no known state of the clock explains the bucket. */
  date(bucket: Bucket): DatedBucket {
    const index = this.indexOfPeriod(bucket);
    const { errorMs, fromMs } = this.periods[index] as ClockPeriod;
    const driftMs = errorMs - correctionOf(errorMs);
    return { slotMs: this.startBy(index, bucket) + driftMs, driftMs, periodFromMs: fromMs };
  }

  private indexOfPeriod(bucket: Bucket): number {
    const { periods } = this;
    const newest = periods.findLastIndex((_, index) => this.isPossible(index, bucket));
    if (newest < 0) return this.indexForUnexplained(bucket);
    const [period, previous] = [periods[newest], periods[newest - 1]];
    if (period === undefined || previous === undefined) return 0;
    // Between two periods either may have applied. A time that was right is likelier than one that was wrong.
    const endBy = (index: number): number => this.startBy(index, bucket) + bucket.lengthMs;
    const isBetween = endBy(newest) <= period.fromMs && endBy(newest - 1) > previous.toMs;
    const isBetter = Math.abs(previous.errorMs) < Math.abs(period.errorMs);
    return isBetween && isBetter && this.isPossible(newest - 1, bucket) ? newest - 1 : newest;
  }

  /**
   * The host's own time may have been wrong when it saw a period, so that no period seems to fit. A bucket then keeps its
   * time, unless that is years ago and a correction makes it recent.
   */
  private indexForUnexplained(bucket: Bucket): number {
    const ageBy = (index: number): number => this.latestMs - this.startBy(index, bucket);
    if (ageBy(0) <= HISTORY_MS_MAX) return 0;
    const recent = this.periods.findLastIndex((_, index) => ageBy(index) >= 0 && ageBy(index) <= HISTORY_MS_MAX);
    return Math.max(0, recent);
  }

  /** A period may have begun at any time after the one before it was last seen, and lasted until the next was seen. */
  private isPossible(index: number, bucket: Bucket): boolean {
    const { periods, latestMs } = this;
    const startMs = this.startBy(index, bucket);
    const afterMs = Math.max(periods[index - 1]?.toMs ?? Number.NEGATIVE_INFINITY, latestMs - HISTORY_MS_MAX);
    const untilMs = Math.min(periods[index + 1]?.fromMs ?? latestMs, latestMs);
    return startMs + bucket.lengthMs > afterMs - CLOCK_CHANGE_MS && startMs <= untilMs + CLOCK_CHANGE_MS;
  }

  /** The bucket's true start, if it was written in this period. */
  private startBy(index: number, { clockMs, lengthMs, utcOffsetMinutes }: Bucket): number {
    const { fromMs, offsetMs, errorMs, isOnZone } = this.periods[index] as BucketDater["periods"][number];
    if (utcOffsetMinutes !== undefined) return clockMs - utcOffsetMinutes * MINUTE_MS - errorMs;
    const startMs = clockMs - offsetMs - errorMs;
    // A clock that was found on the zone's time has probably followed its daylight saving until then.
    const isBefore = index === 0 || startMs + lengthMs <= fromMs;
    return isOnZone && isBefore ? this.zoneClock.instantsOf(clockMs - errorMs)[0] : startMs;
  }
}

// Updates the state after a device's clock was read or set, so that the date of the daily total follows that clock.
//
// A watch resets when its clock runs through midnight, but not when someone moves the clock past midnight. If the agent
// mistook a moved clock for a new day, it would count the whole total again.

import type { JournalEntry } from "../store/journal.js";
import type { ClockReading } from "../store/readings.js";
import type { SourceState } from "../store/source-states.js";
import { correctClock, type DeviceClock, deviceDay, hasMoved, measuredClock } from "./device-clock.js";

/** The date of the total by the clock's new setting: yesterday if a midnight reset is expected, and otherwise today. */
function dateByNewClock(totalDate: number, oldClock: DeviceClock, newClock: DeviceClock, zone: string): number {
  const [thenMs, nowMs] = [oldClock.seenMs, newClock.seenMs];
  // If either time is only an estimate, the clock that has moved may be the host's.
  if (thenMs === undefined || nowMs === undefined || !hasMoved(oldClock, newClock)) return totalDate;
  const dateBy = (clock: DeviceClock, atMs: number): number => deviceDay(clock, zone, atMs).date;
  const today = dateBy(newClock, nowMs);
  const resetWasExpected = totalDate < dateBy(oldClock, thenMs);
  // If the agent set the clock, the new setting has applied ever since. If someone else did, the moment is unknown, and
  // so a midnight counts only if it has passed by both settings.
  const midnightHasPassed =
    dateBy(newClock, thenMs) < today && (oldClock.beingSet || totalDate < dateBy(oldClock, nowMs));
  return resetWasExpected || midnightHasPassed ? today - 1 : today;
}

/** Returns the parts of the state that change. */
export function applyClockReading(
  reading: ClockReading,
  { atMs, timeConfirmed }: JournalEntry,
  { clock: known, total }: SourceState,
): SourceState {
  const { zone } = reading;
  if (reading.stage === "setting") return { clock: known && { ...known, seenMs: atMs, beingSet: true } };
  const clock: DeviceClock = {
    ...(reading.stage === "read" ? measuredClock(known, reading, atMs) : correctClock(zone, atMs)),
    seenMs: timeConfirmed ? atMs : undefined,
    beingSet: undefined,
  };
  if (total === undefined) return { clock };
  const oldClock = known ?? { ...correctClock(zone, total.atMs), seenMs: total.atMs };
  return { clock, total: { ...total, date: dateByNewClock(total.date, oldClock, clock, zone) } };
}

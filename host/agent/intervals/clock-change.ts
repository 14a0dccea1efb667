// What a reading or a setting of a device's clock means for its daily total.
//
// A watch resets when its clock runs through midnight, and not when it is moved past it. So a clock that has been
// moved must not pass for a new day, or the whole total would count again.

import type { ClockReading } from "../store/journal.js";
import type { SourceState } from "../store/source-states.js";
import type { TotalBaseline } from "./daily-total.js";
import { clockOnZone, clockShowing, type DeviceClock, deviceDay, hasMoved } from "./device-clock.js";

function dateAfter({ date }: TotalBaseline, before: DeviceClock, after: DeviceClock, zone: string): number {
  const [sinceMs, nowMs] = [before.seenMs, after.seenMs];
  // If the host's own time was a guess, it may be the host's clock that has moved.
  if (sinceMs === undefined || nowMs === undefined || !hasMoved(before, after)) return date;
  const dateBy = (clock: DeviceClock, atMs: number): number => deviceDay(clock, zone, atMs).date;
  const today = dateBy(after, nowMs);
  // When someone else moved it is not known, so a midnight counts only if it has passed by both clocks.
  const passed = dateBy(after, sinceMs) < today && (before.beingSet || date < dateBy(before, nowMs));
  return passed || date < dateBy(before, sinceMs) ? today - 1 : today;
}

/** `sure` is whether `atMs` is known, or only a guess. */
export function stateAfterClock(
  { clock: known, total }: SourceState,
  reading: ClockReading,
  atMs: number,
  sure: boolean,
): SourceState {
  const { zone } = reading;
  if (reading.stage === "setting") return { clock: known && { ...known, seenMs: atMs, beingSet: true } };
  const clock: DeviceClock = {
    ...(reading.stage === "read" ? clockShowing(known, reading.shownMs, zone, atMs) : clockOnZone(zone, atMs)),
    seenMs: sure ? atMs : undefined,
    beingSet: undefined,
  };
  if (total === undefined) return { clock };
  const before = known ?? { ...clockOnZone(zone, total.atMs), seenMs: total.atMs };
  return { clock, total: { ...total, date: dateAfter(total, before, clock, zone) } };
}

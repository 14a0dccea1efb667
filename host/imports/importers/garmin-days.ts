// Turns one day of a Garmin's readings into intervals. Walking and running each have their own total since midnight, and
// a day may be spread over several files.
//
// If a file is missing, the next total also has that file's steps, and an earlier import may have stored them. So such a
// rise gets no interval of its own. The day gets one more interval, from midnight, with all its steps, and the ledger
// adds only what the others lack.

import { isPossiblePace, MINUTE_MS, type Span, stepsOfTotals } from "../../../sync/internal.js";
import type { DayPart } from "../held-days.js";
import type { RecordSet } from "../record-set.js";

export interface GarminReading {
  readonly activity: number;
  readonly total: number;
  readonly atMs: number;
  /** The start of the stretch of activity that it ends. */
  readonly sinceMs: number;
}

/** What one file has of a day. */
export interface GarminDay {
  /** The watch's midnight. */
  readonly startMs: number;
  /** The time that the file covers. */
  readonly fromMs: number;
  untilMs: number;
  readings: GarminReading[];
}

type Reading = GarminReading & { readonly set: RecordSet; readonly source: number };
type Rise = Reading & { readonly steps: number };

/** The times that no file covers. The days must be sorted. */
function gapsIn(days: readonly GarminDay[], startMs: number): Span[] {
  let coveredMs = startMs;
  return days.flatMap(({ fromMs, untilMs }) => {
    const gap = { start: coveredMs, end: fromMs };
    coveredMs = Math.max(coveredMs, untilMs);
    return gap.end - gap.start > MINUTE_MS ? [gap] : [];
  });
}

/** By activity, and then in order of time. Of several readings for one time, the largest is kept. */
function readingsIn(parts: readonly DayPart<GarminDay>[]): Reading[] {
  return parts
    .flatMap(({ set, part }) => part.readings.map((reading) => ({ ...reading, set, source: reading.activity })))
    .sort((a, b) => a.activity - b.activity || a.atMs - b.atMs || b.total - a.total || a.sinceMs - b.sinceMs)
    .filter(({ activity, atMs }, index, all) => all[index - 1]?.activity !== activity || all[index - 1]?.atMs !== atMs);
}

/** `timed` has the rises whose time is known, in order, with both activities of one instant added up. */
function risesOf(
  readings: readonly Reading[],
  dayStartMs: number,
  gaps: readonly Span[],
): { timed: Rise[]; total: number } {
  const timed = new Map<number, Rise>();
  let total = 0;
  let previous: Reading | undefined;
  const outcomes = stepsOfTotals(readings, (reading) => ({ steps: reading.total, atMs: reading.atMs, dayStartMs }));
  for (const { row, steps = 0, kind } of outcomes) {
    const previousMs = previous?.activity === row.activity ? previous.atMs : dayStartMs;
    if (kind === "impossible" || (kind === "first" && !isPossiblePace(steps, row.atMs - dayStartMs))) {
      row.set.setAsideTotal(row.atMs, row.total);
      continue;
    }
    previous = row;
    total += steps;
    if (steps === 0 || gaps.some(({ start, end }) => previousMs <= start && end <= row.atMs)) continue;
    const other = timed.get(row.atMs);
    timed.set(row.atMs, { ...(other ?? row), steps: steps + (other?.steps ?? 0) });
  }
  return { timed: [...timed.values()].sort((a, b) => a.atMs - b.atMs), total };
}

export function combineDay(parts: readonly DayPart<GarminDay>[]): void {
  const readings = readingsIn(parts);
  if (readings.length === 0) return;
  const days = parts.map(({ part }) => part).sort((a, b) => a.fromMs - b.fromMs);
  const { startMs } = days[0] as GarminDay;
  const { timed, total } = risesOf(readings, startMs, gapsIn(days, startMs));
  let [stored, storedUntilMs] = [0, startMs];
  for (const { set, sinceMs, atMs, steps } of timed) {
    const start = Math.max(storedUntilMs, sinceMs < atMs ? sinceMs : atMs - MINUTE_MS);
    if (start >= atMs || !isPossiblePace(steps, atMs - start)) continue;
    set.addInterval(start, atMs, steps);
    [stored, storedUntilMs] = [stored + steps, atMs];
  }
  const last = readings.reduce((latest, reading) => (reading.atMs > latest.atMs ? reading : latest));
  if (stored < total) last.set.addInterval(startMs, last.atMs, total);
}

// Most exports hold the same steps in several forms. This chooses one form for each day, and never adds forms up.

import type { RecordSet } from "./record-set.js";

/** Whether `a` is better than `b` on this day. */
function replaces(a: RecordSet, b: RecordSet, day: number): boolean {
  const { rank: rankA = 0, device: deviceA } = a.traits;
  const { rank: rankB = 0, device: deviceB } = b.traits;
  // One device never replaces another, but an app's merged steps replace those of every device.
  if (deviceA !== undefined && deviceA !== deviceB) return false;
  if (deviceA === deviceB && a.hasDayTotals !== b.hasDayTotals) {
    const [total, detail] = a.hasDayTotals ? [a, b] : [b, a];
    const lacksSteps = (detail.days.get(day) ?? 0) < (total.days.get(day) ?? 0);
    if (lacksSteps && rankA !== rankB) return a === total;
  }
  return rankA < rankB;
}

/** Fills in each set's `replacedBy`. */
export function chooseDays(sets: readonly RecordSet[]): void {
  const rivalsOn = new Map<string, { day: number; rivals: RecordSet[] }>();
  for (const set of sets) {
    if (set.traits.rank === undefined) continue;
    for (const day of set.days.keys()) {
      const id = `${set.traits.family} ${day}`;
      const entry = rivalsOn.get(id) ?? { day, rivals: [] };
      entry.rivals.push(set);
      rivalsOn.set(id, entry);
    }
  }
  for (const { day, rivals } of rivalsOn.values()) {
    // The worst set is checked first. A set that was replaced cannot replace another, so one always remains.
    const remaining = new Set(rivals.sort((a, b) => (a.traits.rank ?? 0) - (b.traits.rank ?? 0)));
    for (const set of rivals.toReversed()) {
      const better = [...remaining].find((rival) => replaces(rival, set, day));
      if (better === undefined) continue;
      set.replacedBy.set(day, better);
      remaining.delete(set);
    }
  }
}

// Most exports hold the same steps in several forms. This chooses one form for each day, and never adds forms up.

import type { RecordSet } from "./record-set.js";

/** Whether `a` is better than `b` on this day. */
function replaces(a: RecordSet, b: RecordSet, day: number): boolean {
  const { rank: rankA = 0, device: deviceA } = a.traits;
  const { rank: rankB = 0, device: deviceB } = b.traits;
  // One device never replaces another, but an app's merged steps replace those of every device.
  if (deviceA !== undefined && deviceA !== deviceB) return false;
  // The other set may have a walk that this device missed. If both are kept, the ledger merges them.
  if (a.traits.standing === "one device") return rankA < rankB && a.hasSameRecords(b, day);
  if (deviceA === deviceB && (rankA < rankB ? a : b).traits.standing === "partial") {
    const [stepsA, stepsB] = [a.days.get(day) ?? 0, b.days.get(day) ?? 0];
    if (rankA !== rankB && stepsA !== stepsB) return stepsA > stepsB;
  }
  if (deviceA === deviceB && a.hasDayTotals !== b.hasDayTotals) {
    const [total, detail] = a.hasDayTotals ? [a, b] : [b, a];
    const lacksSteps = (detail.days.get(day) ?? 0) < (total.days.get(day) ?? 0);
    if (lacksSteps && rankA !== rankB) return a === total;
  }
  return rankA < rankB;
}

/** Where a set that an app's total has replaced adds up to exactly that total, its detail is taken after all. */
function preferDetail(total: RecordSet, candidates: readonly RecordSet[], day: number): void {
  const detail = candidates.find(
    ({ hasDayTotals, daysPastMidnight, traits, replacedBy, days }) =>
      !hasDayTotals &&
      !daysPastMidnight.has(day) &&
      !traits.running &&
      days.get(day) === total.days.get(day) &&
      replacedBy.get(day) === total,
  );
  if (detail === undefined) return;
  detail.replacedBy.delete(day);
  for (const set of candidates) if (set === total || set.replacedBy.get(day) === total) set.replacedBy.set(day, detail);
}

/** Fills in each set's `replacedBy`. */
export function chooseDays(sets: readonly RecordSet[]): void {
  const candidatesByDay = new Map<string, { day: number; candidates: RecordSet[] }>();
  for (const set of sets) {
    if (set.traits.rank === undefined) continue;
    for (const day of set.days.keys()) {
      const id = `${set.traits.family} ${day}`;
      const entry = candidatesByDay.get(id) ?? { day, candidates: [] };
      entry.candidates.push(set);
      candidatesByDay.set(id, entry);
    }
  }
  for (const { day, candidates } of candidatesByDay.values()) {
    // The worst set is checked first. A set that was replaced cannot replace another, so one always remains.
    const remaining = new Set(candidates.sort((a, b) => (a.traits.rank ?? 0) - (b.traits.rank ?? 0)));
    for (const set of candidates.toReversed()) {
      const better = [...remaining].find((other) => replaces(other, set, day));
      if (better === undefined) continue;
      set.replacedBy.set(day, better);
      remaining.delete(set);
    }
    for (const set of remaining) if (set.traits.standing === "total") preferDetail(set, candidates, day);
  }
}

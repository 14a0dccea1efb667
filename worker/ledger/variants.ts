// Ledgers that differ a little from the stored one. They let a change be compared with what was, or will be.

import { overlap, type Span } from "../../sync/internal.js";
import { dayOf, type StoredDay } from "./day-rows.js";
import type { Source } from "./sources.js";
import type { Entry } from "./validate.js";

export interface Variant {
  keeps(source: Source, entry: Entry): boolean;
  /** True only if it keeps every interval of this stored day. The day then need not be parsed. */
  keepsAll(source: Source, stored: StoredDay): boolean;
  /** The intervals that are not stored, and that start on this UTC day. */
  adds?(source: Source, day: number): readonly Entry[];
}

/** A version of an interval that an upload added, or replaced. */
export type Change = Entry & { readonly isReplaced?: true };

/** The ledger as it was before an upload made these changes to the source. */
export function beforeChanges(source: Source, changes: readonly Change[]): Variant {
  const textOf = ({ start, end, key }: Entry): string => `${start} ${end} ${key}`;
  const added = new Set<string>();
  const replaced = new Map<number, Entry[]>();
  for (const change of changes) {
    const day = dayOf(change.start);
    if (!change.isReplaced) added.add(textOf(change));
    // One upload may add a version and then replace it. That version was not there before.
    else if (!added.delete(textOf(change))) replaced.set(day, [...(replaced.get(day) ?? []), change]);
  }
  const changedDays = new Set(changes.map(({ start }) => dayOf(start)));
  return {
    keeps: ({ id }, entry) => id !== source.id || !added.has(textOf(entry)),
    keepsAll: ({ id }, { day }) => id !== source.id || !changedDays.has(day),
    adds: ({ id }, day) => (id === source.id && replaced.get(day)) || [],
  };
}

/** The ledger as it will be once the source's intervals that overlap the span are erased. */
export function afterErasing(source: Source, span: Span): Variant {
  const keeps = ({ id }: Source, stored: Span): boolean => id !== source.id || !overlap(stored, span);
  return { keeps, keepsAll: keeps };
}

/** A ledger with only the intervals that overlap the span. */
export function onlyOverlapping(span: Span): Variant {
  return {
    keeps: (_, entry) => overlap(entry, span),
    keepsAll: (_, { start, end }) => start >= span.start && end <= span.end,
  };
}

// Loads every day of the ledger, for the totals and records of all time.
//
// A query has a limited number of buckets, so the history is read a year at a time. Cloudflare bills the rows that are
// read, so only the recent days are read again when the page reloads its data. An older part is kept until its sources change.

import { addDays, type Breakdown, HOUR_MS } from "../../../sync/internal.js";
import { dateIn, monthStart } from "../dates.js";
import type { Overview } from "../overview.js";
import { sum } from "./statistics.js";

/** The sources' ranges do not show a change in the middle of one, such as an import that fills a gap. */
const KEPT_MS = HOUR_MS;

interface Range {
  readonly from: string;
  readonly to: string;
}

const kept = new Map<string, { key: string; untilMs: number; part: Breakdown }>();

/** Call this after changing past steps. */
export function forgetHistory(): void {
  kept.clear();
}

function yearsOf({ from, to }: Range): Range[] {
  if (from > to) return [];
  const end = `${from.slice(0, 4)}-12-31`;
  return [{ from, to: end < to ? end : to }, ...yearsOf({ from: addDays(end, 1), to })];
}

function joined(parts: readonly Breakdown[]): Breakdown {
  const names = new Set(parts.flatMap(({ sources }) => sources.map(({ name }) => name)));
  const sources = [...names].map((name) => {
    const own = parts.map(({ sources }) => sources.find((source) => source.name === name));
    const total = (key: "steps" | "overlap" | "excluded"): number => sum(own.map((source) => source?.[key] ?? 0));
    const buckets = parts.flatMap(({ buckets }, index) => own[index]?.buckets ?? buckets.map(() => 0));
    return { name, steps: total("steps"), overlap: total("overlap"), excluded: total("excluded"), buckets };
  });
  return { total: sum(parts.map(({ total }) => total)), buckets: parts.flatMap(({ buckets }) => buckets), sources };
}

/** Resolves to a bucket for each day, from the first day of any source until today. */
export async function loadHistory(
  { account: { id, zone }, sources, today }: Pick<Overview, "account" | "sources" | "today">,
  read: (range: Range) => Promise<Breakdown>,
): Promise<Breakdown> {
  const spans = sources.flatMap(({ name, excluded, firstAt, lastAt }) =>
    firstAt && lastAt ? { name, excluded, from: dateIn(firstAt, zone), to: dateIn(lastAt, zone) } : [],
  );
  const first = [today.date, ...spans.map(({ from }) => from)].sort()[0] as string;
  const lastMonth = monthStart(today.date, -1);
  const parts: Breakdown[] = [];
  for (const year of yearsOf({ from: first, to: addDays(lastMonth, -1) })) {
    const inYear = spans
      .filter(({ from, to }) => from <= year.to && to >= year.from)
      .map(({ name, excluded, from, to }) => [name, excluded, from > year.from && from, to < year.to && to]);
    const key = JSON.stringify([id, zone, year, inYear]);
    let entry = kept.get(year.to);
    if (entry?.key !== key || entry.untilMs <= Date.now()) {
      entry = { key, untilMs: Date.now() + KEPT_MS, part: await read(year) };
      kept.set(year.to, entry);
    }
    parts.push(entry.part);
  }
  return joined([...parts, await read({ from: parts.length > 0 ? lastMonth : first, to: today.date })]);
}

// Totals with each source's part: the steps credited to it, and its steps that overlap other intervals.

import {
  type Breakdown,
  credit,
  LIMITS,
  type Period,
  type Report,
  type Span,
  share,
  spanAround,
} from "../../sync/internal.js";
import type { Ledger } from "./ledger.js";
import { reportsFor } from "./overlaps.js";
import type { Source } from "./sources.js";
import { bucketsOf, stepsAnswer, totals, windowsOf } from "./totals.js";

type CreditedReport = Report & { readonly reported: number };

const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

export function breakdown(ledger: Ledger, sources: readonly Source[], span: Span, by: Period, zone: string): Breakdown {
  const buckets = bucketsOf(span, by, zone, LIMITS.bucketsPerQuery);
  const counted = sources.filter(({ excluded }) => !excluded);
  const tallies = new Map(counted.map(({ name }) => [name, { counts: [] as number[], overlap: 0 }]));
  for (const window of windowsOf(buckets)) {
    const reports = reportsFor(ledger, counted, spanAround(window));
    const credited = credit(reports.map((report) => ({ ...report, reported: report.steps }))) as CreditedReport[];
    for (const [name, tally] of tallies) {
      const own = credited.filter(({ source }) => source === name);
      // Overlapping steps are spread over time like credited steps, so they too are whole numbers that
      // add up over any range.
      const uncredited = own.map((report) => ({ ...report, steps: report.reported - report.steps }));
      tally.counts.push(...share(own, window));
      tally.overlap += sum(share(uncredited, window));
    }
  }
  const parts = sources.map((source) => {
    const { counts = buckets.map(() => 0), overlap = 0 } = tallies.get(source.name) ?? {};
    const excluded = source.excluded ? totals(ledger, [source], span, by, zone).total : 0;
    return { name: source.name, steps: sum(counts), overlap, excluded, buckets: counts };
  });
  const counts = buckets.map((_, index) => sum(parts.map((part) => part.buckets[index] as number)));
  return {
    ...stepsAnswer(buckets, counts, zone),
    sources: parts.filter(({ steps, overlap, excluded }) => steps + overlap + excluded > 0),
  };
}

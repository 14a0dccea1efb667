// The totals again, with the source that each step is credited to, and what was claimed twice.

import type { Breakdown, Period, Span } from "../../sync/internal.js";
import { credit, LIMITS, type Report, share } from "../../sync/internal.js";
import { spanAround } from "./day-rows.js";
import type { Ledger } from "./ledger.js";
import type { Source } from "./sources.js";
import { bucketsOf, stepsAnswer, totals, windowsOf } from "./totals.js";

const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

export function breakdown(ledger: Ledger, sources: readonly Source[], span: Span, by: Period, zone: string): Breakdown {
  const buckets = bucketsOf(span, by, zone, LIMITS.bucketsPerQuery);
  const counted = sources.filter(({ excluded }) => !excluded);
  const tallies = new Map(counted.map(({ name }) => [name, { counts: [] as number[], overlap: 0 }]));
  for (const window of windowsOf(buckets)) {
    const claims = ledger.claims(spanAround(window), counted).map((claim) => ({ ...claim, claimed: claim.steps }));
    const credited = credit(claims) as (Report & { claimed: number })[];
    for (const [name, tally] of tallies) {
      const own = credited.filter(({ source }) => source === name);
      // Shared by time like the credit itself, so that it too is whole and adds up over any cut.
      const uncredited = own.map((report) => ({ ...report, steps: report.claimed - report.steps }));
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

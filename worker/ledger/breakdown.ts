// Totals with each source's part: the steps credited to it, and its steps that overlap other intervals.

import { type Breakdown, HOUR_MS, LIMITS, type Period, type Span, share, spanAround } from "../../sync/internal.js";
import type { Ledger } from "./ledger.js";
import { creditsIn } from "./overlaps.js";
import type { Source } from "./sources.js";
import { bucketsOf, stepsAnswer, totals, windowsOf } from "./totals.js";

const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

/** An hourly bucket is two hours long when the clocks go back. A longer interval does not say when its steps were taken. */
const isLong = ({ start, end }: Span): boolean => end - start > 2 * HOUR_MS;

export function breakdown(ledger: Ledger, sources: readonly Source[], span: Span, by: Period, zone: string): Breakdown {
  const buckets = bucketsOf(span, by, zone, LIMITS.bucketsPerQuery);
  const counted = sources.filter(({ excluded }) => !excluded);
  const tallies = new Map(
    counted.map(({ name }) => [name, { counts: [] as number[], spread: [] as number[], overlap: 0 }]),
  );
  for (const window of windowsOf(buckets)) {
    const credited = creditsIn(ledger, counted, spanAround(window));
    for (const [name, tally] of tallies) {
      const own = credited.filter(({ source }) => source === name);
      // Overlapping steps are spread over time like credited steps, so they too are whole numbers that
      // add up over any range.
      const uncredited = own.map((report) => ({ ...report, steps: report.reported - report.steps }));
      tally.counts.push(...share(own, window));
      if (by === "hour") tally.spread.push(...share(own.filter(isLong), window));
      tally.overlap += sum(share(uncredited, window));
    }
  }
  const parts = sources.map((source) => {
    const none = buckets.map(() => 0);
    const { counts = none, spread = none, overlap = 0 } = tallies.get(source.name) ?? {};
    const excluded = source.excluded ? totals(ledger, [source], span, by, zone).total : 0;
    return {
      name: source.name,
      steps: sum(counts),
      overlap,
      excluded,
      buckets: counts,
      ...(by === "hour" && { spread }),
    };
  });
  const counts = buckets.map((_, index) => sum(parts.map((part) => part.buckets[index] as number)));
  return {
    ...stepsAnswer(buckets, counts, zone),
    sources: parts.filter(({ steps, overlap, excluded }) => steps + overlap + excluded > 0),
  };
}

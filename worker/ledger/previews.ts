// What a deletion or a new zone would do, so that the user can see it first. Nothing here changes an interval.

import {
  DAY_MS,
  type Output,
  type Report,
  type Span,
  share,
  spanAround,
  utcText,
  ZoneClock,
} from "../../sync/internal.js";
import { creditBlock } from "./chains.js";
import type { Ledger } from "./ledger.js";
import { creditedIn, WINDOW_MS } from "./overlaps.js";
import { ReportReader } from "./report-reader.js";
import { blocksOf, type Carry } from "./snapshots.js";
import { hasDailyTotals, SHORTEST_DAY_MS, type Source } from "./sources.js";
import { onlyOverlapping } from "./variants.js";

/** The time in which every one of the clocks shows this date. `day` counts from 1970. */
function spanOfDate(day: number, ...clocks: ZoneClock[]): Span {
  const start = Math.max(...clocks.map((clock) => clock.instantsOf(day * DAY_MS)[0]));
  const end = Math.min(...clocks.map((clock) => clock.instantsOf((day + 1) * DAY_MS)[0]));
  return { start, end };
}

function stepsIn(reports: readonly Report[], span: Span): number {
  return span.end > span.start ? (share(reports, [span])[0] as number) : 0;
}

/** Adds up `count` for each day of each batch of reports. */
function tally(
  batches: Iterable<readonly Report[]>,
  clock: ZoneClock,
  count: (reports: readonly Report[], day: number) => number,
): Output<"previewZone"> {
  const byDay = new Map<number, number>();
  for (const reports of batches) {
    if (reports.length === 0) continue;
    const { start, end } = spanAround(reports);
    for (let day = clock.dayAt(start); day <= clock.dayAt(end - 1); day++) {
      byDay.set(day, (byDay.get(day) ?? 0) + count(reports, day));
    }
  }
  const days = [...byDay]
    .filter(([, steps]) => steps > 0)
    .sort(([a], [b]) => a - b)
    .map(([day, steps]) => ({ date: utcText(day * DAY_MS).slice(0, 10), steps }));
  return { steps: days.reduce((sum, { steps }) => sum + steps, 0), days };
}

/** `found` must cover every report that the reader has. */
function* creditAll(reader: ReportReader, found: readonly Span[]): Generator<Report[]> {
  let carry: Carry = [];
  for (const block of blocksOf(found)) {
    const result = creditBlock(reader, block, carry);
    yield result.credited;
    carry = result.carry;
  }
}

/** The intervals that overlap the span, and the days that a ledger with only those intervals would show. */
export function previewDeletion(
  ledger: Ledger,
  sources: readonly Source[],
  span: Span,
  zone: string,
): Output<"previewDeletion"> {
  const stored = span.end > span.start ? ledger.daySpans(sources, span) : [];
  const reader = new ReportReader(ledger, sources, onlyOverlapping(span));
  const clock = new ZoneClock(zone);
  const steps = tally(creditAll(reader, stored), clock, (reports, day) => stepsIn(reports, spanOfDate(day, clock)));
  return { intervals: reader.intervalCount, ...steps };
}

/** The reports of a day or longer, with the steps that no finer interval explains. */
function* dailyTotals(ledger: Ledger, sources: readonly Source[]): Generator<Report[]> {
  for (const window of blocksOf(ledger.daySpans(sources.filter(hasDailyTotals)), WINDOW_MS)) {
    yield creditedIn(ledger, sources, window).filter(
      ({ start, end }) => start >= window.start && end - start >= SHORTEST_DAY_MS,
    );
  }
}

/** The steps of daily totals that would leave each date. They are spread evenly over time, so the move is only a guess. */
export function previewZone(
  ledger: Ledger,
  sources: readonly Source[],
  from: string,
  to: string,
): Output<"previewZone"> {
  const [before, after] = [new ZoneClock(from), new ZoneClock(to)];
  const moved = (reports: readonly Report[], day: number): number =>
    stepsIn(reports, spanOfDate(day, before)) - stepsIn(reports, spanOfDate(day, before, after));
  return tally(dailyTotals(ledger, sources), before, moved);
}

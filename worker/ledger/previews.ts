// What a deletion or a new zone would do, so that the user can see it first. Nothing here changes an interval.

import {
  DAY_MS,
  HOUR_MS,
  type Output,
  overlap,
  type Report,
  type Span,
  share,
  utcText,
  ZoneClock,
} from "../../sync/internal.js";
import { creditBlock } from "./chains.js";
import type { Ledger } from "./ledger.js";
import { creditedIn, WINDOW_MS } from "./overlaps.js";
import { ReportReader } from "./report-reader.js";
import { blocksOf, type Carry } from "./snapshots.js";
import type { Source } from "./sources.js";

/** A daily total is at least this long. A day has 23 hours when daylight saving begins. */
const SHORTEST_DAY_MS = 23 * HOUR_MS;

/** `day` is a date in the clock's zone, in days since 1970. */
function stepsOn(report: Report, day: number, ...clocks: ZoneClock[]): number {
  const start = Math.max(...clocks.map((clock) => clock.instantsOf(day * DAY_MS)[0]));
  const end = Math.min(...clocks.map((clock) => clock.instantsOf((day + 1) * DAY_MS)[0]));
  return end > start ? (share([report], [{ start, end }])[0] as number) : 0;
}

/** Adds up `count` for each day that each report overlaps. */
function tally(
  reports: Iterable<Report>,
  clock: ZoneClock,
  count: (report: Report, day: number) => number,
): Output<"previewZone"> {
  const byDay = new Map<number, number>();
  for (const report of reports) {
    for (let day = clock.dayAt(report.start); day <= clock.dayAt(report.end - 1); day++) {
      byDay.set(day, (byDay.get(day) ?? 0) + count(report, day));
    }
  }
  const days = [...byDay]
    .filter(([, steps]) => steps > 0)
    .sort(([a], [b]) => a - b)
    .map(([day, steps]) => ({ date: utcText(day * DAY_MS).slice(0, 10), steps }));
  return { steps: days.reduce((sum, { steps }) => sum + steps, 0), days };
}

/** `found` must cover every report that the reader has. */
function* creditAll(reader: ReportReader, found: readonly Span[]): Generator<Report> {
  let carry: Carry = [];
  for (const block of blocksOf(found)) {
    const result = creditBlock(reader, block, carry);
    yield* result.credited;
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
  const found = sources.flatMap((source) => ledger.find(source, span));
  const reader = new ReportReader(ledger, sources, { keeps: (_, entry) => overlap(entry, span) });
  const clock = new ZoneClock(zone);
  return {
    intervals: found.reduce((sum, { count }) => sum + count, 0),
    ...tally(creditAll(reader, found), clock, (report, day) => stepsOn(report, day, clock)),
  };
}

/** The reports of a day or longer, with the steps that no finer interval explains. */
function* dailyTotals(ledger: Ledger, sources: readonly Source[]): Generator<Report> {
  const coarse = sources.filter(({ longestMs }) => longestMs >= SHORTEST_DAY_MS);
  for (const window of blocksOf(ledger.daySpans(coarse), WINDOW_MS)) {
    yield* creditedIn(ledger, sources, window).filter(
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
  const moved = (report: Report, day: number): number =>
    stepsOn(report, day, before) - stepsOn(report, day, before, after);
  return tally(dailyTotals(ledger, sources), before, moved);
}

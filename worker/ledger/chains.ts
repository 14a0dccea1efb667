// What an interval adds to the total depends on the intervals that it overlaps, and those depend on the intervals
// that they overlap. Daily totals from two zones make such a chain through the whole history, and its first day
// can change the total of its last.
//
// So time is cut into blocks. All that a block needs to know about the past is its "carry": the steps that have been
// credited since each report that crosses the block's start began. Inside a long chain, each block's carry is stored
// as a snapshot, and a query starts from there. A ledger with no long chain has no snapshots.

import { credit, DAY_MS, floorTo, overlap, type Report, type Span, sharedSteps } from "../../sync/internal.js";
import type { Ledger } from "./ledger.js";
import { ReportReader } from "./report-reader.js";
import { BLOCK_MS, blocksOf, type Carry, type Snapshots } from "./snapshots.js";
import { hasDailyTotals, type Source } from "./sources.js";

/** A chain that is no longer than this needs no snapshot. That is the case for the daily totals of one zone. */
export const SHORT_CHAIN_MS = DAY_MS;

/** An agent sends a device's history again for up to eight days. Such an upload is an ordinary sync, and must stay cheap. */
const RESENT_MS = 9 * DAY_MS;

/** Widens the span to include every report that affects the credit inside it. */
export function widenToCauses(span: Span, reports: readonly Span[]): Span {
  let { start, end } = span;
  for (const report of reports.toSorted((a, b) => b.end - a.end)) {
    if (overlap(report, span)) end = Math.max(end, report.end);
    if (report.end > start) start = Math.min(start, report.start);
  }
  return { start, end };
}

/** Daily totals alone usually show that a chain goes on. Then the minutes need not be read to find where it begins. */
interface Readers {
  readonly daily: ReportReader;
  readonly all: ReportReader;
}

function readersOf(ledger: Ledger, sources: readonly Source[]): Readers {
  return { daily: new ReportReader(ledger, sources.filter(hasDailyTotals)), all: new ReportReader(ledger, sources) };
}

/** Whether a chain crosses the instant, and began more than `lengthMs` before it. */
function isChained({ daily, all }: Readers, atMs: number, lengthMs: number): boolean {
  const instant = { start: atMs, end: atMs };
  const start = atMs - lengthMs;
  return [daily, all].some(
    (reader) =>
      reader.reportsIn(instant).length > 0 &&
      widenToCauses(instant, reader.reportsIn({ start, end: atMs })).start < start,
  );
}

/** The carry in the form that `credit` takes for the earlier reports. */
export function earlierReports(carry: Carry, atMs: number): Report[] {
  return carry.map(([ageMs, steps]) => ({ source: "", start: atMs - ageMs - 1, end: atMs - ageMs, steps }));
}

/** Credits the reports that end in the block. Also returns the next block's carry. */
export function creditBlock(reader: ReportReader, block: Span, carry: Carry): { credited: Report[]; carry: Carry } {
  const reports = reader.reportsIn(block);
  const earlier = earlierReports(carry, block.start);
  const ended = reports.filter(({ end }) => end <= block.end);
  const credited = credit(ended, earlier).filter(({ steps }) => steps > 0);
  const openStarts = reports
    .filter(({ end }) => end > block.end)
    .map(({ start }) => start)
    .sort((a, b) => a - b);
  // Steps that end between the same two starts overlap the same open reports, so they are added together.
  const next = new Map<number, number>();
  let started = 0;
  for (const report of earlier.concat(credited)) {
    const [end, steps] = [report.end, sharedSteps(report)];
    while ((openStarts[started] ?? end) < end) started++;
    if (started === 0) continue;
    const ageMs = block.end - ((openStarts[started - 1] as number) + 1);
    next.set(ageMs, (next.get(ageMs) ?? 0) + steps);
  }
  return { credited, carry: [...next] };
}

/** Computes and saves a snapshot, and the missing ones that it depends on. No earlier one may be stale. */
function rebuild(readers: Readers, snapshots: Snapshots, atMs: number): Carry {
  let start = atMs;
  let carry: Carry | undefined;
  while (carry === undefined) {
    start -= BLOCK_MS;
    // If the chain begins inside a block, what came before the block does not matter.
    carry = snapshots.get(start) ?? (isChained(readers, start + BLOCK_MS, BLOCK_MS) ? undefined : []);
  }
  let isSaving = true;
  for (const block of blocksOf([{ start, end: atMs }])) {
    carry = creditBlock(readers.all, block, carry).carry;
    if (isSaving) isSaving = snapshots.save(block.end, carry);
  }
  return carry;
}

/** The carry of the block that starts at `atMs`. */
export function carryAt(ledger: Ledger, sources: readonly Source[], atMs: number): Carry {
  const snapshots = ledger.snapshotsOf(sources);
  let staleMs = snapshots.firstStale(atMs);
  const stored = staleMs === undefined ? snapshots.get(atMs) : undefined;
  if (stored) return stored;
  // An export keeps its sources while it streams. A snapshot must not miss a longer interval that has arrived since.
  const refreshed = sources.map((source) => ledger.refreshed(source));
  const readers = readersOf(ledger, refreshed);
  for (; staleMs !== undefined; staleMs = snapshots.firstStale(atMs)) rebuild(readers, snapshots, staleMs);
  return snapshots.get(atMs) ?? rebuild(readers, snapshots, atMs);
}

/** The snapshot from which to compute the steps after an instant. It is not a recent one, which each sync would make stale. */
export function snapshotBefore(ledger: Ledger, ms: number): number {
  return floorTo(Math.min(ms, ledger.now() - 2 * DAY_MS), BLOCK_MS);
}

/** Makes the snapshots that queries of the changed spans need, so that the first query after an import is fast too. */
export function prepareSnapshots(ledger: Ledger, sourcesOf: () => readonly Source[], changed: readonly Span[]): void {
  const blocks = blocksOf(changed).filter(({ end }) => end < ledger.now() - RESENT_MS);
  if (blocks.length === 0) return;
  const sources = sourcesOf();
  const readers = readersOf(ledger, sources);
  for (const { start } of blocks) if (isChained(readers, start, SHORT_CHAIN_MS)) carryAt(ledger, sources, start);
}

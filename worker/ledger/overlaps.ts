// Follows chains of overlaps beyond a span: backwards to compute a total, and forwards to find the totals that a
// change affects. A short chain is read to its end. A long one is handled in blocks, as chains.ts explains.

import {
  credit,
  DAY_MS,
  floorTo,
  overlap,
  QUARTER_MS,
  type Report,
  type Span,
  spanAround,
  wholeQuarters,
} from "../../sync/internal.js";
import { carryAt, creditBlock, earlierReports, SHORT_CHAIN_MS, snapshotBefore, widenToCauses } from "./chains.js";
import type { Ledger } from "./ledger.js";
import { ReportReader } from "./report-reader.js";
import { BLOCK_MS, type Carry } from "./snapshots.js";
import type { Source } from "./sources.js";
import type { Variant } from "./variants.js";

/** The longest span that is read into memory at once, apart from the reports around its ends. */
export const WINDOW_MS = 31 * DAY_MS;

/** If a chain goes on for longer than this after a change, it is cheaper to compute which totals really differ. */
const FOLLOWED_MS = 2 * BLOCK_MS;

/** `steps` is what the report adds to the total, and `reported` is what it says. */
type CreditedReport = Report & { readonly reported: number };

/** The reports that the span's steps depend on, and the credited steps before those. */
function causesOf(ledger: Ledger, sources: readonly Source[], span: Span): { reports: Report[]; earlier: Report[] } {
  const reader = new ReportReader(ledger, sources);
  const snapshotMs = snapshotBefore(ledger, span.start);
  const limitMs = Math.min(snapshotMs, span.start - SHORT_CHAIN_MS);
  let window = wholeQuarters(span);
  for (let marginMs = 0; ; marginMs = 2 * marginMs + QUARTER_MS) {
    const reports = reader.reportsIn(window);
    const { start, end } = widenToCauses(span, reports);
    if (start < limitMs) {
      const earlier = earlierReports(carryAt(ledger, sources, snapshotMs), snapshotMs);
      return { reports: reader.reportsIn({ start: snapshotMs, end }), earlier };
    }
    if (start >= window.start && end <= window.end) return { reports, earlier: [] };
    window = wholeQuarters({ start: Math.max(limitMs, start - marginMs), end });
  }
}

/** The reports that overlap the span, each with the steps that it adds, even if it adds none. */
export function creditsIn(ledger: Ledger, sources: readonly Source[], span: Span): CreditedReport[] {
  const { reports, earlier } = causesOf(ledger, sources, span);
  const withReported = reports.map((report) => ({ ...report, reported: report.steps }));
  return credit(withReported, earlier).filter((report) => overlap(report, span));
}

/** The reports that add steps to the span, each with only the steps that it adds. */
export function creditedIn(ledger: Ledger, sources: readonly Source[], span: Span): Report[] {
  const { reports, earlier } = causesOf(ledger, sources, span);
  return credit(reports, earlier).filter((report) => report.steps > 0 && overlap(report, span));
}

/** Widens the span to include every report whose credit may be affected by a change inside it. */
function widenToEffects(span: Span, reports: readonly Span[]): Span {
  let { start, end } = span;
  for (const report of reports.toSorted((a, b) => a.start - b.start)) {
    if (overlap(report, span)) start = Math.min(start, report.start);
    if (report.start < end) end = Math.max(end, report.end);
  }
  return { start, end };
}

/** Widens the span to the end of its chain, one window at a time. Undefined if the chain goes on after `limitMs`. */
function followEffects(reader: ReportReader, span: Span, limitMs: number): Span | undefined {
  let { start, end } = widenToEffects(span, reader.reportsIn(span));
  for (let readMs = span.end, marginMs = 0; end > readMs; marginMs = Math.min(2 * marginMs + QUARTER_MS, WINDOW_MS)) {
    if (end > limitMs) return undefined;
    const window = wholeQuarters({ start: readMs, end: end + marginMs });
    end = widenToEffects({ start: readMs, end }, reader.reportsIn(window)).end;
    readMs = window.end;
  }
  return { start, end };
}

/** Joins spans that touch, up to the length of a window. */
function joinTouching(spans: readonly Span[]): Span[] {
  const joined: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last && span.start <= last.end && span.end - last.start <= WINDOW_MS) {
      joined[joined.length - 1] = spanAround([last, span]);
    } else joined.push(span);
  }
  return joined;
}

function reportsNotIn(reports: readonly Report[], others: readonly Report[]): Report[] {
  const textOf = ({ start, end, steps }: Report): string => `${start} ${end} ${steps}`;
  const texts = new Set(others.map(textOf));
  return reports.filter((report) => !texts.has(textOf(report)));
}

/** The spans in which the variant's credit differs from the ledger's. Both are computed until their carries agree again. */
function differences(ledger: Ledger, sources: readonly Source[], changed: readonly Span[], variant: Variant): Span[] {
  const [reader, variantReader] = [new ReportReader(ledger, sources), new ReportReader(ledger, sources, variant)];
  const found: Span[] = [];
  let atMs = Number.NEGATIVE_INFINITY;
  let [carry, variantCarry]: [Carry, Carry] = [[], []];
  for (const { start, end } of changed) {
    if (start >= atMs) {
      atMs = floorTo(start, BLOCK_MS);
      carry = variantCarry = carryAt(ledger, sources, atMs);
    }
    for (; atMs < end || String(carry) !== String(variantCarry); atMs += BLOCK_MS) {
      const block = { start: atMs, end: atMs + BLOCK_MS };
      const [a, b] = [creditBlock(reader, block, carry), creditBlock(variantReader, block, variantCarry)];
      const differing = [...reportsNotIn(a.credited, b.credited), ...reportsNotIn(b.credited, a.credited)];
      if (differing.length > 0) found.push(spanAround(differing));
      [carry, variantCarry] = [a.carry, b.carry];
    }
  }
  return found;
}

/** Every set of these sources that a destination may be sent: all of them, or all but those of one origin. */
function setsForDestinations(sources: readonly Source[]): (readonly Source[])[] {
  const origins = new Set(sources.flatMap(({ origin }) => origin ?? []));
  return [sources, ...[...origins].map((left) => sources.filter(({ origin }) => origin !== left))];
}

/**
 * The spans whose totals may be affected by changes to intervals in the `changed` spans. `variant` is the ledger on the
 * other side of the change. Without it, everything up to the end of a chain counts as affected, however long that is.
 */
export function affectedSpans(
  ledger: Ledger,
  sources: readonly Source[],
  changed: readonly Span[],
  variant?: Variant,
): Span[] {
  const reader = new ReportReader(ledger, sources);
  const spans = joinTouching(changed.map(wholeQuarters));
  const affected: Span[] = [];
  for (const span of spans) {
    const isCovered = span.end <= (affected.at(-1)?.end ?? -1);
    if (isCovered) continue;
    const widened = followEffects(reader, span, variant ? span.end + FOLLOWED_MS : Number.POSITIVE_INFINITY);
    if (widened) affected.push(widened);
    else if (variant) return setsForDestinations(sources).flatMap((set) => differences(ledger, set, spans, variant));
  }
  return affected;
}

// The ledger's arithmetic. Each interval says "at least this many steps in this span", and the total is
// the smallest number that satisfies all intervals. It does not depend on the order in which they arrived.
//
// A total takes three steps: `pool` each source's short intervals, `credit` each step to one report,
// and `share` the credited steps out over hours or days.

import { QUARTER_MS } from "./dates.js";
import { floorTo, type Span } from "./days.js";

/** What one source says about one span of time. */
export interface Report extends Span {
  readonly source: string;
  readonly steps: number;
}

/** This source's steps are those that no device counted. So they add in full, and explain no other report's steps. */
export const BY_HAND_SOURCE = "added by hand";

/** The part of a report's credited steps that the reports which overlap it may have counted too. */
export function sharedSteps({ source, steps }: Report): number {
  return source === BY_HAND_SOURCE ? 0 : steps;
}

/** Sorts by end, the shorter first. The other comparisons only break ties. */
function byEnd(a: Report, b: Report): number {
  return (
    a.end - b.end || b.start - a.start || b.steps - a.steps || (a.source < b.source ? -1 : Number(a.source > b.source))
  );
}

/** The index of the first span that ends after `time`. The spans must be sorted by end. */
function firstEndingAfter(spans: readonly Span[], time: number): number {
  let [low, high] = [0, spans.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((spans[middle] as Span).end > time) high = middle;
    else low = middle + 1;
  }
  return low;
}

/**
 * Returns the reports, each reduced by the steps already credited to the reports that it overlaps.
 * To process a long history in parts, pass as `earlier` the result for the reports that end before these.
 */
export function credit<Given extends Report>(reports: readonly Given[], earlier: readonly Report[] = []): Given[] {
  const sorted = reports.toSorted(byEnd);
  const ordered = earlier.concat(sorted);
  const creditedBefore = [0];
  for (const report of earlier) creditedBefore.push((creditedBefore.at(-1) as number) + sharedSteps(report));
  return sorted.map((report) => {
    const total = creditedBefore.at(-1) as number;
    // No earlier report ends after this one, so an earlier report overlaps it if it ends after this one starts.
    const explained = total - (creditedBefore[firstEndingAfter(ordered, report.start)] as number);
    const shared = sharedSteps(report);
    const added = Math.max(0, shared - explained);
    creditedBefore.push(total + added);
    return { ...report, steps: report.steps - shared + added };
  });
}

/**
 * Joins one source's reports that lie inside the same UTC quarter-hour. Devices' clocks differ, so shorter
 * spans cannot be compared between sources. The reports must be sorted by start.
 */
export function pool(reports: readonly Report[]): Report[] {
  const pooled: Report[] = [];
  const quarters = new Map<number, Report[]>();
  for (const report of reports) {
    const quarter = floorTo(report.start, QUARTER_MS);
    if (report.end > quarter + QUARTER_MS) pooled.push(report);
    else if (quarters.has(quarter)) quarters.get(quarter)?.push(report);
    else quarters.set(quarter, [report]);
  }
  for (const members of quarters.values()) {
    // Most sources' reports do not overlap each other. Such reports all count in full, and are already in order of end.
    const isDisjoint = members.every(({ start }, index) => index === 0 || start >= (members[index - 1] as Report).end);
    const credited = isDisjoint ? members : credit(members);
    const steps = credited.reduce((sum, report) => sum + report.steps, 0);
    pooled.push({ ...(members[0] as Report), end: (credited.at(-1) as Report).end, steps });
  }
  return pooled;
}

/** floor(steps × elapsed ÷ length). Differences of this value are whole numbers, and add up however time is divided. */
function stepsBefore({ start, end, steps }: Report, time: number): number {
  if (time >= end) return steps;
  if (time <= start) return 0;
  const product = steps * (time - start);
  return Number.isSafeInteger(product)
    ? Math.floor(product / (end - start))
    : Number((BigInt(steps) * BigInt(time - start)) / BigInt(end - start));
}

/** The credited steps that fall in each span. The spans must be sorted, and must not overlap. */
export function share(credited: readonly Report[], spans: readonly Span[]): number[] {
  const totals = spans.map(() => 0);
  for (const report of credited) {
    for (let index = firstEndingAfter(spans, report.start); index < spans.length; index++) {
      const { start, end } = spans[index] as Span;
      if (start >= report.end) break;
      totals[index] = (totals[index] as number) + stepsBefore(report, end) - stepsBefore(report, start);
    }
  }
  return totals;
}

// Removes from an import what the ledger already has, so that a second run sends only the rest.

import { quote, StepwireError } from "../../common/index.js";
import type { SourceStatus, SyncClient } from "../../sync/index.js";
import { DAY_MS, LIMITS, offsetMsAt, overlap, type Span, utcText } from "../../sync/internal.js";
import type { Interval } from "./interval-store.js";
import type { ImportOptions } from "./options.js";
import { withRetries } from "./send.js";
import { tooManySources, type UsedSource, type Workspace } from "./workspace.js";

export interface Comparison {
  /** Intervals that the ledger already has, with the same values. */
  unchanged: number;
  /** Intervals for which the ledger has a larger count, which it keeps. */
  lower: number;
  /** Intervals of the ledger, in the same sources and days, that the import lacks or has in another version. */
  others: number;
}

async function* inLedger(
  client: SyncClient,
  source: string,
  span: Span,
  options: ImportOptions,
): AsyncIterable<Interval> {
  const [from, to] = [utcText(Math.max(0, span.start)), utcText(span.end)];
  const query = { source, from, to, limit: LIMITS.intervalsPerPage };
  let cursor: string | undefined;
  do {
    const page = await withRetries(() => client.call("intervals", { ...query, cursor }, options), options);
    for (const { start, end, steps, observedAt, key = "" } of page.intervals) {
      yield { start: Date.parse(start), end: Date.parse(end), steps, observed: Date.parse(observedAt), key };
    }
    cursor = page.next ?? undefined;
  } while (cursor !== undefined);
}

function conflict(problem: string): StepwireError {
  return new StepwireError("SOURCE_CONFLICT", `${problem} Nothing was imported.`);
}

/**
 * Refuses to import into a device's source, or a source with another origin. That would change what destinations are
 * sent, and could be undone only by deleting the source's other steps too.
 */
function requireSameKind({ source: { name, origin, verbatim } }: UsedSource, status: SourceStatus): void {
  const isDevice = status.heardAt !== null;
  if (verbatim || (!isDevice && status.origin === (origin ?? null))) return;
  const what = isDevice ? "is a device" : "has steps from elsewhere";
  throw conflict(`The ledger's source ${quote(name)} ${what}. Give another name with --source.`);
}

/** Compares the offsets within the span, so two names for the same zone are equal. */
export function zonesDiffer(a: string, b: string, { start, end }: Span): boolean {
  const probes = Array.from({ length: 25 }, (_, index) => Math.round(start + ((end - start) * index) / 24));
  return a !== b && probes.some((ms) => offsetMsAt(ms, a) !== offsetMsAt(ms, b));
}

async function compareSource(
  { intervals, options, clock: { zone } }: Workspace,
  client: SyncClient,
  [{ source, ...span }, status]: readonly [UsedSource, SourceStatus],
  comparison: Comparison,
): Promise<void> {
  const inOtherZone = source.dependsOnZone && status.zone !== undefined && zonesDiffer(status.zone, zone, span);
  // Under another zone, the same dates lie up to 26 hours away.
  const around = { start: span.start - 2 * DAY_MS, end: span.end + 2 * DAY_MS };
  // An interval without a key cannot be moved, so it would stay beside its copy in the new zone.
  let anyUnmatched = false;
  for await (const theirs of inLedger(client, source.name, around, options)) {
    options.onProgress?.("Comparing", (theirs.start - around.start) / (around.end - around.start));
    const ours = intervals.versionOf(source, theirs);
    if (ours === undefined) {
      comparison.others++;
      anyUnmatched ||= theirs.key === "" && overlap(theirs, { start: span.start - DAY_MS, end: span.end + DAY_MS });
      continue;
    }
    const sameSpan = ours.start === theirs.start && ours.end === theirs.end;
    if (source.verbatim && !(sameSpan && ours.steps === theirs.steps && ours.observed === theirs.observed)) {
      comparison.others++;
      // The ledger would keep its later or larger version. Sending ours would use up the row writes of every run.
      const theirLead = theirs.observed - ours.observed || theirs.steps - ours.steps;
      if (theirLead > 0) intervals.remove(source, ours);
      continue;
    }
    intervals.remove(source, ours);
    // The larger of two roundings would add a step to many of a day's intervals.
    const keepsLarger = ours.steps < theirs.steps - (source.isRoundedTogether ? 1 : 0) && !options.replace;
    const steps = keepsLarger ? theirs.steps : ours.steps;
    if (keepsLarger) comparison.lower++;
    if (steps !== theirs.steps || ours.start !== theirs.start || (!sameSpan && !keepsLarger)) {
      intervals.add(source, { ...ours, steps, observed: Math.max(ours.observed, theirs.observed + 1) });
    } else if (!keepsLarger) comparison.unchanged++;
  }
  if (inOtherZone && anyUnmatched) {
    const problem = `${quote(source.name)} was imported in ${status.zone}, so in ${zone} the same steps would count twice.`;
    const otherwise =
      "If these are other steps, give another --source. If that zone was wrong, delete the source first.";
    throw conflict(`${problem} Give --zone ${status.zone}. ${otherwise}`);
  }
}

export async function compare(workspace: Workspace, client: SyncClient): Promise<Comparison> {
  const { options } = workspace;
  const { sources: theirs } = await withRetries(() => client.call("sources", {}, options), options);
  const ours = workspace.usedSources();
  const known = ours.flatMap((used) =>
    theirs.filter(({ name }) => name === used.source.name).map((status) => [used, status] as const),
  );
  if (theirs.length + ours.length - known.length > LIMITS.sources) throw tooManySources();
  const comparison = { unchanged: 0, lower: 0, others: 0 };
  for (const pair of known) requireSameKind(...pair);
  for (const pair of known) await compareSource(workspace, client, pair, comparison);
  return comparison;
}

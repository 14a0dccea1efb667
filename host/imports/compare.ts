// Takes out of an import what the ledger already has, so that a second run, or one after an interruption, sends only the rest.

import { quote, StepwireError } from "../../common/index.js";
import type { SourceStatus, SyncClient } from "../../sync/index.js";
import { DAY_MS, LIMITS, offsetMsAt, overlap, type Span, utcText } from "../../sync/internal.js";
import type { Interval } from "./part.js";
import { type Patience, withRetries } from "./retry.js";
import { type Stage, type StagedSource, tooManySources } from "./stage.js";

export interface Comparison {
  /** Intervals that the ledger has as they are. */
  unchanged: number;
  /** Those for which it has a larger count, and keeps that. */
  lower: number;
}

export interface CompareOptions extends Patience {
  /** Whether a smaller count replaces the ledger's. */
  readonly replace?: boolean | undefined;
  /** How much of one source has been compared. */
  progress?(fraction: number): void;
}

async function* heldIn(client: SyncClient, source: string, span: Span, options: Patience): AsyncGenerator<Interval> {
  const query = {
    source,
    from: utcText(Math.max(0, span.start)),
    to: utcText(span.end),
    limit: LIMITS.intervalsPerPage,
  };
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

/** Mixing would change what is sent to destinations, and could not be undone without deleting the other's steps too. */
function requireSameKind({ name, origin, verbatim }: StagedSource, held: SourceStatus): void {
  const what =
    held.heardAt !== null ? "a device" : held.origin !== (origin ?? null) ? "steps from elsewhere" : undefined;
  if (what !== undefined && !verbatim)
    throw conflict(`The ledger's source ${quote(name)} is ${what}. Give another name with --source.`);
}

/** Two names for one zone do not differ. */
export function zonesDiffer(a: string, b: string, { start, end }: Span): boolean {
  const probes = Array.from({ length: 25 }, (_, index) => Math.round(start + ((end - start) * index) / 24));
  return a !== b && probes.some((ms) => offsetMsAt(ms, a) !== offsetMsAt(ms, b));
}

async function compareSource(
  { chosen, options: { zone } }: Stage,
  client: SyncClient,
  [source, status]: readonly [StagedSource, SourceStatus],
  comparison: Comparison,
  options: CompareOptions,
): Promise<void> {
  const span = chosen.summaryOf(source) as Span;
  const inOtherZone = source.dependsOnZone && status.zone !== undefined && zonesDiffer(status.zone, zone, span);
  // Under another zone, the same dates lie up to 26 hours away.
  const around = { start: span.start - 2 * DAY_MS, end: span.end + 2 * DAY_MS };
  // An interval without a key cannot be moved, and would stay beside its twin.
  let anyStranded = false;
  for await (const held of heldIn(client, source.name, around, options)) {
    options.progress?.((held.start - around.start) / (around.end - around.start));
    const ours = chosen.versionOf(source, held) ?? chosen.spare(source, held.key);
    if (ours === undefined) {
      anyStranded ||= held.key === "" && overlap(held, { start: span.start - DAY_MS, end: span.end + DAY_MS });
      continue;
    }
    const sameSpan = ours.start === held.start && ours.end === held.end;
    if (source.verbatim && !(sameSpan && ours.steps === held.steps && ours.observed === held.observed)) continue;
    chosen.remove(source, ours);
    const keepsLarger = ours.steps < held.steps && !options.replace;
    const steps = keepsLarger ? held.steps : ours.steps;
    if (keepsLarger) comparison.lower++;
    if (steps !== held.steps || ours.start !== held.start || (!sameSpan && !keepsLarger)) {
      chosen.add(source, { ...ours, steps, observed: Math.max(ours.observed, held.observed + 1) });
    } else if (!keepsLarger) comparison.unchanged++;
  }
  if (inOtherZone && anyStranded) {
    const undo =
      "If these are other steps, give another name with --source; if that zone was wrong, delete the source first.";
    throw conflict(
      `${quote(source.name)} was imported in ${status.zone}, so in ${zone} the same steps would count twice. Give --zone ${status.zone}. ${undo}`,
    );
  }
}

export async function compare(stage: Stage, client: SyncClient, options: CompareOptions): Promise<Comparison> {
  const { sources: held } = await withRetries(() => client.call("sources", {}, options), options);
  const ours = stage.sources.filter((source) => stage.chosen.summaryOf(source) !== undefined);
  const known = ours.flatMap((source) =>
    held.filter(({ name }) => name === source.name).map((status) => [source, status] as const),
  );
  if (held.length + ours.length - known.length > LIMITS.sources) throw tooManySources();
  const comparison = { unchanged: 0, lower: 0 };
  for (const pair of known) requireSameKind(...pair);
  for (const pair of known) await compareSource(stage, client, pair, comparison, options);
  return comparison;
}

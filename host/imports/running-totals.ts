// Turns the records that are running totals into the steps that each adds. The rule for that is in sync/counts/.

import { DAY_MS, isPossiblePace, LIMITS, type RecordedTotal, stepsOfTotals } from "../../sync/internal.js";
import { isRunningTotal, type RecordSet, TOO_MANY_STEPS } from "./record-set.js";
import type { StepRecord, Workspace } from "./workspace.js";

/** A record whose steps are its own. `span` is present if they were not taken in the record's own time. */
export interface Increment extends StepRecord {
  readonly span?: Pick<StepRecord, "start" | "end">;
}

/** The records must be sorted by source and then by start. Those that are not running totals are passed on unchanged. */
export function* incrementsOf(
  records: Iterable<StepRecord>,
  sets: readonly RecordSet[],
  workspace: Workspace,
): Generator<Increment> {
  const setOf = ({ set }: StepRecord): RecordSet => sets[set] as RecordSet;
  const midnightOf = ({ day }: StepRecord): number => workspace.clock.instantsOf(day * DAY_MS)[0];
  const totalOf = (record: StepRecord): RecordedTotal | undefined => {
    const { steps, start, end } = record;
    if (!isRunningTotal(setOf(record).traits, record)) return undefined;
    return { steps, atMs: end ?? start, dayStartMs: midnightOf(record), dipsOften: setOf(record).traits.dipsOften };
  };
  const endOf = (record: StepRecord): number => record.end ?? setOf(record).endOfSample(record.start);
  let previous: StepRecord | undefined;
  for (const { row, steps, kind } of stepsOfTotals(records, totalOf)) {
    const where = (): string => workspace.placeOf(setOf(row).file, row.start);
    if (steps) setOf(row).pace.addPossible();
    if (steps === undefined) yield row;
    else if (kind === "impossible") {
      const since = previous?.source === row.source && previous.steps < row.steps ? previous : undefined;
      setOf(row).pace.addImpossible(row.steps - (since?.steps ?? 0), row.start - (since?.start ?? midnightOf(row)));
      setOf(row).setAsideTotal(row.start, row.steps);
      continue;
    } else if (steps > LIMITS.stepsPerInterval) {
      workspace.setAside(TOO_MANY_STEPS, steps, where);
    } else if (kind === "first") {
      // The file may begin at noon, and an earlier import may have the morning.
      yield { ...row, steps, span: { start: midnightOf(row), end: row.end } };
    } else if (kind === "yesterday" && previous) {
      const end = midnightOf(row);
      const start = Math.max(end - DAY_MS, endOf(previous));
      // If the previous record lasts until midnight, a span of no length adds the steps to that record.
      yield { ...row, steps, span: start < end ? { start, end } : { start: end - 1, end: end - 1 } };
    } else if (previous && steps < row.steps && row.day > previous.day + 1) {
      // A counter that midnight does not reset has the steps of the days without a row too.
      const start = Math.max(endOf(previous), endOf(row) - LIMITS.intervalMs);
      yield { ...row, steps, span: { start: Math.min(start, row.start), end: row.end } };
    } else if (previous && !isPossiblePace(steps, endOf(row) - row.start)) {
      // So many steps were taken since the previous row, and not within this one.
      const start = Math.min(row.start, Math.max(midnightOf(row), endOf(previous)));
      yield { ...row, steps, span: { start, end: row.end } };
    } else yield { ...row, steps };
    previous = row;
  }
}

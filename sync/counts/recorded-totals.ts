// Applies the rule of running-total.ts to daily totals that are already recorded, such as the rows of a file.
// Later rows are at hand, so a row is held back until no later one can change it, and needs no correction afterwards.

import { DAY_MS, HOUR_MS } from "../dates.js";
import { DAY_STEPS_MAX, isWalkable } from "./pace.js";
import {
  type Count,
  isMorning,
  judgeCount,
  LATE_RESET_SIGNS,
  type Level,
  levelAt,
  signsOfLateReset,
} from "./running-total.js";

/** If a total rises across midnight within this time, the wearer is in another zone and it was not reset. */
const CONTINUOUS_MS = HOUR_MS;
/** Totals this far apart belong to different days, even if they are dated at midnight and the day is a short one. */
const DAILY_MS = DAY_MS - HOUR_MS;

export interface RecordedTotal extends Pick<Count, "dipsOften"> {
  readonly steps: number;
  readonly atMs: number;
  /** The midnight before it. */
  readonly dayStartMs: number;
}

export interface RowSteps<Row> {
  readonly row: Row;
  /** The steps that the row adds. Undefined if the row is not a total. */
  steps: number | undefined;
  /** "first" is a source's first total. "yesterday" means that the steps were taken before the row's midnight. */
  kind?: "first" | "yesterday" | "impossible" | undefined;
}

type Outcome = RowSteps<unknown>;

interface Series {
  readonly level: Level;
  /** The start of the day that the level belongs to. */
  readonly dayStartMs: number;
  /** The day's first row, while it may still turn out to be yesterday's total, and what it would then add. */
  readonly firstOfDay?: { readonly outcome: Outcome; readonly stepsIfYesterdays: number } | undefined;
  /** The only row so far, if it is too large for a day. See `start`. */
  readonly unconfirmed?: Outcome | undefined;
  /** The last row, if it was a drop of a source that dips often, and the steps that it adds once the count rises from it. */
  readonly lowRow?: { readonly outcome: Outcome; readonly steps: number } | undefined;
  /** One for each change since the oldest drop that is in doubt. */
  readonly undos?: readonly Undo[] | undefined;
}

/** How to take back one change of the total. */
interface Undo {
  readonly before: Omit<Series, "undos">;
  /** If the change was a drop, its `from`, which identifies it. */
  readonly droppedFrom: Level | undefined;
  /** The outcomes that it wrote, each with its earlier values. */
  readonly changes: readonly (readonly [Outcome, Partial<Outcome>])[];
}

/** The undos from the level's drop with this index on. Empty if there is no such drop. */
function undosSince(undos: readonly Undo[], { drops }: Level, index: number): readonly Undo[] {
  const drop = drops?.[index];
  return drop ? undos.slice(undos.findIndex(({ droppedFrom }) => droppedFrom === drop.from)) : [];
}

/** Takes back what was counted during a dip. `level` is from the "return" verdict. */
function beforeDip({ level: dipped, undos = [] }: Series, level: Level): Series {
  const undone = undosSince(undos, dipped, level.drops?.length ?? 0);
  for (const [outcome, values] of undone.flatMap(({ changes }) => changes).reverse()) Object.assign(outcome, values);
  return { ...(undone[0] as Undo).before, level, undos: undosSince(undos.slice(0, -undone.length), level, 0) };
}

/** A count that is too large for one day comes from a counter that does not reset at midnight. */
function isLifetime({ steps }: Pick<Level, "steps">): boolean {
  return steps > DAY_STEPS_MAX;
}

/** Whether the series is a lifetime counter, or was one before a drop that is still in doubt. */
function mayBeLifetime({ level }: Series): boolean {
  return isLifetime(level) || (level.drops ?? []).some(({ from }) => isLifetime(from));
}

/** Writes the total's steps into `outcome`, and corrects earlier outcomes. */
function advance(series: Series, total: RecordedTotal, outcome: Outcome): Series {
  const { undos = [], ...before } = series;
  const { level, firstOfDay } = before;
  const { steps, atMs, dayStartMs, dipsOften } = total;
  const count: Count = { steps, atMs, gap: true, dipsOften };
  const isDaily = atMs - level.atMs >= DAILY_MS;
  const isSameDay = series.dayStartMs >= dayStartMs;
  const isDue = !isSameDay && !isLifetime(level) && (isDaily || isWalkable(steps, atMs - dayStartMs));
  const isLate =
    isSameDay && !dipsOften && firstOfDay && signsOfLateReset(level, count, dayStartMs, false) >= LATE_RESET_SIGNS;
  const verdict = judgeCount(level, count, isDue ? "due" : isLate ? "late" : undefined);
  if (verdict.change === "return") return advance(beforeDip(series, verdict.level), total, outcome);
  if (verdict.change === "impossible") {
    outcome.kind = "impossible";
    return series;
  }
  const isContinuous = atMs - level.atMs <= CONTINUOUS_MS;
  // In the morning, a total that has not changed since yesterday is more likely to be waiting for a late reset.
  const isAnotherDays = isDaily || (level.atMs < dayStartMs && !isMorning(atMs, dayStartMs));
  const hasResetUnseen = isDue && (verdict.change === "rise" ? !isContinuous : isAnotherDays && steps === level.steps);
  const wasReadYesterday = dayStartMs - series.dayStartMs <= DAY_MS + HOUR_MS;
  if (hasResetUnseen) {
    outcome.steps = steps;
    const stepsIfYesterdays = wasReadYesterday ? verdict.steps : steps;
    return { level: levelAt(count), dayStartMs, firstOfDay: { outcome, stepsIfYesterdays } };
  }
  outcome.steps = verdict.steps;
  if (verdict.change === "none") return { ...series, level: verdict.level };
  const changes: [Outcome, Partial<Outcome>][] = [[outcome, { steps: 0, kind: undefined }]];
  const isReset = verdict.change === "reset";
  const lowRow = isReset && dipsOften && !isDue ? { outcome, steps } : undefined;
  if (lowRow) outcome.steps = 0;
  else if (!isReset && series.lowRow) series.lowRow.outcome.steps = series.lowRow.steps;
  if (isReset && isLate) {
    changes.push([firstOfDay.outcome, { steps: firstOfDay.outcome.steps, kind: undefined }]);
    Object.assign(firstOfDay.outcome, { steps: firstOfDay.stepsIfYesterdays, kind: "yesterday" });
  }
  const droppedFrom = isReset ? verdict.level.drops?.at(-1)?.from : undefined;
  return {
    level: verdict.level,
    dayStartMs: isReset || isContinuous ? dayStartMs : series.dayStartMs,
    firstOfDay: isReset && isDue && !wasReadYesterday ? { outcome, stepsIfYesterdays: steps } : undefined,
    lowRow,
    undos: undosSince([...undos, { before, droppedFrom, changes }], verdict.level, 0),
  };
}

/** The earliest outcome that a later total may still change. */
function firstInDoubt({ firstOfDay, undos }: Series): Outcome | undefined {
  const oldest = undos?.[0];
  return oldest ? (oldest.before.firstOfDay?.outcome ?? oldest.changes[0]?.[0]) : firstOfDay?.outcome;
}

function seriesAt(total: RecordedTotal): Series {
  return { level: levelAt(total), dayStartMs: total.dayStartMs };
}

/**
 * Takes a source's first total. One that is too large for a day stays impossible unless the next goes on from it.
 * It is then the baseline of a lifetime counter, and adds no steps.
 */
function start(total: RecordedTotal, outcome: Outcome, before: Series | undefined): Series {
  if (!isLifetime(total)) {
    Object.assign(outcome, { steps: total.steps, kind: "first" });
    return seriesAt(total);
  }
  if (before?.unconfirmed && total.steps >= before.level.steps) {
    const series = advance({ ...before, unconfirmed: undefined }, total, outcome);
    if (outcome.kind !== "impossible") {
      before.unconfirmed.kind = undefined;
      return series;
    }
  }
  outcome.kind = "impossible";
  return { ...seriesAt(total), unconfirmed: outcome };
}

function take(series: Series | undefined, total: RecordedTotal, outcome: Outcome): Series | undefined {
  if (total.steps < 0 || (isLifetime(total) && series && !mayBeLifetime(series))) {
    outcome.kind = "impossible";
    return series;
  }
  return series && !series.unconfirmed ? advance(series, total, outcome) : start(total, outcome, series);
}

/**
 * Yields every row, in the same order, with the steps that it adds. The rows must be sorted by source and then by time.
 * `totalOf` returns undefined for a row that is not a running total.
 */
export function* stepsOfTotals<Row extends { readonly source: unknown }>(
  rows: Iterable<Row>,
  totalOf: (row: Row) => RecordedTotal | undefined,
): Generator<RowSteps<Row>> {
  const held: RowSteps<Row>[] = [];
  let source: unknown;
  let series: Series | undefined;
  for (const row of rows) {
    const total = totalOf(row);
    const outcome: RowSteps<Row> = { row, steps: total && 0 };
    held.push(outcome);
    if (row.source !== source) [source, series] = [row.source, undefined];
    if (total) series = take(series, total, outcome);
    const inDoubt = series && (series.unconfirmed ?? firstInDoubt(series));
    yield* held.splice(0, inDoubt ? held.indexOf(inDoubt as RowSteps<Row>) : held.length);
  }
  yield* held;
}

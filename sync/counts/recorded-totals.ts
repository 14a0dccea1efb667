// Applies the rule of running-total.ts to daily totals that are already recorded, such as the rows of a file.
// Later rows are at hand, so a row is held back until no later one can change it, and needs no correction afterwards.

import { DAY_MS, HOUR_MS } from "../days.js";
import { DAY_STEPS_MAX, isWalkable } from "./pace.js";
import {
  type Count,
  hasNewDrop,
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
  /** While a drop is in doubt: the series before it, and the earlier values of the outcomes that changed since. */
  readonly undo?: { readonly series: Series; readonly changes: [Outcome, Partial<Outcome>][] } | undefined;
}

/** Writes the total's steps into `outcome`, and corrects earlier outcomes. */
function advance(series: Series, total: RecordedTotal, outcome: Outcome): Series {
  const { level, firstOfDay, undo } = series;
  const { steps, atMs, dayStartMs, dipsOften } = total;
  const count: Count = { steps, atMs, gap: true, dipsOften };
  const isDaily = atMs - level.atMs >= DAILY_MS;
  const isSameDay = series.dayStartMs >= dayStartMs;
  const isDue = !isSameDay && (isDaily || isWalkable(steps, atMs - dayStartMs));
  const isLate =
    isSameDay && !dipsOften && firstOfDay && signsOfLateReset(level, count, dayStartMs, false) >= LATE_RESET_SIGNS;
  const verdict = judgeCount(level, count, isDue ? "due" : isLate ? "likely" : undefined);
  if (verdict.change === "return" && undo) {
    for (const [changed, before] of undo.changes) Object.assign(changed, before);
    return advance(undo.series, total, outcome);
  }
  if (verdict.change === "impossible") {
    outcome.kind = "impossible";
    return series;
  }
  const isContinuous = atMs - level.atMs <= CONTINUOUS_MS;
  const hasResetUnseen = isDue && (verdict.change === "rise" ? !isContinuous : isDaily && steps === level.steps);
  const wasReadYesterday = dayStartMs - series.dayStartMs <= DAY_MS + HOUR_MS;
  if (hasResetUnseen) {
    outcome.steps = steps;
    const stepsIfYesterdays = wasReadYesterday ? verdict.steps : steps;
    return { level: levelAt(count), dayStartMs, firstOfDay: { outcome, stepsIfYesterdays } };
  }
  outcome.steps = verdict.steps;
  if (verdict.change === "none") return { ...series, level: verdict.level };
  const nextUndo = hasNewDrop(level, verdict.level) ? { series: { ...series, undo: undefined }, changes: [] } : undo;
  nextUndo?.changes.push([outcome, { steps: 0, kind: undefined }]);
  const isReset = verdict.change === "reset";
  if (isReset && isLate) {
    nextUndo?.changes.push([firstOfDay.outcome, { steps: firstOfDay.outcome.steps, kind: undefined }]);
    Object.assign(firstOfDay.outcome, { steps: firstOfDay.stepsIfYesterdays, kind: "yesterday" });
  }
  return {
    level: verdict.level,
    dayStartMs: isReset || isContinuous ? dayStartMs : series.dayStartMs,
    firstOfDay: isReset && isDue && !wasReadYesterday ? { outcome, stepsIfYesterdays: steps } : undefined,
    undo: verdict.level.drop && nextUndo,
  };
}

/** The earliest outcome that a later total may still change. */
function firstInDoubt({ firstOfDay, undo }: Series): Outcome | undefined {
  return undo ? (undo.series.firstOfDay?.outcome ?? undo.changes[0]?.[0]) : firstOfDay?.outcome;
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
    if (total && (total.steps < 0 || total.steps > DAY_STEPS_MAX)) outcome.kind = "impossible";
    else if (total && series) series = advance(series, total, outcome);
    else if (total) {
      Object.assign(outcome, { steps: total.steps, kind: "first" });
      series = { level: levelAt(total), dayStartMs: total.dayStartMs };
    }
    const inDoubt = series && firstInDoubt(series);
    yield* held.splice(0, inDoubt ? held.indexOf(inDoubt as RowSteps<Row>) : held.length);
  }
  yield* held;
}

// The JSON of Health Auto Export, an app for iOS. The Worker's feed and the importer both read it with this.
//
// A row has a start and no end. Its length is the app's grouping, which the JSON does not state. Its count has a fraction,
// since the app shares samples out over time. Its `source` is never read: that holds the owner's name, and changes from row
// to row of one merged series.

import { isRecord, quote } from "../../common/index.js";
import { isPossiblePace } from "../counts/pace.js";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../dates.js";
import { floorTo } from "../days.js";
import type { Grouping } from "../schemas.js";
import type { ZoneClock } from "../zone-clock.js";
import { type FeedRow, feedError, keyAt, parseCount, parseInstant } from "./values.js";

const LENGTH_MS = { minutes: MINUTE_MS, hours: HOUR_MS, days: DAY_MS };
/** Fewer rows may all lie on whole hours, or on midnights, by chance. */
export const ROWS_THAT_SHOW_GROUPING = 3;

export const STEP_METRIC = "step_count";

export interface ExportSample {
  readonly startMs: number;
  /** The phone's offset from UTC. */
  readonly offsetMs: number;
  readonly quantity: number;
}

function listIn(value: unknown, key: string): unknown[] {
  const list = isRecord(value) ? value[key] : undefined;
  return Array.isArray(list) ? list : [];
}

/** One row of the metric. Undefined if it has no count. */
export function parseExportRow(row: unknown, clock: ZoneClock): ExportSample | undefined {
  const { date, qty } = isRecord(row) ? row : ({} as Record<string, unknown>);
  const time = parseInstant(date, clock);
  if (time === undefined) {
    throw feedError(
      `The date ${quote(date)} cannot be read. On the iPhone, switch on 24-Hour Time in Settings > General > Date & Time.`,
    );
  }
  // The app never groups digits, so a point in a text starts a fraction.
  const count = typeof qty === "string" && /^\d+\.\d+$/.test(qty) ? Number(qty) : qty;
  const quantity = parseCount(count, `The count at ${date}`);
  return quantity === undefined ? undefined : { startMs: time.ms, offsetMs: time.offsetMs, quantity };
}

/** The step rows of a body, oldest first. A workout's steps are among them already. */
export function parseExportBody(data: unknown, clock: ZoneClock): ExportSample[] {
  if (!isRecord(data)) throw feedError('The body has no "data". In the automation, set Export Format to JSON.');
  return listIn(data, "metrics")
    .filter((metric) => isRecord(metric) && metric.name === STEP_METRIC)
    .flatMap((metric) => listIn(metric, "data").flatMap((row) => parseExportRow(row, clock) ?? []))
    .sort((a, b) => a.startMs - b.startMs);
}

/** The longest grouping on which every sample lies. The samples must be sorted. */
export function groupingOf(samples: readonly ExportSample[]): Grouping | "none" | "weeks or months" {
  const gaps = samples.slice(1).map(({ startMs }, index) => startMs - (samples[index] as ExportSample).startMs);
  // Where the clocks go forward at midnight, a day begins at 01:00. The row before shows that, or the row after.
  const startsDay = ({ startMs, offsetMs }: ExportSample, index: number): boolean =>
    [offsetMs, samples[index - 1]?.offsetMs ?? offsetMs].some((each) => (startMs + each) % DAY_MS === 0) ||
    (index === 0 && gaps[0] === DAY_MS - HOUR_MS && (startMs + offsetMs) % DAY_MS === HOUR_MS);
  const liesOn = (lengthMs: number): boolean =>
    samples.every((each) => (each.startMs + each.offsetMs) % lengthMs === 0);
  if (gaps.includes(0) || !liesOn(MINUTE_MS)) return "none";
  if (!samples.every(startsDay)) return liesOn(HOUR_MS) ? "hours" : "minutes";
  const areWeeksApart = gaps.every((gapMs) => gapMs >= 7 * DAY_MS - HOUR_MS);
  return areWeeksApart && samples.length >= ROWS_THAT_SHOW_GROUPING ? "weeks or months" : "days";
}

/** Throws unless the samples can have this grouping. `stated` says how the user states it, such as "the URL". */
export function requireGrouping(
  samples: readonly ExportSample[],
  grouping: Grouping | undefined,
  stated: string,
): Grouping {
  const shown = groupingOf(samples);
  if (shown === "none") {
    throw feedError(
      "The steps are not summarised, so an iPhone's and a watch's would count twice. In Health Auto Export, switch on Summarize Data, and set Time Grouping to Hours.",
    );
  }
  if (shown === "weeks or months") {
    throw feedError("The steps are grouped by weeks or months. In Health Auto Export, set Time Grouping to Hours.");
  }
  if (grouping === undefined) {
    throw feedError(
      `The rows do not say how long they are. Give the app's Time Grouping in ${stated}, such as grouping=${shown}.`,
    );
  }
  const isShorter = LENGTH_MS[shown] < LENGTH_MS[grouping];
  // The app's default period is two days. Taken as two hours, they would count again beside the real hours.
  const [first, second] = samples;
  const isTooLargeForMinute = samples.some(({ quantity }) => !isPossiblePace(quantity, MINUTE_MS));
  const areTwoDays =
    shown === "days" && isTooLargeForMinute && first && second && second.startMs - first.startMs <= DAY_MS + HOUR_MS;
  const mayBeChance = samples.length < ROWS_THAT_SHOW_GROUPING && !areTwoDays;
  if (!isShorter && (shown === grouping || mayBeChance)) return grouping;
  throw feedError(
    `The steps are grouped by ${shown}, but ${stated} says ${grouping}. Make the app's Time Grouping and ${stated} agree.`,
  );
}

/** A day has 23 or 25 hours when the offset changes. The next row shows that, or else the clock's zone may. */
function endOfDay({ startMs, offsetMs }: ExportSample, next: ExportSample | undefined, clock: ZoneClock): number {
  const nextMidnight = floorTo(startMs + offsetMs, DAY_MS) + DAY_MS;
  if (next && floorTo(next.startMs + next.offsetMs, DAY_MS) === nextMidnight) return next.startMs;
  return clock.offsetAt(startMs) === offsetMs ? clock.instantsOf(nextMidnight)[0] : nextMidnight - offsetMs;
}

/** Returns a function that makes whole steps of one day's counts, given in order. It rounds their running sum. */
export function runningRounder(): (quantity: number) => number {
  let sum = 0;
  return (quantity) => {
    const before = Math.round(sum);
    sum += quantity;
    return Math.round(sum) - before;
  };
}

/** Each day's running sum is rounded, and not each row, so that many small fractions still add up. */
export function rowsOfSamples(samples: readonly ExportSample[], grouping: Grouping, clock: ZoneClock): FeedRow[] {
  let day = { number: Number.NaN, round: runningRounder() };
  return samples.map((sample, index) => {
    const { startMs: start, offsetMs, quantity } = sample;
    const number = Math.floor((start + offsetMs) / DAY_MS);
    if (number !== day.number) day = { number, round: runningRounder() };
    const end = grouping === "days" ? endOfDay(sample, samples[index + 1], clock) : start + LENGTH_MS[grouping];
    return { start, end, steps: day.round(quantity), key: keyAt(start, grouping), group: number };
  });
}

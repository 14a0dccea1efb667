// Gives each row its time: from a column of numbers, dates or times of day, or from the rate.

import { quote } from "../../common/index.js";
import { DAY_MS, numberParser, parseSampleTime, type Row } from "../tables/index.js";
import { type Column, isClockText, median } from "./columns.js";
import { badRecording, MS_PER_TIME_UNIT, type RecordingOptions, type TimeUnit, unclearRecording } from "./options.js";
import type { SampleTable } from "./table.js";

/** If a time goes back by more than this, the clock was reset. A smaller jump is jitter. */
const RESET_MS = 1000;
/** Times in this range are assumed to count from 1970. */
const EPOCH_MS = { least: Date.UTC(2001, 0), most: Date.UTC(2100, 0) };
/** Narrower than the factor of 1,000 between units, so that at most one unit fits. */
const LIKELY_RATE_HZ = { least: 2, most: 600 };
const UNIT_WORDS: Readonly<Record<TimeUnit, RegExp>> = {
  ns: /\b(ns|nsecs?|nano\w*)\b/,
  us: /\b(us|usecs?|micro\w*)\b/,
  ms: /\b(ms|msecs?|milli\w*)\b/,
  s: /\b(s|secs?|seconds?)\b/,
};

export interface Clock {
  readonly column?: Column;
  /** Undefined if there are too few rows to tell. */
  readonly rateHz: number | undefined;
  /** Whether times are milliseconds since 1970. */
  readonly isEpoch: boolean;
  readonly description: string;
  /** How often the clock was reset. Later times are shifted to continue from the earlier ones. */
  readonly resets: number;
  /** Call this once for each row, in order. Returns NaN if the row's time cannot be read. */
  timeMsOf(row: Row): number;
}

interface TimeFormat {
  readonly parse: (cell: string) => number;
  readonly isEpoch: boolean;
  readonly description: string;
}

function parseClockText(cell: string): number {
  const { day = 0, timeMs = Number.NaN, offsetMs = 0 } = parseSampleTime(cell) ?? {};
  return day * DAY_MS + timeMs - offsetMs;
}

function textFormat({ cells: [first = ""] }: Column): TimeFormat {
  const { day, offsetMs } = parseSampleTime(first) ?? {};
  const description = day === undefined ? "as times of day" : "as dates and times";
  return { parse: parseClockText, isEpoch: day !== undefined && offsetMs !== undefined, description };
}

function risesOf(times: readonly number[]): number[] {
  return times
    .slice(1)
    .map((time, row) => time - (times[row] ?? 0))
    .filter(Number.isFinite);
}

/** The mean interval between rows, leaving out gaps. Unlike the median, it is right for rows that come in bursts. */
function usualInterval(rises: readonly number[]): number {
  const forward = rises.filter((rise) => rise > 0).sort((a, b) => a - b);
  const longest = 3 * (forward[Math.floor(forward.length * 0.9)] ?? 0);
  const usual = rises.filter((rise) => Math.abs(rise) <= longest);
  return usual.reduce((sum, rise) => sum + rise, 0) / usual.length;
}

function numberFormat(table: SampleTable, column: Column, options: RecordingOptions): TimeFormat {
  const units = Object.keys(UNIT_WORDS) as TimeUnit[];
  const isEpochIn = (unit: TimeUnit): boolean => {
    const firstMs = (column.values[0] ?? 0) * MS_PER_TIME_UNIT[unit];
    return firstMs > EPOCH_MS.least && firstMs < EPOCH_MS.most;
  };
  const interval = usualInterval(risesOf(column.values));
  const givesLikelyRate = (unit: TimeUnit): boolean => {
    const rateHz = 1000 / (interval * MS_PER_TIME_UNIT[unit]);
    return rateHz >= LIKELY_RATE_HZ.least && rateHz <= LIKELY_RATE_HZ.most;
  };
  const stated = options.timeUnit ?? units.find((unit) => UNIT_WORDS[unit].test(column.words));
  const unit = stated ?? units.find(givesLikelyRate) ?? units.find(isEpochIn);
  if (unit === undefined) {
    throw unclearRecording(table.name, `what unit is ${quote(column.name)} in? Give --time-unit, or --rate.`);
  }
  const parse = numberParser(table.decimalMark);
  const msPerUnit = MS_PER_TIME_UNIT[unit];
  const description = `in ${unit}${stated ? "" : " (judged by its values)"}`;
  return { parse: (cell) => parse(cell) * msPerUnit, isEpoch: isEpochIn(unit), description };
}

export function evenClock(rateHz: number, source?: string): Clock {
  let rows = 0;
  const description = `Rows are taken to be evenly spaced, at ${rateHz} Hz${source ? `, as ${source} says` : ""}.`;
  return { rateHz, isEpoch: false, description, resets: 0, timeMsOf: () => (rows++ * 1000) / rateHz };
}

const countOf = (rises: readonly number[], sign: -1 | 0 | 1): number =>
  rises.filter((rise) => Math.sign(rise) === sign).length;

function checkOrder(table: SampleTable, column: Column): void {
  const name = quote(column.name);
  const rises = risesOf(isClockText(column) ? column.cells.map(parseClockText) : column.values);
  if (countOf(rises, -1) > Math.max(1, countOf(rises, 1) / 4)) {
    throw badRecording(table.name, `the rows are not in order of ${name}. Sort them, oldest first, or give --rate.`);
  }
  if (rises.length > 0 && countOf(rises, 1) === 0) {
    throw unclearRecording(table.name, `${name} does not advance. Give --rate, or another column with --time-column.`);
  }
}

/** `intervalMs` is the time between rows. `tickMs` is 0, or the step of the times if several rows share each time. */
function spacingOf(stampsMs: readonly number[]): { intervalMs: number; tickMs: number } {
  const rises = risesOf(stampsMs);
  const firstTick = rises.findIndex((rise) => rise > 0);
  const lastTick = rises.findLastIndex((rise) => rise > 0);
  const shareTimes = countOf(rises, 0) > rises.length / 3 && lastTick > firstTick;
  if (!shareTimes) return { intervalMs: usualInterval(rises), tickMs: 0 };
  // The first and the last time are left out, because the recording covers only a part of each.
  const intervalMs = usualInterval(rises.slice(firstTick, lastTick));
  return { intervalMs, tickMs: median(rises.filter((rise) => rise > 0)) };
}

export function columnClock(table: SampleTable, column: Column, options: RecordingOptions): Clock {
  checkOrder(table, column);
  const asText = isClockText(column);
  const { parse, isEpoch, description } = asText ? textFormat(column) : numberFormat(table, column, options);
  const { intervalMs, tickMs } = spacingOf(column.cells.map(parse));
  const shareTimes = tickMs > 0;
  const rateHz = intervalMs > 0 ? 1000 / intervalMs : undefined;
  const rate = rateHz === undefined ? "" : `: ${Number(rateHz.toPrecision(3))} Hz`;
  const spreading = shareTimes ? " Rows that share a time are spread out." : "";

  let lastMs = Number.NEGATIVE_INFINITY;
  let shiftMs = 0;
  const clock = {
    column,
    rateHz,
    isEpoch,
    description: `Times are ${quote(column.name)}, ${description}${rate}.${spreading}`,
    resets: 0,
    timeMsOf(row: Row): number {
      const stampMs = parse(row[column.index] ?? "");
      if (Number.isNaN(stampMs)) return stampMs;
      const fallMs = lastMs - (stampMs + shiftMs);
      if (fallMs > RESET_MS + tickMs) {
        const passedMidnight = asText && fallMs > DAY_MS / 2 && fallMs < DAY_MS;
        shiftMs += passedMidnight ? DAY_MS : fallMs + (intervalMs || 0);
        if (!passedMidnight) clock.resets++;
      }
      const timeMs = stampMs + shiftMs;
      const earliestMs = shareTimes ? Math.min(lastMs + intervalMs, timeMs + tickMs) : lastMs;
      lastMs = Math.max(timeMs, earliestMs);
      return lastMs;
    },
  };
  return clock;
}

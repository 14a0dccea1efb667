// The time of each row: from a column of numbers, dates or times of day, or from the rate.

import { quote } from "../../common/index.js";
import { median, numberParser } from "../text/numbers.js";
import type { Row } from "../text/rows.js";
import { type Column, isClockText } from "./columns.js";
import { badRecording, MS_PER_TIME_UNIT, type RecordingOptions, type TimeUnit, unclearRecording } from "./options.js";
import type { Table } from "./table.js";

const DAY_MS = 86_400_000;
/** A time that falls back further than this is a clock that was reset. Less is jitter. */
const RESET_MS = 1000;
/** Times between these are taken to count from 1970. */
const EPOCH_MS = { least: Date.UTC(2001, 0), most: Date.UTC(2100, 0) };
/** Narrower than the factor of 1,000 between units, so that at most one unit fits. */
const LIKELY_RATE_HZ = { least: 2, most: 600 };
const UNIT_WORDS: Readonly<Record<TimeUnit, RegExp>> = {
  ns: /\b(ns|nsecs?|nano\w*)\b/,
  us: /\b(us|usecs?|micro\w*)\b/,
  ms: /\b(ms|msecs?|milli\w*)\b/,
  s: /\b(s|secs?|seconds?)\b/,
};
const ISO_DATE = /^\s*(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T ]/;
const TIME_OF_DAY = /(?:(\d+):)?(\d\d?):(\d\d)(?:[.,:](\d+))?\s*([AP]M)?\s*(Z|UTC|([-+]\d\d):?(\d\d)?)?\s*$/i;

export interface Clock {
  readonly column: Column | undefined;
  /** Undefined if there are too few rows to tell. */
  readonly rateHz: number | undefined;
  /** Whether times are milliseconds since 1970. */
  readonly isEpoch: boolean;
  readonly description: string;
  /** How often the times fell back and were carried on from where they had been. */
  readonly resets: number;
  /** Call it once for each row, in order. NaN if the row's time cannot be read. */
  timeMsOf(row: Row): number;
}

interface Stamps {
  readonly parse: (cell: string) => number;
  readonly isEpoch: boolean;
  readonly description: string;
}

/** Dates in any order but year first are left out: 01/02 could be either of two days. */
function parseClockText(cell: string): number {
  const time = TIME_OF_DAY.exec(cell);
  if (time === null) return Number.NaN;
  const [, hours = 0, minutes, seconds, fraction = 0, half, , zoneHours = "0", zoneMinutes = 0] = time;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  const offsetMinutes = Number(zoneHours) * 60 + (zoneHours.startsWith("-") ? -1 : 1) * Number(zoneMinutes);
  const date = ISO_DATE.exec(cell);
  const dayMs = date ? Date.UTC(Number(date[1]), Number(date[2]) - 1, Number(date[3])) : 0;
  return dayMs + ((hour * 60 + Number(minutes) - offsetMinutes) * 60 + Number(`${seconds}.${fraction}`)) * 1000;
}

function textStamps({ cells: [first = ""] }: Column): Stamps {
  const hasDate = ISO_DATE.test(first);
  const isEpoch = hasDate && TIME_OF_DAY.exec(first)?.[6] !== undefined;
  return { parse: parseClockText, isEpoch, description: hasDate ? "as dates and times" : "as times of day" };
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

function numberStamps(table: Table, column: Column, options: RecordingOptions): Stamps {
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

export function evenClock(rateHz: number): Clock {
  let rows = 0;
  const description = `Rows are taken to be evenly spaced, at ${rateHz} Hz.`;
  return {
    column: undefined,
    rateHz,
    isEpoch: false,
    description,
    resets: 0,
    timeMsOf: () => (rows++ * 1000) / rateHz,
  };
}

const countOf = (rises: readonly number[], sign: -1 | 0 | 1): number =>
  rises.filter((rise) => Math.sign(rise) === sign).length;

function checkOrder(table: Table, column: Column): void {
  const name = quote(column.name);
  const rises = risesOf(isClockText(column) ? column.cells.map(parseClockText) : column.values);
  if (countOf(rises, -1) > Math.max(1, countOf(rises, 1) / 4)) {
    throw badRecording(table.name, `the rows are not in order of ${name}. Sort them, oldest first, or give --rate.`);
  }
  if (rises.length > 0 && countOf(rises, 1) === 0) {
    throw unclearRecording(table.name, `${name} does not advance. Give --rate, or another column with --time-column.`);
  }
}

/** The time between rows and, if several rows share each stamp, that between stamps. `tickMs` is otherwise 0. */
function spacingOf(stampsMs: readonly number[]): { intervalMs: number; tickMs: number } {
  const rises = risesOf(stampsMs);
  const firstTick = rises.findIndex((rise) => rise > 0);
  const lastTick = rises.findLastIndex((rise) => rise > 0);
  const shareStamps = countOf(rises, 0) > rises.length / 3 && lastTick > firstTick;
  if (!shareStamps) return { intervalMs: usualInterval(rises), tickMs: 0 };
  // The first and the last stamp have fewer than their share of rows.
  const intervalMs = usualInterval(rises.slice(firstTick, lastTick));
  return { intervalMs, tickMs: median(rises.filter((rise) => rise > 0)) };
}

export function columnClock(table: Table, column: Column, options: RecordingOptions): Clock {
  checkOrder(table, column);
  const asText = isClockText(column);
  const { parse, isEpoch, description } = asText ? textStamps(column) : numberStamps(table, column, options);
  const { intervalMs, tickMs } = spacingOf(column.cells.map(parse));
  const shareStamps = tickMs > 0;
  const rateHz = intervalMs > 0 ? 1000 / intervalMs : undefined;
  const rate = rateHz === undefined ? "" : `: ${Number(rateHz.toPrecision(3))} Hz`;
  const spreading = shareStamps ? " Rows with one time are spread out." : "";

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
      const earliestMs = shareStamps ? Math.min(lastMs + intervalMs, timeMs + tickMs) : lastMs;
      lastMs = Math.max(timeMs, earliestMs);
      return lastMs;
    },
  };
  return clock;
}

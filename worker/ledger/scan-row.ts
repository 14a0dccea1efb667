// Reads the times and steps in a row of `days` without building an object for each interval. Ten years of minutes
// are five million intervals, and a query may have to add them all up once. With JSON.parse that takes many seconds.

import { DAY_MS, QUARTER_MS, type Report } from "../../sync/internal.js";

const QUOTE = 0x22;
const COMMA = 0x2c;
const ZERO = 0x30;
const BACKSLASH = 0x5c;
const CLOSING_BRACKET = 0x5d;

export interface ScannedRow {
  /** The number of intervals. */
  readonly count: number;
  /** What `pool` returns for the intervals, in another order. */
  readonly reports: Report[];
}

/** The index of the bracket that closes an interval. A key may contain brackets and quotes. */
function endOfInterval(text: string, from: number): number {
  let isInKey = false;
  for (let at = from; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === CLOSING_BRACKET && !isInKey) return at;
    if (code === QUOTE) isInKey = !isInKey;
    else if (code === BACKSLASH) at++;
  }
  return text.length;
}

/**
 * `text` is the JSON that day-rows.ts writes. The result is undefined for two rare kinds of row, which must be parsed:
 * one that goes on in another table, and one with intervals that overlap inside a quarter-hour.
 */
export function scanRow(text: string, day: number, source: string): ScannedRow | undefined {
  if (!text.endsWith("]]")) return undefined;
  const reports: Report[] = [];
  const add = (start: number, end: number, steps: number): void =>
    void reports.push({ start: day * DAY_MS + start, end: day * DAY_MS + end, steps, source });
  let count = 0;
  // The intervals so far of the current quarter-hour. Times count from the day's start.
  let [quarterEnd, pooledStart, pooledEnd, pooledSteps] = [0, 0, 0, 0];
  for (let at = "[[".length; at < text.length; at = endOfInterval(text, at) + "],[".length) {
    let start = 0;
    let length = 0;
    let steps = 0;
    for (let code = text.charCodeAt(at++); code > COMMA; code = text.charCodeAt(at++)) start = 10 * start + code - ZERO;
    for (let code = text.charCodeAt(at++); code > COMMA; code = text.charCodeAt(at++))
      length = 10 * length + code - ZERO;
    for (let code = text.charCodeAt(at++); code > COMMA; code = text.charCodeAt(at++)) steps = 10 * steps + code - ZERO;
    count++;
    const end = start + length;
    if (end <= quarterEnd) {
      if (start < pooledEnd) return undefined;
      pooledEnd = end;
      pooledSteps += steps;
    } else if ((start % QUARTER_MS) + length > QUARTER_MS) add(start, end, steps);
    else {
      if (quarterEnd > 0) add(pooledStart, pooledEnd, pooledSteps);
      quarterEnd = start - (start % QUARTER_MS) + QUARTER_MS;
      pooledStart = start;
      pooledEnd = end;
      pooledSteps = steps;
    }
  }
  if (quarterEnd > 0) add(pooledStart, pooledEnd, pooledSteps);
  return { count, reports };
}

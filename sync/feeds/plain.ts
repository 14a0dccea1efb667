// The plain feed, for iOS Shortcuts, Home Assistant and scripts: totals of days, today's total, or a counter.

import { isRecord, quote } from "../../common/index.js";
import { type CounterBaseline, convertCounter } from "../counts/counter.js";
import { convertTotal, type TotalBaseline } from "../counts/daily-total.js";
import type { CountResult } from "../counts/intervals.js";
import { DAY_MS } from "../dates.js";
import type { Span } from "../days.js";
import type { ZoneClock } from "../zone-clock.js";
import { type FeedRow, feedError, keyAt, parseCount, parseDate, VALUE_CHARACTERS_MAX } from "./values.js";

const DAYS_ADVICE = 'Write each day as "2026-05-04 8432". In Shortcuts, give the date the custom format yyyy-MM-dd.';

/** What the Worker remembers of a source between two readings. It is stored as JSON: do not rename a key. */
export interface RunningState {
  readonly today?: TotalBaseline | undefined;
  readonly counter?: CounterBaseline | undefined;
}

function spanOfDayNumber(day: number, clock: ZoneClock): Span {
  return { start: clock.instantsOf(day * DAY_MS)[0], end: clock.instantsOf((day + 1) * DAY_MS)[0] };
}

/** A date may itself have spaces and commas, so this takes the first cut that leaves a date before it. */
function splitLine(line: string): [date: string, count: string] {
  const cuts = line.length > VALUE_CHARACTERS_MAX ? [] : [...line.matchAll(/\s*[;=\t|]\s*|[,:]?\s+|,/g)];
  const pairs = cuts.map(({ index, 0: cut }): [string, string] => [
    line.slice(0, index),
    line.slice(index + cut.length),
  ]);
  const pair = pairs.find(([date, count]) => parseDate(date) && !/\d:\d|^[-+]\d{4}\s|^[ap]m\b/i.test(count));
  return pair ?? [line, ""];
}

function pairsOf(days: unknown): [date: unknown, count: unknown][] {
  if (isRecord(days)) return Object.entries(days);
  const items: unknown[] = Array.isArray(days) ? days : String(days).split(/[\r\n]+/);
  return items.flatMap((item): [unknown, unknown][] => {
    if (isRecord(item) && "steps" in item) return [[item.date, item.steps]];
    if (typeof item === "object" && item !== null) {
      throw feedError(`"days" holds ${quote(item)} without "steps". ${DAYS_ADVICE}`);
    }
    // A line with no digit is empty, or a title.
    return /\d/.test(String(item)) ? [splitLine(String(item).trim())] : [];
  });
}

/** `days` is lines of a date and a count, a list of those or of `{ date, steps }`, or an object of counts by date. */
export function parseDays(days: unknown, clock: ZoneClock): FeedRow[] {
  const seen = new Set<number>();
  const rows = pairsOf(days).flatMap(([date, count]) => {
    const { day } = parseDate(date) ?? {};
    if (day === undefined) {
      throw feedError(`${quote(date)} is not one certain date with a count. ${DAYS_ADVICE}`);
    }
    if (seen.has(day)) {
      throw feedError(
        `The day of ${quote(date)} comes twice. In Shortcuts, set Group By to Day in Find Health Samples.`,
      );
    }
    seen.add(day);
    const steps = parseCount(count, `The count of ${date}`);
    const span = spanOfDayNumber(day, clock);
    return steps === undefined ? [] : [{ ...span, steps: Math.round(steps), key: keyAt(span.start, "days") }];
  });
  const isEmpty =
    typeof days === "string" ? days.trim() === "" : Object.keys(days ?? {}).length === 0 && typeof days === "object";
  if (rows.length > 0 || isEmpty) return rows;
  throw feedError(`"days" has no date with a count. ${DAYS_ADVICE}`);
}

/** Undefined if the reading is not later than the last one, so that sending it again changes nothing. */
export function convertReading(
  state: RunningState,
  { kind, steps, atMs }: { readonly kind: keyof RunningState; readonly steps: number; readonly atMs: number },
  clock: ZoneClock,
): CountResult<TotalBaseline | CounterBaseline> | undefined {
  const lastMs = kind === "counter" ? (state.counter?.suspect ?? state.counter)?.atMs : state.today?.atMs;
  if (atMs <= (lastMs ?? 0)) return undefined;
  const count = { steps, atMs, gap: true };
  if (kind === "counter") return convertCounter(state.counter, { ...count, wrapsAt: Number.POSITIVE_INFINITY });
  const date = clock.dayAt(atMs);
  return convertTotal(state.today, count, { date, ...spanOfDayNumber(date, clock) });
}

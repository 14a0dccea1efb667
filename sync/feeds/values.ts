// What the feeds share: the form of their rows, and the reading of times and counts that follow a phone's settings.

import { quote, StepwireError } from "../../common/index.js";
import { instantOf, isNoValue, parseNumber, parseTimestamp, type Timestamp } from "../../common/spelling/index.js";
import type { StepSpan } from "../counts/intervals.js";
import { DAY_MS } from "../dates.js";
import type { ZoneClock } from "../zone-clock.js";

/** A count that its sender may send again, grown or cut short. Its end may be in the future. */
export interface FeedRow extends StepSpan {
  /** The app that recorded it, if the sender passes on several apps' records. */
  readonly app?: string | undefined;
  /** Rows with the same group were rounded together, so they are replaced together. */
  readonly group?: number | undefined;
}

/** The message names the setting to change, because it is all that the phone's owner has to go by. */
export function feedError(message: string): StepwireError {
  return new StepwireError("FEED_REFUSED", message);
}

/** A key that begins with its own UTC date costs the ledger no row. */
export function keyAt(startMs: number, kind: string): string {
  return `${new Date(startMs).toISOString().replace(".000", "")} ${kind}`;
}

/** Undefined if the text is no date, or could be two. */
export function parseDate(text: unknown): (Timestamp & { readonly day: number }) | undefined {
  if (typeof text !== "string" && typeof text !== "number") return undefined;
  const [dayFirst, monthFirst] = [parseTimestamp(String(text), "dmy"), parseTimestamp(String(text), "mdy")];
  const stamp = dayFirst ?? monthFirst;
  const isAmbiguous = dayFirst && monthFirst && dayFirst.day !== monthFirst.day;
  return stamp?.day === undefined || isAmbiguous ? undefined : { ...stamp, day: stamp.day };
}

/** Undefined if the text has no date and time. A time with no offset is in the clock's zone. */
export function parseInstant(text: unknown, clock: ZoneClock): { ms: number; offsetMs: number } | undefined {
  const stamp = parseDate(text);
  if (stamp?.timeMs === undefined) return undefined;
  const clockMs = stamp.day * DAY_MS + stamp.timeMs;
  const ms = stamp.offsetMs === undefined ? clock.instantsOf(clockMs)[0] : instantOf(stamp);
  return { ms, offsetMs: clockMs - ms };
}

/** May have a fraction. Undefined if the sender has no value just now. */
export function parseCount(given: unknown, what: string): number | undefined {
  if (given === null || given === undefined) return undefined;
  const text = String(given).replace(/\s*(steps|count)\s*$/i, "");
  if (isNoValue(text) || /^\s*(unknown|unavailable)\s*$/i.test(text)) return undefined;
  const readings = typeof given === "string" ? [parseNumber(text, "."), parseNumber(text, ",")] : [given];
  const counts = readings.filter((count): count is number => typeof count === "number" && count >= 0);
  if (counts.length === 0) throw feedError(`${what} is ${quote(text)}, which is not a number of steps.`);
  const [low, high] = [Math.min(...counts), Math.max(...counts)];
  // Steps are whole, so 8,432 and 8.432 are thousands. But a fraction such as 812.437 is likelier than 812,437 steps.
  if (low === high || low < 100) return high;
  throw feedError(`${what} is ${quote(text)}, which may be thousands or a fraction. Round it, and send only digits.`);
}

// What the feeds share: the form of their rows, and the reading of times and counts that follow a phone's settings.

import { quote, StepwireError } from "../../common/index.js";
import { instantOf, isNoValue, parseNumber, parseTimestamp, type Timestamp } from "../../common/spelling/index.js";
import type { StepSpan } from "../counts/intervals.js";
import { DAY_MS } from "../dates.js";
import { utcText } from "../days.js";
import type { ZoneClock } from "../zone-clock.js";

/** No date, count or line of both is longer. A longer text is not searched, so that it is refused quickly. */
export const VALUE_CHARACTERS_MAX = 200;
/** More than any counter holds. A larger number would swallow the other counts in a running sum. */
const COUNT_MAX = 2 ** 32;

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
  return `${utcText(startMs).replace(".000", "")} ${kind}`;
}

export function kindOfKey(key: string | null | undefined): string | undefined {
  return key?.split(" ")[1];
}

/** Undefined unless the value is a number or a short text. */
function textOf(given: unknown): string | undefined {
  if (typeof given === "number") return String(given);
  return typeof given === "string" && given.length <= VALUE_CHARACTERS_MAX ? given : undefined;
}

/** Undefined if the value is no date, or could be two. */
export function parseDate(given: unknown): (Timestamp & { readonly day: number }) | undefined {
  const text = textOf(given);
  if (text === undefined) return undefined;
  const [dayFirst, monthFirst] = [parseTimestamp(text, "dmy"), parseTimestamp(text, "mdy")];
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
  const notSteps = (): StepwireError => feedError(`${what} is ${quote(given)}, which is not a number of steps.`);
  const text = textOf(given)?.replace(/\s*(steps|count)\s*$/i, "");
  if (text === undefined) throw notSteps();
  if (isNoValue(text) || /^\s*(unknown|unavailable)\s*$/i.test(text)) return undefined;
  const readings = typeof given === "string" ? [parseNumber(text, "."), parseNumber(text, ",")] : [given];
  const counts = readings.filter(
    (count): count is number => typeof count === "number" && count >= 0 && count <= COUNT_MAX,
  );
  if (counts.length === 0) throw notSteps();
  const [low, high] = [Math.min(...counts), Math.max(...counts)];
  // Steps are whole, so 8,432 and 8.432 are thousands. But a fraction such as 812.437 is likelier than 812,437 steps.
  if (low === high || low < 100) return high;
  throw feedError(`${what} is ${quote(text)}, which may be thousands or a fraction. Round it, and send only digits.`);
}

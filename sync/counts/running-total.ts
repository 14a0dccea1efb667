// The one rule for a running total, whether it comes from a device, a file or a phone.
//
// A rise is new steps. A drop is either a reset, after which the whole count is new steps, or a dip, which is a reading
// that is too low and adds nothing. A drop is a reset only if the new count could have been walked since the previous
// reading, and the readings after it do not simply go on from the old level.
//
// The second condition needs readings that have not come yet. So a drop that may be a reset is counted as one at once,
// and is remembered. If the count then returns to the old level, the caller takes back what it counted since the drop.
// The count may drop again before that is known, so several drops can be in doubt at once.

import { HOUR_MS, MINUTE_MS, QUARTER_MS } from "../dates.js";
import { isPossiblePace, isWalkable } from "./pace.js";

/** A count that keeps this share of its value has dipped. A reset would seldom be read so close to the old level. */
const SLIGHT_DROP = 0.95;
/** A count that keeps this share of its value, and is soon past the old level, has also dipped. */
const SHALLOW_DROP = 0.75;
/** A count up to this many times the old level is near that level. */
const NEAR_ABOVE = 1.1;
/** A small count is also near its old level if it is up to this many steps above it. */
const FEW_STEPS = 200;
/** Dips are usually over within this time. */
const DIP_MS = 2 * HOUR_MS;
/** A reset is certain once the count has changed this often without returning. */
const CHANGES_TO_SETTLE = 20;
/** No more drops than this are in doubt at once. It bounds the size of a level. */
const DROPS_MAX = 4;
/** Added to the time for a rise, because devices report steps late and their times are not exact. */
const REPORTING_DELAY_MS = QUARTER_MS;
/** A watch that resets when its screen first wakes has usually done so by this time of day. */
const MORNING_MS = 12 * HOUR_MS;
/** Before this time of day, few people have already walked more than they did yesterday. */
const EARLY_MORNING_MS = 8 * HOUR_MS;

export interface Count {
  readonly steps: number;
  /** Never earlier than the time of the previous count. */
  readonly atMs: number;
  /** False if every change since the previous count would have been heard. New steps are then from the last minute. */
  readonly gap: boolean;
  /** Present if `atMs` may be far off. It identifies the clock, since times by the same clock can still be compared. */
  readonly unsureClock?: number | undefined;
  /** True if the source is known to give counts that are too low, so that a dip is likelier than a reset. */
  readonly dipsOften?: boolean | undefined;
}

/** A drop that was counted as a reset, and may still turn out to be a dip. */
interface Drop {
  /** The level before the drop, without its own drops. */
  readonly from: Level;
  readonly atMs: number;
  readonly hint: ResetHint;
  /** Whether the count has since risen at a pace that can be walked. */
  readonly hasWalkedOn: boolean;
  readonly changes: number;
}

/** What the rule remembers between two counts. The agent stores it as JSON: do not rename a key. */
export interface Level {
  /** The highest count since the last reset. New steps are the difference from it. */
  readonly steps: number;
  /** The time of the last count. */
  readonly atMs: number;
  readonly unsureClock?: number | undefined;
  /** When `steps` was first seen, if that was before `atMs`. Some devices show no change until their screen wakes. */
  readonly sinceMs?: number | undefined;
  /** The last count, if it was a dip. */
  readonly dipSteps?: number | undefined;
  /** The drops that are in doubt, oldest first. */
  readonly drops?: readonly Drop[] | undefined;
}

/**
 * What the caller knows besides the counts. A reset is "due" after midnight, and "late" if the day's first total would
 * then turn out to be yesterday's. It is "likely" if there is some other sign of one.
 */
export type ResetHint = "due" | "late" | "likely" | undefined;

export interface Verdict {
  /**
   * After "return", `level` has only the drops before the one that was a dip. Take back everything that was counted
   * since that dip began, and judge the same count again with `level`.
   * After "impossible", set the count aside.
   */
  readonly change: "none" | "rise" | "reset" | "return" | "impossible";
  /** The new steps. */
  readonly steps: number;
  readonly level: Level;
}

/** The level that starts at a count. Every key is present, so that spreading it over an older level replaces all of that. */
export function levelAt({ steps, atMs, unsureClock }: Omit<Count, "gap">): Level {
  const nothingPending = { sinceMs: undefined, dipSteps: undefined, drops: undefined };
  return { steps, atMs, unsureClock, ...nothingPending };
}

function elapsedMs(level: Level, count: Count, sinceMs = level.atMs): number {
  const isUnknown = count.gap && count.unsureClock !== level.unsureClock;
  return isUnknown ? Number.POSITIVE_INFINITY : count.atMs - sinceMs;
}

function isPossibleRise(level: Level, count: Count): boolean {
  return isPossiblePace(count.steps - level.steps, elapsedMs(level, count, level.sinceMs) + REPORTING_DELAY_MS);
}

function goesOnFromOldLevel(level: Level, drop: Drop, count: Count, hint: ResetHint): boolean {
  const oldSteps = drop.from.steps;
  if (!isSlightDrop(oldSteps, count.steps) || !isPossibleRise(drop.from, count)) return false;
  const hasJumped = !isWalkable(count.steps - level.steps, elapsedMs(level, count));
  const isNear = count.steps <= oldSteps * NEAR_ABOVE;
  const isResetExpected = drop.hint !== undefined || hint === "due";
  if (hasJumped) return isNear || !isResetExpected;
  if (count.dipsOften && !isResetExpected) return count.steps >= oldSteps && drop.changes <= CHANGES_TO_SETTLE;
  if (drop.hasWalkedOn || count.steps < oldSteps) return false;
  // The count went straight back to the old level, in a time in which it could also have been walked from the low one.
  if (count.steps === oldSteps && drop.hint !== "due") return true;
  const isSoon = count.atMs - drop.atMs <= DIP_MS;
  const isAtOnce = count.atMs - drop.atMs <= MINUTE_MS;
  if (isResetExpected) return isNear && level.steps === 0 && (drop.hint === "late" ? isAtOnce : isSoon);
  // A count that is well past the old level is usually a walk after a reboot.
  return isNear || (isSoon && (count.steps <= oldSteps + FEW_STEPS || level.steps >= oldSteps * SHALLOW_DROP));
}

export function isSlightDrop(fromSteps: number, toSteps: number): boolean {
  return toSteps >= fromSteps * SLIGHT_DROP;
}

function isDip(level: Level, count: Count, hint: ResetHint): boolean {
  const lastSteps = level.dipSteps ?? level.steps;
  const walkingMs = elapsedMs(level, count);
  if (count.steps === lastSteps) return true;
  if (!isWalkable(count.steps, count.gap ? walkingMs : Math.min(walkingMs, MINUTE_MS))) return true;
  const isResetAwaited = hint === "due" || (hint === "late" && walkingMs > DIP_MS);
  const mayHaveMissedMidnight = count.gap && (isResetAwaited || walkingMs === Number.POSITIVE_INFINITY);
  return !mayHaveMissedMidnight && isSlightDrop(lastSteps, count.steps);
}

/** Whether a count can go straight back to the level before `earlier`, so that both drops were parts of one dip. */
function mayBeOneDip(earlier: Drop, later: Drop): boolean {
  return earlier.hint !== "due" && later.hint === undefined;
}

/** The level to go back to, if the count shows that a drop was a dip. The latest drop is tried first. */
function levelBeforeDip(level: Level, count: Count, hint: ResetHint): Level | undefined {
  const { drops = [] } = level;
  for (const [index, drop] of [...drops.entries()].reverse()) {
    const later = drops[index + 1];
    if (later && !mayBeOneDip(drop, later)) break;
    if (goesOnFromOldLevel(level, drop, count, hint)) return { ...drop.from, drops: drops.slice(0, index) };
  }
  return undefined;
}

/** A source that dips often may stay low for hours, so its drop can still end with a jump to the old level. */
function afterChange(drops: readonly Drop[], { dipsOften }: Count, hasWalked: boolean): Drop[] {
  const isSettled = ({ changes, hint }: Drop): boolean => changes >= CHANGES_TO_SETTLE && !(dipsOften && !hint);
  return drops
    .slice(drops.findLastIndex(isSettled) + 1)
    .map((drop) => ({ ...drop, changes: drop.changes + 1, hasWalkedOn: drop.hasWalkedOn || hasWalked }));
}

/** The drops that are still in doubt after a rise. A drop was a reset if the count has been walked past its old level. */
function dropsAfterRise(level: Level, count: Count): Drop[] | undefined {
  const { drops = [] } = level;
  const firstReset = drops.findIndex(({ from }) => count.steps >= from.steps);
  const earlier = firstReset < 0 ? drops : drops.slice(0, firstReset);
  const last = earlier.at(-1);
  // The count cannot go back across a reset that was expected.
  if (last === undefined || !drops.slice(earlier.length).every((reset) => mayBeOneDip(last, reset))) return undefined;
  return afterChange(earlier, count, isWalkable(count.steps - level.steps, elapsedMs(level, count)));
}

/** The level after a reset. `judgeCount` calls this, and so may a caller that has its own evidence of a reset. */
export function levelAfterReset(level: Level, count: Count, hint: ResetHint): Level {
  const from = { ...levelAt(level), sinceMs: level.sinceMs, dipSteps: level.dipSteps };
  const drop = { from, atMs: count.atMs, hint, hasWalkedOn: false, changes: 0 };
  const earlier = afterChange(level.drops ?? [], count, false);
  // The oldest drop is kept if the count can still go back to it, since it has the most steps to take back.
  const isOneDip = earlier.every((each, index) => mayBeOneDip(each, earlier[index + 1] ?? drop));
  if (earlier.length >= DROPS_MAX) earlier.splice(isOneDip ? 1 : 0, 1);
  // The low count may be false, so it does not limit how fast the next one may rise.
  return { ...levelAt(count), sinceMs: level.atMs, drops: [...earlier, drop] };
}

/** Says what a count means, given the level that the counts before it have left. */
export function judgeCount(level: Level, count: Count, hint?: ResetHint): Verdict {
  const steps = count.steps - level.steps;
  if (count.steps < 0) return { change: "impossible", steps: 0, level };
  if (steps > 0) {
    const beforeDip = levelBeforeDip(level, count, hint);
    if (beforeDip) return { change: "return", steps: 0, level: beforeDip };
    if (!isPossibleRise(level, count)) return { change: "impossible", steps: 0, level };
    return { change: "rise", steps, level: { ...levelAt(count), drops: dropsAfterRise(level, count) } };
  }
  if (steps === 0 || isDip(level, count, hint)) {
    const held = { steps: level.steps, sinceMs: level.sinceMs ?? level.atMs, drops: level.drops };
    return {
      change: "none",
      steps: 0,
      level: { ...levelAt(count), ...held, dipSteps: steps ? count.steps : undefined },
    };
  }
  // If the time is an estimate, any drop may be the one at midnight.
  const cause = hint ?? ((count.unsureClock ?? level.unsureClock) === undefined ? undefined : "likely");
  return { change: "reset", steps: count.steps, level: levelAfterReset(level, count, cause) };
}

export function isMorning(atMs: number, dayStartMs: number): boolean {
  return atMs < dayStartMs + MORNING_MS;
}

/**
 * Counts the signs that a drop is the midnight reset coming hours late, so that the day's first total was yesterday's.
 *
 * InfiniTime before 1.16 resets only when its screen next wakes, and shows no new steps until then. So there are three
 * signs: the total has not risen today, the drop came in the morning, and the link stayed up, which a reboot prevents.
 * A gap hides the time of the drop. It is then taken to be in the morning only if the total was last read very early.
 */
export function signsOfLateReset(level: Level, count: Count, dayStartMs: number, hasRisenToday: boolean): number {
  const isInMorning = isMorning(count.gap ? count.atMs : level.atMs, dayStartMs);
  const wasReadEarly = level.atMs < dayStartMs + EARLY_MORNING_MS;
  return Number(!hasRisenToday) + Number(isInMorning || wasReadEarly) + Number(!count.gap);
}

/** No single sign is enough. */
export const LATE_RESET_SIGNS = 2;

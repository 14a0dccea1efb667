// Converts an entry's tick to the host's time. A board's clock restarts at each reset, and the reset id tells the runs
// apart. A tick can be converted only if the host read the clock during the same run. That reading is an anchor.

import { type BoardClock, TICK_MS, wasResetBetween } from "../info.js";

/** An entry has three bits for the reset id. */
export const RESET_IDS = 8;
const HALF_TICK_RANGE = 2 ** 31;
/** Over a shorter span, the delay in reading the clock is larger than the drift of the board's crystal. */
const DRIFT_SPAN_MS_MIN = 30 * 60_000;

/** A reading of the board's clock. */
export interface Anchor extends BoardClock {
  readonly msPerTick: number;
  /** True if the clock was read before the entries were logged, and false if after. */
  readonly leads: boolean;
}

export function anchorOf(clock: BoardClock, leads: boolean): Anchor {
  return { ...clock, resetId: clock.resetId % RESET_IDS, msPerTick: TICK_MS, leads };
}

/**
 * Adds an anchor that was read after logging stopped. Some firmware keeps its reset id across a reset, but every board
 * loses its loggers. So the entries are certain to be from the current run only if the board still has loggers.
 */
export function addAnchor(saved: readonly Anchor[], clock: BoardClock, hasLoggers: boolean): Anchor[] {
  const now = anchorOf(clock, false);
  const earlier = saved.find(({ resetId }) => resetId === now.resetId);
  const others = saved.filter((anchor) => anchor !== earlier);
  if (earlier === undefined || wasResetBetween(earlier, now)) return hasLoggers ? [...others, now] : [...saved];
  const ticks = (now.tick - earlier.tick) >>> 0;
  // The earlier anchor has already been used for samples, so keep its mapping: later times must not jump.
  if (!earlier.leads)
    return [...others, { ...earlier, tick: now.tick, hostMs: earlier.hostMs + ticks * earlier.msPerTick }];
  const spanMs = now.hostMs - earlier.hostMs;
  return [...others, { ...now, msPerTick: spanMs >= DRIFT_SPAN_MS_MIN ? spanMs / ticks : TICK_MS }];
}

/** Undefined if no anchor fits the tick. The tick counter wraps after 72.8 days. */
export function timeOf(anchors: readonly Anchor[], resetId: number, tick: number): number | undefined {
  const anchor = anchors.find((each) => each.resetId === resetId);
  if (anchor === undefined) return undefined;
  const [from, to] = anchor.leads ? [anchor.tick, tick] : [tick, anchor.tick];
  const ticks = (to - from) >>> 0;
  // The tick is on the wrong side of the anchor, and no wrap explains it. It is from another run with the same id.
  if (to < from && ticks >= HALF_TICK_RANGE) return undefined;
  return anchor.hostMs + (anchor.leads ? ticks : -ticks) * anchor.msPerTick;
}

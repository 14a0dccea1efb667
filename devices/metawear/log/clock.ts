// From an entry's tick to the host's time. A board's clock starts again at each reset, so a tick can be dated only if
// the host has read that run of the clock, which it knows by its reset id.

import { type BoardClock, TICK_MS, wasResetBetween } from "../info.js";

/** An entry has three bits for the reset id. */
export const RESET_IDS = 8;
const HALF_THE_TICKS = 2 ** 31;
/** Over a shorter time, the delay of a reading outweighs the drift of the board's crystal. */
const DRIFT_SPAN_MS_MIN = 30 * 60_000;

/** A reading of the board's clock. */
export interface Anchor extends BoardClock {
  readonly msPerTick: number;
  /** Whether it was taken before the entries that it dates, and not after them. */
  readonly leads: boolean;
}

export function anchorOf(clock: BoardClock, leads: boolean): Anchor {
  return { ...clock, resetId: clock.resetId % RESET_IDS, msPerTick: TICK_MS, leads };
}

/**
 * Adds a reading taken after logging had stopped. A board loses its loggers at a reset, and some firmware keeps its
 * reset id, so only a board that has loggers can vouch for its entries being of this run of the clock.
 */
export function addAnchor(saved: readonly Anchor[], clock: BoardClock, hasLoggers: boolean): Anchor[] {
  const now = anchorOf(clock, false);
  const earlier = saved.find(({ resetId }) => resetId === now.resetId);
  const others = saved.filter((anchor) => anchor !== earlier);
  if (earlier === undefined || wasResetBetween(earlier, now)) return hasLoggers ? [...others, now] : [...saved];
  const ticks = (now.tick - earlier.tick) >>> 0;
  // Samples have been dated by it already, and those that follow must not jump.
  if (!earlier.leads)
    return [...others, { ...earlier, tick: now.tick, hostMs: earlier.hostMs + ticks * earlier.msPerTick }];
  const spanMs = now.hostMs - earlier.hostMs;
  return [...others, { ...now, msPerTick: spanMs >= DRIFT_SPAN_MS_MIN ? spanMs / ticks : TICK_MS }];
}

/** Undefined if the tick is unanchored. The counter wraps after 72.8 days. */
export function timeOf(anchors: readonly Anchor[], resetId: number, tick: number): number | undefined {
  const anchor = anchors.find((each) => each.resetId === resetId);
  if (anchor === undefined) return undefined;
  const [from, to] = anchor.leads ? [anchor.tick, tick] : [tick, anchor.tick];
  const ticks = (to - from) >>> 0;
  // On the wrong side of the reading, and not just across a wrap: it is from another run with the same id.
  if (to < from && ticks >= HALF_THE_TICKS) return undefined;
  return anchor.hostMs + (anchor.leads ? ticks : -ticks) * anchor.msPerTick;
}

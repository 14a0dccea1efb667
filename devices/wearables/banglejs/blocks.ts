// What both ways of reading the watch give: the rows of its Health app.

export const MINUTE_MS = 60_000;
export const DAY_MS = 86_400_000;
export const BLOCK_MS = 10 * MINUTE_MS;
export const BLOCKS_PER_DAY = DAY_MS / BLOCK_MS;
export const STEPS_MAX = 0xffff;

/** The steps of ten minutes. */
export interface Block {
  /** The start on the watch's local clock, counted as if that clock were on UTC. */
  readonly clockMs: number;
  readonly steps: number;
}

export function startOfDay(clockMs: number): number {
  return Math.floor(clockMs / DAY_MS) * DAY_MS;
}

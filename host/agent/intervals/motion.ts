// Steps that the agent has itself counted in a device's motion.

import type { TimedReading, WalkReading } from "../store/journal.js";
import type { Steps } from "../store/outbox.js";

export interface LastWalk {
  readonly boot: number;
  readonly lastUptimeMs: number;
  readonly endMs: number;
}

/**
 * When the host booted is known a little differently each time, and the ledger would take an overlap for the same
 * steps. So a walk that followed the last one is kept clear of it. One that did not is a capture played again.
 */
export function placeWalk(
  { steps, firstUptimeMs, lastUptimeMs }: WalkReading,
  { boot, bootedAtMs }: Pick<TimedReading, "boot" | "bootedAtMs">,
  last: LastWalk | undefined,
): { interval: Steps; lastWalk: LastWalk } {
  const follows = last?.boot === boot && firstUptimeMs >= last.lastUptimeMs;
  const start = Math.max(bootedAtMs + firstUptimeMs, follows ? last.endMs : 0);
  const end = Math.max(start, bootedAtMs + lastUptimeMs) + 1;
  return { interval: { start, end, steps }, lastWalk: { boot, lastUptimeMs, endMs: end } };
}

// Converts steps that the agent has counted itself, in a device's raw motion.

import type { StepSpan } from "../../sync/internal.js";
import type { JournalEntry } from "../store/journal.js";
import type { MotionReading } from "../store/readings.js";

/** The end of the previous interval. */
export interface LastWalk {
  readonly boot: number;
  readonly lastUptimeMs: number;
  readonly endMs: number;
}

/**
 * The host's boot time is measured slightly differently at each upload. That could make two consecutive intervals
 * overlap, and the ledger would then treat them as the same steps. So an interval starts no earlier than the previous
 * one ended. The exception is a reading whose uptime has gone back, which comes from a capture that is played again.
 */
export function convertMotion(
  { steps, firstUptimeMs, lastUptimeMs }: MotionReading,
  { boot, bootedAtMs }: JournalEntry,
  previous: LastWalk | undefined,
): { interval: StepSpan; lastWalk: LastWalk } {
  const followsPrevious = previous?.boot === boot && firstUptimeMs >= previous.lastUptimeMs;
  const start = Math.max(bootedAtMs + firstUptimeMs, followsPrevious ? previous.endMs : 0);
  const end = Math.max(start, bootedAtMs + lastUptimeMs) + 1;
  return { interval: { start, end, steps }, lastWalk: { boot, lastUptimeMs, endMs: end } };
}

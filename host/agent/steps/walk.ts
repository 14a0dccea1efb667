// Steps that the agent has itself counted in a device's motion.

import type { WalkReading } from "../store/journal.js";
import type { Steps } from "../store/outbox.js";

/** When the host booted is known a little differently each time, so two walks may seem to overlap by this much. */
const SLIP_MS = 10_000;

/** The ledger would take an overlap for the same steps. A large one really is: a capture played again. */
export function placeWalk(walk: WalkReading, bootedAtMs: number, previousEndMs: number): Steps {
  const firstMs = bootedAtMs + walk.firstUptimeMs;
  const start = previousEndMs - firstMs <= SLIP_MS ? Math.max(firstMs, previousEndMs) : firstMs;
  return { start, end: Math.max(start, bootedAtMs + walk.lastUptimeMs) + 1, steps: walk.steps };
}

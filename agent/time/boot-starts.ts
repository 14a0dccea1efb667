// Estimates when a boot started, if the host went off again before it got the time from the Worker.
//
// Boots cannot overlap, so the boots around one limit its start. Within those limits the agent takes, in this order:
// a device's own clock, the host's wall clock, and an even share of the time that is left.

import { DAY_MS, MINUTE_MS } from "../../sync/internal.js";
import type { Boot } from "../store/boots.js";
import type { Sighting } from "./sightings.js";

/** Two clocks that differ by no more than this are taken to agree. */
const DRIFT_MS = 3 * MINUTE_MS;
/** A wall clock with no chip that shows less time off than this has gone on from where it stood at the shutdown. */
const LEAST_OFF_MS = 2 * MINUTE_MS;
/** A boot that seems to be this much older than the next one had a clock that was never set, and probably showed 1970. */
const UNSET_CLOCK_MS = 365 * DAY_MS;

export interface DatedBoot extends Boot {
  /** True if no clock gave a possible start. */
  readonly isGuess?: boolean;
}

interface Limits {
  readonly earliestMs: number;
  readonly latestMs: number;
  /** How many boots are still without a start, from this one up to the next that has one. */
  readonly undated: number;
}

function limitsOf(index: number, boots: readonly Boot[], starts: readonly (number | undefined)[]): Limits {
  const uptimeMs = (from: number, to: number): number =>
    boots.slice(Math.max(0, from), to).reduce((sum, boot) => sum + boot.uptimeMs, 0);
  let [before, after] = [index - 1, index + 1];
  while (before >= 0 && starts[before] === undefined) before--;
  while (after < boots.length && starts[after] === undefined) after++;
  return {
    earliestMs: (starts[before] ?? Number.NEGATIVE_INFINITY) + uptimeMs(before, index),
    latestMs: (starts[after] ?? Number.POSITIVE_INFINITY) - uptimeMs(index, after),
    undated: after - index,
  };
}

function startByDevice(boot: Boot, { earliestMs, latestMs }: Limits, all: readonly Sighting[]): number | undefined {
  const sightings = all.filter((sighting) => sighting.boot === boot.id && sighting.isExact);
  const possible = (["ifUnchanged", "ifAsLatest", "ifOnZone"] as const)
    .flatMap((assumption) => sightings.flatMap((sighting) => sighting[assumption]?.start ?? []))
    .filter((ms) => ms >= Math.max(earliestMs - DRIFT_MS, latestMs - UNSET_CLOCK_MS) && ms <= latestMs + DRIFT_MS);
  // A wall clock that a device agrees with is right, and is the more precise of the two.
  return possible.some((ms) => Math.abs(ms - boot.startedMs) <= DRIFT_MS) ? boot.startedMs : possible[0];
}

function startByWallClock({ startedMs }: Boot, { earliestMs, latestMs }: Limits, offMs: number): number | undefined {
  const isLateEnough = startedMs >= Math.max(earliestMs + offMs, latestMs - UNSET_CLOCK_MS);
  return isLateEnough && startedMs <= latestMs + DRIFT_MS ? startedMs : undefined;
}

/** With no earlier boot to share the time with, the boot is placed just before the next one. */
function evenShare({ earliestMs, latestMs, undated }: Limits): number {
  return Number.isFinite(earliestMs) ? Math.round(earliestMs + (latestMs - earliestMs) / (undated + 1)) : latestMs;
}

/** Returns the boots that are not confirmed, each with its best start. `boots` is in order, and ends with a confirmed one. */
export function dateBoots(boots: readonly Boot[], sightings: readonly Sighting[], hasClockChip: boolean): DatedBoot[] {
  const starts = boots.map(({ confirmed, startedMs }) => (confirmed ? startedMs : undefined));
  const dated: DatedBoot[] = [];
  const dateBy = (startOf: (boot: Boot, limits: Limits) => number | undefined, isGuess = false): void => {
    for (const [index, boot] of boots.entries()) {
      if (starts[index] !== undefined) continue;
      const limits = limitsOf(index, boots, starts);
      const wantedMs = startOf(boot, limits);
      if (wantedMs === undefined) continue;
      const startedMs = Math.min(Math.max(wantedMs, limits.earliestMs), limits.latestMs);
      starts[index] = startedMs;
      dated.push({ ...boot, startedMs, isGuess });
    }
  };
  dateBy((boot, limits) => startByDevice(boot, limits, sightings));
  dateBy((boot, limits) => startByWallClock(boot, limits, hasClockChip ? -DRIFT_MS : LEAST_OFF_MS));
  dateBy((_, limits) => evenShare(limits), true);
  return dated;
}

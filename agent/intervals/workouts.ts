// Finds the baseline of a workout. A walking pad may show a finished walk for hours, and nothing in it says when that
// walk was. So a database that is new or out of date must learn from the ledger whether the walk has been counted.

import { type CountResult, convertWorkout, type WorkoutBaseline, type WorkoutCount } from "../../sync/internal.js";
import { skipsReadings, stateInLedger } from "../catch-up.js";
import type { KnownSource } from "../known-sources.js";
import type { SourceState } from "../store/source-states.js";

/** `known` is what the ledger had of this source when the agent started. */
export function convertWorkoutOf(
  state: SourceState,
  known: KnownSource | undefined,
  count: WorkoutCount,
): CountResult<WorkoutBaseline> {
  const { workout } = state;
  if (workout && !skipsReadings(state, workout, count)) return convertWorkout(workout, count);
  const theirs = workout || known === undefined ? undefined : stateInLedger(known)?.workout;
  if (theirs)
    return convertWorkout({ ...theirs, atMs: Math.min(theirs.atMs, count.atMs - 1) }, { ...count, gap: true });
  const result = convertWorkout(undefined, count);
  // The ledger has walks, and no baseline for them. A walk that is going on overlaps its own earlier steps there, so
  // they count once. A finished walk cannot be dated that well, and has probably been counted.
  const mayBeCounted = (workout !== undefined || Boolean(known?.lastAt)) && !count.isMoving;
  return mayBeCounted ? { ...result, intervals: [] } : result;
}

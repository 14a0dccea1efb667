// Corrects what the agent remembers about its sources, when a time that it had believed turns out to have been wrong.

import { DAY_MS, type Sql } from "../../sync/internal.js";
import { changeStates, type SourceState } from "../store/source-states.js";

export interface Correction {
  /** The true time minus the time that was believed. */
  readonly byMs: number;
  /** By the wrong time, when the boot started in which it was believed. */
  readonly sinceMs: number;
  readonly nowMs: number;
}

function correctedState(state: SourceState, { byMs, sinceMs, nowMs }: Correction): SourceState {
  const { clock, total, counter, workout, lastWalk, lastReadMs } = state;
  const wasMeasuredWrongly = clock?.seenMs !== undefined && clock.seenMs >= Math.min(sinceMs, nowMs);
  // Later counts are never timed before their baseline, so one in the future would get them all refused.
  const inThePast = (atMs: number): number => Math.min(atMs + byMs, nowMs);
  return {
    ...state,
    // Without `seenMs`, the next reading of the clock is not mistaken for a change of the clock.
    ...(wasMeasuredWrongly && { clock: { ...clock, errorMs: clock.errorMs - byMs, seenMs: undefined } }),
    ...(state.clockPeriods && {
      clockPeriods: state.clockPeriods.filter(({ toMs }) => toMs < Math.min(sinceMs, nowMs)),
    }),
    ...(total &&
      total.atMs > nowMs && {
        // A date that came from the device's own clock is right.
        total: {
          steps: total.steps,
          atMs: inThePast(total.atMs),
          date: total.date + (clock ? 0 : Math.round(byMs / DAY_MS)),
        },
      }),
    ...(counter &&
      counter.atMs > nowMs && { counter: { steps: counter.steps, atMs: inThePast(counter.atMs), boot: counter.boot } }),
    ...(workout && workout.atMs > nowMs && { workout: { ...workout, atMs: inThePast(workout.atMs) } }),
    ...(lastReadMs !== undefined && lastReadMs > nowMs && { lastReadMs: undefined }),
    ...(lastWalk && lastWalk.endMs > nowMs && { lastWalk: undefined }),
  };
}

export function correctStates(sql: Sql, correction: Correction): void {
  changeStates(sql, (state) => correctedState(state, correction));
}

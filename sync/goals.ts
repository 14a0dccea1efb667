// A new goal applies from the day on which it is set, so that past days keep their streaks.

import { addDays } from "./dates.js";

export interface Goals {
  readonly goal: number;
  /** Oldest first. Each applied up to and including its date. */
  readonly pastGoals: readonly { readonly until: string; readonly goal: number }[];
}

export function goalOn(date: string, { goal, pastGoals }: Goals): number {
  return pastGoals.find(({ until }) => date <= until)?.goal ?? goal;
}

/** The past goals once the present one has been replaced today. A goal that was set today never applied to a whole day. */
export function withGoalEnded({ goal, pastGoals }: Goals, today: string): Goals["pastGoals"] {
  const until = addDays(today, -1);
  return pastGoals.some((past) => past.until >= until) ? pastGoals : [...pastGoals, { until, goal }];
}

// Google Fit's own totals, to compare with the ledger's. They are only shown, and never change the ledger.

import { type Span, type Steps, spanAround } from "../../../sync/internal.js";
import { bucketsOf, stepsAnswer } from "../../ledger/totals.js";
import { Problem } from "../../problem.js";
import type { DestinationContext } from "../destination.js";
import { deliveryErrorOf } from "./failure.js";
import { FitApi, type FitSettings, type Point } from "./fit-api.js";

const DAYS_MAX = 1100;
/** Google allows 90 times 24 hours, but a day may have 25 hours. */
const DAYS_PER_REQUEST = 89;

/** Google's buckets count from the start of the request, so a first day that starts after midnight needs its own request. */
function requestsFor(days: readonly Span[]): Span[] {
  const requests = days.slice(0, 1);
  for (let index = 1; index < days.length; index += DAYS_PER_REQUEST) {
    requests.push(spanAround(days.slice(index, index + DAYS_PER_REQUEST)));
  }
  return requests;
}

export async function googleFitTotals(
  open: () => DestinationContext<FitSettings>,
  span: Span,
  zone: string,
  nowMs: number,
): Promise<Steps> {
  const days = bucketsOf(span, "day", zone, DAYS_MAX);
  const totals: Point[] = [];
  try {
    const api = new FitApi(open());
    for (const request of requestsFor(days)) totals.push(...(await api.dailyTotals(request, zone)));
  } catch (error) {
    throw new Problem(502, "GOOGLE_REFUSED", deliveryErrorOf(error, nowMs).message);
  }
  const stepsOn = (day: Span): number => totals.find(({ start }) => start >= day.start && start < day.end)?.steps ?? 0;
  return stepsAnswer(days, days.map(stepsOn), zone);
}

import { LIMITS, type Steps, type StepsQuery } from "../../sync/api.js";
import { addDays, cutSpan, DAY_MS, formatInstant, HOUR_MS, type Span, startOfDay } from "../../sync/days.js";
import { Problem } from "../problem.js";
import { share } from "./credit.js";
import type { Ledger } from "./ledger.js";

/** Dates include the whole of the last day. Instants are half-open. */
function spanOf({ from, to }: StepsQuery, zone: string): Span {
  const isDate = (text: string): boolean => !text.includes("T");
  const span = {
    start: isDate(from) ? startOfDay(from, zone) : Date.parse(from),
    end: isDate(to) ? startOfDay(addDays(to, 1), zone) : Date.parse(to),
  };
  if (span.end < span.start || (isDate(to) && span.end === span.start)) {
    throw new Problem(422, "INVALID_REQUEST", "to must not be before from.");
  }
  return span;
}

export function totals(ledger: Ledger, query: StepsQuery, userZone: string): Steps {
  const { by = "day", zone = userZone } = query;
  const span = spanOf(query, zone);
  if (span.end - span.start > LIMITS.bucketsPerQuery * (by === "day" ? DAY_MS : HOUR_MS)) {
    throw new Problem(
      422,
      "RANGE_TOO_LONG",
      `A query covers at most ${LIMITS.bucketsPerQuery} ${by}s. Ask for a shorter range.`,
    );
  }
  const spans = cutSpan(span, by, zone);
  const steps = share(ledger.credited(span), spans);
  const edges = [...spans.map(({ start }) => start), span.end].map((time) => formatInstant(time, zone));
  const buckets = steps.map((count, index) => ({
    start: edges[index] as string,
    end: edges[index + 1] as string,
    steps: count,
  }));
  return { total: steps.reduce((sum, count) => sum + count, 0), buckets };
}

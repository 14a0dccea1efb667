import { describeIssues, intervalSchema, LIMITS, type Receipt } from "../../sync/api.js";
import { DAY_MS, MINUTE_MS, type Span } from "../../sync/days.js";

/** An interval as the ledger keeps it. */
export interface Entry extends Span {
  /** Empty if it has none. */
  readonly key: string;
  readonly steps: number;
  readonly observed: number;
}

type Refusal = Omit<Receipt["refused"][number], "index">;

export function admit(interval: unknown, nowMs: number): Entry | Refusal {
  const { data, error } = intervalSchema.safeParse(interval);
  if (error) return { code: "INVALID_INTERVAL", reason: describeIssues(error, "The interval") };
  const { key = "", steps } = data;
  const entry = {
    key,
    steps,
    start: Date.parse(data.start),
    end: Date.parse(data.end),
    observed: Date.parse(data.observedAt),
  };
  if (!(entry.end > entry.start)) {
    return { code: "INVALID_INTERVAL", reason: "end must be at least a millisecond after start." };
  }
  if (entry.start < 0) return { code: "INVALID_INTERVAL", reason: "start must not be before 1970." };
  const ahead =
    entry.end > nowMs + LIMITS.aheadMs ? "end" : entry.observed > nowMs + LIMITS.aheadMs ? "observedAt" : undefined;
  if (ahead) {
    return {
      code: "IN_THE_FUTURE",
      reason: `${ahead} is more than ${LIMITS.aheadMs / MINUTE_MS} minutes ahead. Check the sender's clock; a bucket that is still growing ends now.`,
    };
  }
  if (entry.end - entry.start > LIMITS.intervalMs) {
    return { code: "INTERVAL_TOO_LONG", reason: `An interval spans at most ${LIMITS.intervalMs / DAY_MS} days.` };
  }
  return entry;
}

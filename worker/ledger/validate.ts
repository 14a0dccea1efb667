// Validates an uploaded interval.

import { DAY_MS, describeIssues, interval, LIMITS, MINUTE_MS, type Receipt, type Span } from "../../sync/internal.js";

/** An interval as the ledger stores it. */
export interface Entry extends Span {
  /** Empty if the interval has no key. */
  readonly key: string;
  readonly steps: number;
  readonly observed: number;
}

type Rejection = Omit<Receipt["refused"][number], "index">;

export const DAY_FULL: Rejection = {
  code: "DAY_FULL",
  reason: "The source has too many intervals on that day. Send minutes rather than seconds.",
};

export function validateInterval(given: unknown, nowMs: number): Entry | Rejection {
  const { data, error } = interval.safeParse(given);
  if (error) return { code: "INVALID_INTERVAL", reason: describeIssues(error, "The interval") };
  const { key = "", steps } = data;
  const [start, end, observed] = [Date.parse(data.start), Date.parse(data.end), Date.parse(data.observedAt)];
  if (!(end > start)) return { code: "INVALID_INTERVAL", reason: "end must be at least a millisecond after start." };
  if (start < 0) return { code: "INVALID_INTERVAL", reason: "start must not be before 1970." };
  if (Math.max(end, observed) > nowMs + LIMITS.aheadMs) {
    const field = end > nowMs + LIMITS.aheadMs ? "end" : "observedAt";
    const advice = "Check the sender's clock. A bucket that is still growing must end now.";
    return {
      code: "IN_THE_FUTURE",
      reason: `${field} is more than ${LIMITS.aheadMs / MINUTE_MS} minutes ahead. ${advice}`,
    };
  }
  if (end - start > LIMITS.intervalMs) {
    return { code: "INTERVAL_TOO_LONG", reason: `An interval spans at most ${LIMITS.intervalMs / DAY_MS} days.` };
  }
  return { key, steps, start, end, observed };
}

import { backoffMs } from "../../common/index.js";
import { DAY_MS, HOUR_MS } from "../../sync/internal.js";
import type { DeliveryError } from "../destinations/destination.js";

const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = HOUR_MS;

/** The pause doubles with each earlier failure, with jitter. A longer Retry-After is obeyed, up to a day. */
export function nextAttemptMs(earlierFailures: number, { retryAfterMs }: DeliveryError, nowMs: number): number {
  const pauseMs = backoffMs(earlierFailures, FIRST_RETRY_MS, LONGEST_RETRY_MS) * (0.5 + Math.random() / 2);
  return nowMs + Math.ceil(Math.max(pauseMs, Math.min(retryAfterMs, DAY_MS)));
}

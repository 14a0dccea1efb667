import { LIMITS, MINUTE_MS } from "../../sync/internal.js";
import { Problem } from "../problem.js";

/** A token bucket. It is kept only in memory, because an account is evicted from memory only after it has been idle. */
export class RateLimit {
  private left: number = LIMITS.requestsPerMinute;
  private countedAtMs = 0;

  spend(nowMs: number): void {
    const refilled = (Math.max(0, nowMs - this.countedAtMs) * LIMITS.requestsPerMinute) / MINUTE_MS;
    this.left = Math.min(LIMITS.requestsPerMinute, this.left + refilled);
    this.countedAtMs = nowMs;
    if (this.left < 1) {
      const detail = `An account takes at most ${LIMITS.requestsPerMinute} requests a minute. Wait a second.`;
      throw new Problem(429, "TOO_MANY_REQUESTS", detail);
    }
    this.left--;
  }
}

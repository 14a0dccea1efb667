import { LIMITS, MINUTE_MS } from "../sync/internal.js";
import { Problem } from "./problem.js";

/** A token bucket. It lives in memory, since an object that has been idle long enough to be dropped has no need of one. */
export class RateLimit {
  private left: number = LIMITS.requestsPerMinute;
  private countedAtMs = 0;

  spend(nowMs: number): void {
    const earned = (Math.max(0, nowMs - this.countedAtMs) * LIMITS.requestsPerMinute) / MINUTE_MS;
    this.left = Math.min(LIMITS.requestsPerMinute, this.left + earned);
    this.countedAtMs = nowMs;
    if (this.left < 1) {
      throw new Problem(
        429,
        "TOO_MANY_REQUESTS",
        `An account takes at most ${LIMITS.requestsPerMinute} requests a minute. Wait a second.`,
      );
    }
    this.left--;
  }
}

// What the Google Health stand-in holds: one user's steps by the minute, from a tracker and from Health Connect.

const MINUTE_MS = 60_000;

export type HealthPlatform = "FITBIT" | "HEALTH_CONNECT";

export class HealthStore {
  /** "none" is a Google account that has no Google Health profile. "fitbit" is an old account that was never moved to Google. */
  profile: "linked" | "none" | "fitbit" = "linked";
  /** False simulates a Google Cloud project that may not use the API. */
  isEnabled = true;
  userId = "2718281828459045235";
  /** If so, the first page of every roll-up is empty, and only has a token. */
  startsWithEmptyPage = true;
  /** A page may hold fewer windows than were asked for. */
  pageSizeMax = 10_000;
  private readonly minutes: Record<HealthPlatform, Map<number, number>> = {
    FITBIT: new Map(),
    HEALTH_CONNECT: new Map(),
  };

  /** Sets the minutes from `startMs` on. 0 is a minute that was worn without a step, and null one that was not worn. */
  setMinutes(startMs: number, counts: readonly (number | null)[], platform: HealthPlatform = "FITBIT"): void {
    if (startMs % MINUTE_MS !== 0) throw new RangeError("startMs must be the start of a minute.");
    for (const [index, count] of counts.entries()) {
      if (count === null) this.minutes[platform].delete(startMs + index * MINUTE_MS);
      else this.minutes[platform].set(startMs + index * MINUTE_MS, count);
    }
  }

  /** The minutes that start in the span, with overlaps resolved: of two reports of a minute, the larger counts. */
  minutesIn(fromMs: number, toMs: number, platforms: readonly HealthPlatform[]): Map<number, number> {
    const found = new Map<number, number>();
    for (const platform of platforms) {
      for (const [start, count] of this.minutes[platform]) {
        if (start >= fromMs && start < toMs) found.set(start, Math.max(count, found.get(start) ?? 0));
      }
    }
    return found;
  }

  /** The tracker's steps in the span. By default, all of them. */
  total(fromMs = 0, toMs = Number.POSITIVE_INFINITY): number {
    return [...this.minutesIn(fromMs, toMs, ["FITBIT"]).values()].reduce((sum, count) => sum + count, 0);
  }
}

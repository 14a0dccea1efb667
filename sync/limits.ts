import { DAY_MS, MINUTE_MS } from "./dates.js";

/** The Worker's limits. docs/api.md says what happens beyond each. */
export const LIMITS = {
  bodyBytes: 1 << 20,
  feedBodyBytes: 16 << 20,
  intervalsPerUpload: 2000,
  stepsPerInterval: 1_000_000,
  intervalMs: 32 * DAY_MS,
  aheadMs: 5 * MINUTE_MS,
  checkpointLength: 4000,
  bucketsPerQuery: 4000,
  intervalsPerPage: 2000,
  tombstonesPerRequest: 500,
  requestsPerMinute: 1200,
  sources: 100,
  sourceColours: 12,
  tokens: 100,
  sessionsPerToken: 20,
  destinations: 5,
} as const;

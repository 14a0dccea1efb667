// What host/, web/ and worker/ share besides the client. The package does not export this module.

// Who can reach an address.
export { isOnThisMachine, isPublicName } from "./addresses.js";
// Cloudflare's own error pages.
export { explainCloudflarePage } from "./cloudflare-errors.js";
// Counts become steps.
export { type CounterBaseline, convertCounter, type DeviceBoot } from "./counts/counter.js";
export { convertTotal, type DeviceDay, type TotalBaseline } from "./counts/daily-total.js";
export type { CountResult, StepSpan } from "./counts/intervals.js";
export { DAY_STEPS_MAX, isPossiblePace } from "./counts/pace.js";
export { convertTotalWithPastDays, type PastDays, type PastTotals } from "./counts/past-days.js";
export { type RecordedTotal, stepsOfTotals } from "./counts/recorded-totals.js";
export type { Count } from "./counts/running-total.js";
export { convertWorkout, type WorkoutBaseline, type WorkoutCount } from "./counts/workout.js";
// Time and the ledger's arithmetic.
export { BY_HAND_SOURCE, credit, pool, type Report, share, sharedSteps } from "./credit.js";
export * from "./dates.js";
export * from "./days.js";
// The API: its routes, values and limits.
export * from "./endpoints.js";
export * from "./export-format.js";
// What phones push.
export * from "./feeds/health-auto-export.js";
export { parseWebhookBody } from "./feeds/health-connect-webhook.js";
export { convertReading, parseDays, type RunningState } from "./feeds/plain.js";
export { type FeedRow, feedError, keyAt, kindOfKey, parseCount, parseInstant } from "./feeds/values.js";
export { type Goals, goalOn, withGoalEnded } from "./goals.js";
export { GOOGLE_HEALTH } from "./google-health.js";
export { LIMITS } from "./limits.js";
export { parseRoute, requestFor } from "./requests.js";
export type * from "./schemas.js";
export {
  describeIssues,
  GROUPINGS,
  interval,
  label,
  problem,
  SCOPES,
  sessionState,
  tombstone,
  zone,
} from "./schemas.js";
// Sources, in words.
export { appsOf, hasOnlyApps, phoneOf, quietAdvice, titleOf } from "./source-wording.js";
// Storage.
export { isStorageError, type Migrations, migrate, type Sql, type SqlValue, versionOf } from "./sql.js";
export { offsetText, ZoneClock } from "./zone-clock.js";

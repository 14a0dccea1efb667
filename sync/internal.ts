// What other folders use of this one, besides index.ts. The package does not export it.

export { causesOf, credit, effectsOf, pool, type Report, share } from "./credit.js";
export {
  addDays,
  cutSpan,
  DAY_MS,
  dateAt,
  datesIn,
  floorTo,
  formatInstant,
  HOUR_MS,
  hostZone,
  isZone,
  MINUTE_MS,
  offsetMsAt,
  offsetMsOfClock,
  overlap,
  type Period,
  QUARTER_MS,
  type Span,
  spanOfDay,
  startOfDay,
  utcText,
  wholeQuarters,
} from "./days.js";
export {
  ENDPOINTS,
  type Endpoint,
  type Input,
  type Operation,
  type Output,
  partsOf,
  type ValidInput,
} from "./endpoints.js";
export { SyncError } from "./errors.js";
export {
  type Download,
  EMPTY_EXPORT_HEADER,
  EXPORT_COLUMNS,
  EXPORT_TYPES,
  guardText,
  unguardText,
} from "./export-format.js";
export { LIMITS } from "./limits.js";
export {
  type Breakdown,
  describeIssues,
  interval,
  label,
  problem,
  type Range,
  SCOPES,
  type Scope,
  type TokenInfo,
  zone,
} from "./schemas.js";
export { type Migrations, migrate, type Sql, type SqlValue, versionOf } from "./sql.js";
export { describeDestination } from "./words.js";
export { offsetText, ZoneClock } from "./zone-clock.js";

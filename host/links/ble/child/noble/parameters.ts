// The connection interval and the supervision timeout to ask for.

import type { ConnectionParameters } from "./api.js";

export const INTERVAL_UNIT_MS = 1.25;
export const TIMEOUT_UNIT_MS = 10;
const DEFAULT_INTERVAL_MS = { min: 7.5, max: 22.5 };
/** The default of noble and of Linux, 420 ms, drops a link whenever a hand covers the antenna. */
const SUPERVISION_TIMEOUT_MS = 4000;

export function parametersFor(intervalMs: number | undefined): ConnectionParameters {
  const { min, max } = intervalMs === undefined ? DEFAULT_INTERVAL_MS : { min: intervalMs, max: intervalMs };
  return {
    minInterval: Math.round(min / INTERVAL_UNIT_MS),
    maxInterval: Math.round(max / INTERVAL_UNIT_MS),
    timeout: Math.round(Math.max(SUPERVISION_TIMEOUT_MS, 6 * max) / TIMEOUT_UNIT_MS),
  };
}

/** Discovery takes dozens of intervals, so a long interval is asked for only after it. */
export function isLong(intervalMs: number | undefined): boolean {
  return intervalMs !== undefined && intervalMs > DEFAULT_INTERVAL_MS.max;
}

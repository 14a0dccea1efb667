// Detects steps of the host's wall clock, by comparing it with the monotonic clock. Otherwise a step forward would look
// like lost samples, and a step back like a sensor that runs fast.

/** The timeline corrects a smaller step gradually, like any other delay. */
const STEP_MS_MIN = 10;
/** The wall clock counts whole milliseconds. */
const ROUNDING_MS = 2;
/** Where NTP adjusts only the wall clock, the two clocks drift apart by less than this fraction. */
const DRIFT = 0.001;
/** A step counts only after the clocks have agreed for this long. This ignores a fake `Date` in a test. */
const STEADY_MS = 100;
/** If reading the clocks took longer, the process was interrupted and the two values cannot be compared. */
const READING_MS_MAX = 1;

/** How far the wall clock is ahead of the monotonic one. */
export function skewMs(): number {
  return Date.now() - performance.now();
}

export class ClockStepDetector {
  private wallMs = Date.now();
  private monotonicMs = performance.now();
  private steadyMs = 0;
  private pendingMs = 0;

  /** Returns the step since the last call, if it happened before `timeMs` was read from the wall clock, or 0. */
  stepBefore(timeMs: number): number {
    this.compare();
    const { pendingMs, wallMs } = this;
    // A link in another process may have stamped its packet just before the step.
    if (pendingMs === 0 || Math.abs(wallMs - pendingMs - timeMs) < Math.abs(wallMs - timeMs)) return 0;
    this.pendingMs = 0;
    return pendingMs;
  }

  private compare(): void {
    const monotonicMs = performance.now();
    const wallMs = Date.now();
    if (performance.now() - monotonicMs > READING_MS_MAX) return;
    const elapsedMs = monotonicMs - this.monotonicMs;
    const stepMs = wallMs - this.wallMs - elapsedMs;
    const clocksAgree = Math.abs(stepMs) < STEP_MS_MIN + DRIFT * elapsedMs;
    if (!clocksAgree && this.steadyMs >= STEADY_MS) this.pendingMs += stepMs;
    this.steadyMs = clocksAgree && Math.abs(stepMs) < ROUNDING_MS + elapsedMs / 10 ? this.steadyMs + elapsedMs : 0;
    this.wallMs = wallMs;
    this.monotonicMs = monotonicMs;
  }
}

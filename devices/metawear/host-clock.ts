// Notices when the host's wall clock is stepped, by comparing it with the monotonic one. Unnoticed, a step forward
// would pass for lost samples, and one back for a sensor that runs fast.

/** A smaller step is steered out, as any lateness is. */
const STEP_MS_MIN = 10;
/** The wall clock counts whole milliseconds. */
const ROUNDING_MS = 2;
/** Where only the wall clock is disciplined, the two drift apart by less than this share. */
const DRIFT = 0.001;
/** The clocks must have kept pace for this long. A `Date` that a test runs at its own speed never does. */
const STEADY_MS = 100;
/** A reading that took longer was interrupted, and is no comparison. */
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

  /** The step that has come since the last call and before `timeMs` was read from the wall clock, or 0. */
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
    const keptPace = Math.abs(stepMs) < STEP_MS_MIN + DRIFT * elapsedMs;
    if (!keptPace && this.steadyMs >= STEADY_MS) this.pendingMs += stepMs;
    this.steadyMs = keptPace && Math.abs(stepMs) < ROUNDING_MS + elapsedMs / 10 ? this.steadyMs + elapsedMs : 0;
    this.wallMs = wallMs;
    this.monotonicMs = monotonicMs;
  }
}

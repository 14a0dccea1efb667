// Fits a line to a stream's earliest arrivals: the host's time against the sample's number. The earliest arrival in
// each short window is one measurement. A Kalman filter with two states, offset and slope, tracks the line.

const WINDOW_MS = 250;
/** How much a sensor's period changes in a second, as a fraction of the period. It changes with temperature. */
const PERIOD_CHANGE_PER_SECOND = 3e-6;
/** The greatest scatter of the earliest arrivals, at any sample rate. */
const SCATTER_MS_MAX = 10;
/** An arrival this many standard deviations early, or twice as many late, is not caused by the sensor. */
const JUMP_DEVIATIONS = 3;

export class ArrivalLine {
  periodMs: number;
  /** The covariance of the offset at `index` and the period. */
  private offsetVariance: number;
  private covariance = 0;
  private periodVariance: number;
  private readonly scatterVariance: number;
  private windowEndMs: number;
  private earliestIndex = 0;
  private earliestMs = Number.NaN;

  constructor(
    private index: number,
    private timeMs: number,
    private readonly nominalMs: number,
    private readonly tolerance: number,
    packetMs: number,
  ) {
    this.periodMs = nominalMs;
    this.scatterVariance = Math.min(SCATTER_MS_MAX, Math.max(2, packetMs / 3)) ** 2;
    this.offsetVariance = this.scatterVariance;
    this.periodVariance = ((nominalMs * tolerance) / 3) ** 2;
    this.windowEndMs = timeMs + WINDOW_MS;
  }

  at(index: number): number {
    return this.timeMs + (index - this.index) * this.periodMs;
  }

  /** The standard deviation of the period. */
  get periodDeviationMs(): number {
    return Math.sqrt(this.periodVariance);
  }

  /** The standard deviation of `at`. */
  deviationMs(index: number): number {
    const steps = index - this.index;
    return Math.sqrt(this.offsetVariance + 2 * steps * this.covariance + steps * steps * this.periodVariance);
  }

  /** Moves the line without changing its slope. */
  shift(ms: number): void {
    this.timeMs += ms;
    this.earliestMs = Number.NaN;
  }

  /** Call it when the host's clock has been stepped. */
  step(ms: number): void {
    this.shift(ms);
    this.windowEndMs += ms;
  }

  observe(index: number, arrivalMs: number): void {
    if (arrivalMs >= this.windowEndMs) {
      if (!Number.isNaN(this.earliestMs)) this.correct(this.earliestIndex, this.earliestMs);
      this.earliestMs = Number.NaN;
      this.windowEndMs = arrivalMs + WINDOW_MS;
    }
    if (arrivalMs - this.at(index) >= this.earliestMs - this.at(this.earliestIndex)) return;
    this.earliestIndex = index;
    this.earliestMs = arrivalMs;
  }

  private correct(index: number, arrivalMs: number): void {
    const steps = index - this.index;
    const errorMs = arrivalMs - this.at(index);
    // A draining backlog or an unnoticed loss moves the line, but must not change the estimate of the period.
    const deviations = errorMs / Math.sqrt(this.deviationMs(index) ** 2 + this.scatterVariance);
    const isJump = deviations < -JUMP_DEVIATIONS || deviations > 2 * JUMP_DEVIATIONS;
    const variance = this.deviationMs(index) ** 2 + (isJump ? (JUMP_DEVIATIONS * errorMs) ** 2 : 0);
    const covariance = this.covariance + steps * this.periodVariance;
    const total = variance + this.scatterVariance;
    const processVariance = (PERIOD_CHANGE_PER_SECOND * this.nominalMs) ** 2 * ((steps * this.nominalMs) / 1000);
    const offMs = this.periodMs + (errorMs * covariance) / total - this.nominalMs;
    const limitMs = this.nominalMs * this.tolerance;
    this.timeMs = this.at(index) + (errorMs * variance) / total;
    this.index = index;
    this.periodMs = this.nominalMs + Math.max(-limitMs, Math.min(limitMs, offMs));
    this.offsetVariance = variance - (variance * variance) / total;
    this.covariance = covariance - (variance * covariance) / total;
    this.periodVariance += processVariance - (covariance * covariance) / total;
  }
}

// The records that one file has for one source. Importers add them here, and impossible ones are set aside.

import { DAY_MS, floorTo, HOUR_MS, LIMITS, MINUTE_MS, utcText } from "../../sync/internal.js";
import type { Interval } from "./interval-store.js";
import type { Repeats } from "./options.js";
import type { ImportSource, SourceTraits, Workspace } from "./workspace.js";

const SAMPLE_LENGTHS_MS = [24 * 60, 60, 30, 15, 10, 5, 1].map((minutes) => minutes * MINUTE_MS);
const LONGEST_DAY_MS = 25 * HOUR_MS;

export interface RecordTraits extends SourceTraits {
  /** If a family has the same day in several sets, the lowest rank is taken. See choose-days.ts. */
  readonly rank?: number;
  /** Each count is the day's total so far. */
  readonly running?: boolean;
  /** What several records of the same time mean: by default "largest". */
  readonly repeats?: Repeats | "ask";
}

export function dateOfDay(day: number): string {
  return utcText(day * DAY_MS).slice(0, 10);
}

export class RecordSet {
  readonly source: ImportSource;
  /** The steps of each day, counted from 1970, before any record is left out. */
  readonly days = new Map<number, number>();
  /** The days that another set has in a better form, each with that set. */
  readonly replacedBy = new Map<number, RecordSet>();
  hasDayTotals = false;
  /** Whether it has times of day without an offset. */
  hasLocalTimes = false;
  readonly taken = { records: 0, steps: 0 };
  #sampleMs = DAY_MS;

  constructor(
    readonly id: number,
    readonly file: string,
    readonly format: string,
    readonly traits: RecordTraits,
    private readonly workspace: Workspace,
  ) {
    this.source = workspace.sourceFor(traits);
  }

  /** The interval may have no length. `day` is the date under which the file lists it, if there is one. */
  addInterval(start: number, end: number, steps: number, day?: number): void {
    this.#add(start, end, steps, "", day);
  }

  /** The date becomes the interval's key, so that importing the same day in another zone replaces it. */
  addDay(day: number, steps: number): void {
    const startOf = (date: number): number => this.workspace.clock.instantsOf(date * DAY_MS)[0];
    this.hasDayTotals = true;
    this.source.dependsOnZone = true;
    this.#add(startOf(day), startOf(day + 1), steps, dateOfDay(day), day);
  }

  /** A sample has no end. It lasts for the longest round unit that divides every `clockMs`, the time as written. */
  addSample(start: number, steps: number, clockMs = start): void {
    if (clockMs % this.#sampleMs !== 0) {
      this.#sampleMs = SAMPLE_LENGTHS_MS.find((ms) => ms < this.#sampleMs && clockMs % ms === 0) ?? MINUTE_MS;
    }
    this.#add(start, null, steps, "");
  }

  /** Call this only after the whole file has been read. */
  endOfSample(start: number): number {
    return floorTo(start, MINUTE_MS) + this.#sampleMs;
  }

  addVerbatim(interval: Interval): void {
    if (!this.#accept(interval.start, interval.end, interval.steps)) return;
    this.taken.records++;
    this.taken.steps += interval.steps;
    this.workspace.intervals.add(this.source, interval);
  }

  #add(start: number, end: number | null, count: number, key: string, day?: number): void {
    const steps = Math.round(count);
    const { running } = this.traits;
    if ((count === 0 && !running) || !this.#accept(start, end ?? start, steps)) return;
    if (steps !== count) this.workspace.warnings.add(`${this.file}: fractions of a step are rounded.`);
    if (steps === 0 && !running) return;
    const date = day ?? this.workspace.clock.dayAt(start);
    this.days.set(date, (this.days.get(date) ?? 0) + steps);
    this.workspace.addRecord({ source: this.source.id, set: this.id, day: date, start, end, steps, key });
  }

  #accept(start: number, end: number, steps: number): boolean {
    const problem = this.#problemWith(start, end, steps);
    if (problem === undefined) return true;
    const when = (): string => (Math.abs(start) < 2e14 ? this.workspace.clock.format(start) : "an impossible time");
    this.workspace.putAside(problem, Math.max(0, steps), () => `${this.file}, at ${when()}`);
    return false;
  }

  #problemWith(start: number, end: number, steps: number): string | undefined {
    const { nowMs } = this.workspace;
    // An hour or a day that has begun is accepted. build-intervals.ts ends it at the present.
    const isAhead = this.traits.verbatim
      ? end > nowMs + LIMITS.aheadMs
      : start >= nowMs || (end > nowMs && end - start > LONGEST_DAY_MS);
    if (isAhead) return "dated in the future";
    if (start < 0) return "dated before 1970";
    if (end < start) return "ending before it starts";
    if (end - start > LIMITS.intervalMs) return `longer than ${LIMITS.intervalMs / DAY_MS} days`;
    if (steps < 0) return "a negative count";
    return steps > LIMITS.stepsPerInterval ? "more than a million steps" : undefined;
  }
}

// What one file holds of one source. Importers add their records here, and those that no ledger would take are set aside.

import { DAY_MS, floorTo, HOUR_MS, LIMITS, MINUTE_MS, utcText } from "../../sync/internal.js";
import type { Repeats } from "./options.js";
import type { Stage, StagedSource } from "./stage.js";

const SAMPLE_LENGTHS_MS = [24 * 60, 60, 30, 15, 10, 5, 1].map((minutes) => minutes * MINUTE_MS);
const LONGEST_DAY_MS = 25 * HOUR_MS;

export interface PartTraits {
  /** The source's name, or its first half. Neither half may hold anything personal. */
  readonly family: string;
  /** Left out where an app has merged its devices. */
  readonly device?: string | undefined;
  /** What the file calls the device. It is shown to the user, and never sent. */
  readonly label?: string | undefined;
  /** The kind of destination that the steps came from. */
  readonly origin?: string | undefined;
  /** Where a family has a day more than once, the lowest rank is taken. See pick.ts. */
  readonly rank?: number;
  /** Each count is the day's total so far. */
  readonly running?: boolean;
  /** What several records of the same time mean: by default "largest". */
  readonly repeats?: Repeats | "ask";
  /** Intervals of a ledger, which go in as they came out. */
  readonly verbatim?: { readonly excluded: boolean };
}

export interface Interval {
  readonly start: number;
  readonly end: number;
  readonly steps: number;
  readonly observed: number;
  /** Empty if it has none. */
  readonly key: string;
}

export function dateOfDay(day: number): string {
  return utcText(day * DAY_MS).slice(0, 10);
}

export class Part {
  /** The steps of each day, counted from 1970, before anything is left out. */
  readonly days = new Map<number, number>();
  /** The days that another part has in a better form. */
  readonly passedOver = new Map<number, Part>();
  hasDayTotals = false;
  /** Whether it has times of day without an offset. */
  hasLocalTimes = false;
  readonly taken = { records: 0, steps: 0 };
  #sampleMs = DAY_MS;

  constructor(
    readonly id: number,
    readonly file: string,
    readonly format: string,
    readonly traits: PartTraits,
    readonly source: StagedSource,
    private readonly stage: Stage,
  ) {}

  /** It may have no length. `day` is the date that the file puts it under, if it does. */
  addInterval(start: number, end: number, steps: number, day?: number): void {
    this.#add(start, end, steps, "", day);
  }

  /** The date is its key, so that the same day under another zone replaces it. */
  addDay(day: number, steps: number): void {
    const startOf = (date: number): number => this.stage.clock.instantsOf(date * DAY_MS)[0];
    this.hasDayTotals = true;
    this.source.dependsOnZone = true;
    this.#add(startOf(day), startOf(day + 1), steps, dateOfDay(day), day);
  }

  /** A record with a start alone. `clockMs` is its time as written: samples last as long as the round unit that all begin on. */
  addSample(start: number, steps: number, clockMs = start): void {
    if (clockMs % this.#sampleMs !== 0) {
      this.#sampleMs = SAMPLE_LENGTHS_MS.find((ms) => ms < this.#sampleMs && clockMs % ms === 0) ?? MINUTE_MS;
    }
    this.#add(start, null, steps, "");
  }

  /** Once the whole file has been read. */
  endOfSample(start: number): number {
    return floorTo(start, MINUTE_MS) + this.#sampleMs;
  }

  addVerbatim(interval: Interval): void {
    if (!this.#admits(interval.start, interval.end, interval.steps)) return;
    this.taken.records++;
    this.taken.steps += interval.steps;
    this.stage.chosen.add(this.source, interval);
  }

  #add(start: number, end: number | null, count: number, key: string, day?: number): void {
    const steps = Math.round(count);
    const { running } = this.traits;
    if ((count === 0 && !running) || !this.#admits(start, end ?? start, steps)) return;
    if (steps !== count) this.stage.findings.warnings.add(`${this.file}: fractions of a step are rounded.`);
    if (steps === 0 && !running) return;
    const date = day ?? this.stage.clock.dayAt(start);
    this.days.set(date, (this.days.get(date) ?? 0) + steps);
    this.stage.addRecord({ source: this.source.id, part: this.id, day: date, start, end, steps, key });
  }

  #admits(start: number, end: number, steps: number): boolean {
    const objection = this.#objectionTo(start, end, steps);
    if (objection === undefined) return true;
    const when = (): string => (Math.abs(start) < 2e14 ? this.stage.clock.format(start) : "an impossible time");
    this.stage.findings.putAside(objection, Math.max(0, steps), () => `${this.file}, at ${when()}`);
    return false;
  }

  #objectionTo(start: number, end: number, steps: number): string | undefined {
    const { nowMs } = this.stage;
    // An hour or a day that has begun is cut short at the present, later on.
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

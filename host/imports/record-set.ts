// The records that one file has for one source. Importers add them here, and impossible ones are set aside.

import { DAY_MS, floorTo, HOUR_MS, isPossiblePace, LIMITS, MINUTE_MS, utcText } from "../../sync/internal.js";
import type { Interval } from "./interval-store.js";
import type { Repeats } from "./options.js";
import { type PaceTally, SampleSpacing } from "./pace.js";
import type { ImportSource, SourceTraits, StepRecord, Workspace } from "./workspace.js";

const SAMPLE_LENGTHS_MS = [24 * 60, 60, 30, 15, 10, 5, 1].map((minutes) => minutes * MINUTE_MS);
const LONGEST_DAY_MS = 25 * HOUR_MS;

export interface RecordTraits extends SourceTraits {
  /** If a family has the same day in several sets, the lowest rank is taken. See choose-days.ts. */
  readonly rank?: number;
  /**
   * Qualifies the rank. A "total" is the app's own, and gives way to detail that adds up to exactly the same. A "partial"
   * set gives way to one with more steps. A set of "one device" among unnamed others replaces only a copy of itself.
   */
  readonly standing?: "total" | "partial" | "one device";
  /** Each count is the day's total so far. */
  readonly running?: boolean;
  /** Whether a running total is known to have rows that are too low. */
  readonly dipsOften?: boolean;
  /** How long each sample lasts, if the format says so. */
  readonly sampleMs?: number | undefined;
  /** Otherwise, the longest that one can last. By default a day. */
  readonly longestSampleMs?: number;
  /** What several records of the same time mean: by default "largest". */
  readonly repeats?: Repeats | "ask";
}

export const TOO_MANY_STEPS = "more than a million steps";

/** A record with a key is a whole day's own total, unless it is so large that it must be a lifetime counter's. */
export function isRunningTotal({ running }: RecordTraits, { steps, key }: Pick<StepRecord, "steps" | "key">): boolean {
  return running === true && (key === "" || !isPossiblePace(steps, DAY_MS));
}

export function dateOfDay(day: number): string {
  return utcText(day * DAY_MS).slice(0, 10);
}

export class RecordSet {
  readonly source: ImportSource;
  /** The steps of each day, counted from 1970, before any repeated record is left out. */
  readonly days = new Map<number, number>();
  /** The days that another set has in a better form, each with that set. */
  readonly replacedBy = new Map<number, RecordSet>();
  /** The days whose records reach into the next day, so that not all their steps are that day's. */
  readonly daysPastMidnight = new Set<number>();
  hasDayTotals = false;
  /** Whether it has times of day without an offset. */
  hasLocalTimes = false;
  readonly taken = { records: 0, steps: 0 };
  #sampleMs: number;
  /** For each day, a number that depends on the time and the count of each of its records. */
  readonly #checksums = new Map<number, number>();
  readonly #spacing = new SampleSpacing((start, steps, lengthMs) => this.#add(start, null, steps, lengthMs));

  constructor(
    readonly id: number,
    readonly file: string,
    readonly format: string,
    readonly traits: RecordTraits,
    private readonly workspace: Workspace,
    /** The sets of one file share it. */
    readonly pace: PaceTally,
  ) {
    this.#sampleMs = traits.sampleMs ?? traits.longestSampleMs ?? DAY_MS;
    this.source = workspace.sourceFor(traits);
  }

  /** The interval may have no length. `day` is the date under which the file lists it, if there is one. */
  addInterval(start: number, end: number, steps: number, day?: number): void {
    // A record of no length, such as one that was typed in, does not say how long its steps took.
    this.#add(start, end, steps, end - start || DAY_MS, day);
  }

  /** The date becomes the interval's key, so that importing the same day in another zone replaces it. */
  addDay(day: number, steps: number): void {
    const startOf = (date: number): number => this.workspace.clock.instantsOf(date * DAY_MS)[0];
    this.hasDayTotals = true;
    this.source.dependsOnZone = true;
    this.#add(startOf(day), startOf(day + 1), steps, DAY_MS, day, dateOfDay(day));
  }

  /** A sample has no end. It lasts for the longest round unit that divides every `clockMs`, the time as written. */
  addSample(start: number, steps: number, clockMs = start): void {
    const { sampleMs, running } = this.traits;
    if (sampleMs === undefined && clockMs % this.#sampleMs !== 0) {
      this.#sampleMs = SAMPLE_LENGTHS_MS.find((ms) => ms < this.#sampleMs && clockMs % ms === 0) ?? MINUTE_MS;
    }
    if (sampleMs !== undefined || running) this.#add(start, null, steps, this.#sampleMs);
    else this.#spacing.add(start, steps, this.#sampleMs);
  }

  /** For a running total that the rule in sync/counts/ has found impossible. */
  setAsideTotal(atMs: number, total: number): void {
    this.#setAside("a total that no one could have reached so fast", atMs, total);
  }

  /** Call this once the whole file has been read. */
  finish(): void {
    this.#spacing.finish();
  }

  /** Takes back all that was added. */
  discard(): void {
    this.days.clear();
    this.workspace.removeRecords(this.id);
  }

  hasSameRecords(other: RecordSet, day: number): boolean {
    return this.days.get(day) === other.days.get(day) && this.#checksums.get(day) === other.#checksums.get(day);
  }

  /** Call this only after the whole file has been read. */
  endOfSample(start: number): number {
    return floorTo(start, MINUTE_MS) + this.#sampleMs;
  }

  addVerbatim(interval: Interval): void {
    if (!this.#accept(interval.start, interval.end, interval.steps)) return;
    // A ledger's export must come back exactly, so its intervals are not set aside for their pace.
    if (!isPossiblePace(interval.steps, interval.end - interval.start)) {
      const warning = "it has counts that nobody can walk in their time. They are kept, as the ledger had them.";
      this.workspace.warnings.add(`${this.file}: ${warning}`);
    }
    this.taken.records++;
    this.taken.steps += interval.steps;
    this.workspace.intervals.add(this.source, interval);
  }

  #add(start: number, end: number | null, count: number, lengthMs: number, day?: number, key = ""): void {
    const steps = Math.round(count);
    const { running } = this.traits;
    if (count === 0 && !running) return;
    // The pace of a running total shows only in its differences. See running-totals.ts.
    const isOwnCount = !isRunningTotal(this.traits, { steps, key });
    const isTooFast = isOwnCount && lengthMs > 0 && !isPossiblePace(steps, lengthMs);
    if (isTooFast) this.pace.addImpossible(steps, lengthMs);
    if (!this.#accept(start, end ?? start, steps, isOwnCount)) return;
    if (isTooFast) {
      this.#setAside("more than anyone can walk in the time", start, steps);
      return;
    }
    if (isOwnCount) this.pace.addPossible();
    if (steps !== count) this.workspace.warnings.add(`${this.file}: fractions of a step are rounded.`);
    if (steps === 0 && !running) return;
    const date = day ?? this.workspace.clock.dayAt(start);
    const mayReplaceTotal = end !== null && this.traits.rank !== undefined;
    if (mayReplaceTotal && this.workspace.clock.dayAt(end - 1) > date) this.daysPastMidnight.add(date);
    const before = this.days.get(date) ?? 0;
    this.days.set(date, running ? Math.max(before, steps) : before + steps);
    const minute = Math.floor((start - date * DAY_MS) / MINUTE_MS);
    this.#checksums.set(date, (this.#checksums.get(date) ?? 0) + steps * minute ** 2);
    this.workspace.addRecord({ source: this.source.id, set: this.id, day: date, start, end, steps, key });
  }

  #accept(start: number, end: number, steps: number, isOwnCount = true): boolean {
    const problem = this.#problemWith(start, end, steps, isOwnCount);
    if (problem !== undefined) this.#setAside(problem, start, steps);
    return problem === undefined;
  }

  #setAside(problem: string, start: number, steps: number): void {
    this.workspace.setAside(problem, Math.max(0, steps), () => this.workspace.placeOf(this.file, start));
  }

  #problemWith(start: number, end: number, steps: number, isOwnCount: boolean): string | undefined {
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
    return isOwnCount && steps > LIMITS.stepsPerInterval ? TOO_MANY_STEPS : undefined;
  }
}

// Turns records into intervals, in one pass over each source in order of time. It resolves repeated records, gives
// samples an end, turns running totals into differences, and merges a record of no length into the interval around it.

import { DAY_MS, pool } from "../../sync/internal.js";
import type { Interval } from "./interval-store.js";
import { unclearImport } from "./options.js";
import type { RecordSet } from "./record-set.js";
import { type Increment, incrementsOf } from "./running-totals.js";
import type { ImportSource, StepRecord, Workspace } from "./workspace.js";

/** The ledger has room for about 30,000 intervals per source and day. */
const INTERVALS_PER_DAY_MAX = 20_000;
const RECORDS_PER_YIELD = 5000;

/** Groups consecutive items that belong together. */
function* runsOf<Item>(items: Iterable<Item>, together: (a: Item, b: Item) => boolean): Generator<[Item, ...Item[]]> {
  let run: [Item, ...Item[]] | undefined;
  for (const item of items) {
    if (run && together(run[0], item)) run.push(item);
    else {
      if (run) yield run;
      run = [item];
    }
  }
  if (run) yield run;
}

const sameStart = (a: StepRecord, b: StepRecord): boolean => a.source === b.source && a.start === b.start;
const sameTime = (a: StepRecord, b: StepRecord): boolean => sameStart(a, b) && a.end === b.end && a.key === b.key;

class IntervalBuilder {
  /** The last interval, which is not stored yet because a record of no length may still join it. */
  #pending: { readonly source: ImportSource; interval: Interval } | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly sets: readonly RecordSet[],
  ) {}

  async run(): Promise<void> {
    let done = 0;
    let earlier: Increment[] = [];
    const increments = incrementsOf(this.#withoutRepeats(), this.sets, this.workspace);
    for (const records of runsOf(increments, sameStart)) {
      this.#addIntervals(earlier, records[0]);
      earlier = records;
      if (++done % RECORDS_PER_YIELD === 0) {
        await this.workspace.yieldToEventLoop("Sorting", done / this.workspace.recordCount);
      }
    }
    this.#addIntervals(earlier, undefined);
    this.#storePending();
  }

  #setOf({ set }: StepRecord): RecordSet {
    return this.sets[set] as RecordSet;
  }

  *#chosenRecords(): Generator<StepRecord> {
    for (const record of this.workspace.records()) {
      const set = this.#setOf(record);
      if (!set.replacedBy.has(record.day)) yield record;
      else if (record.key !== "")
        this.workspace.intervals.addReplacedTotal(set.source, this.#interval(record, record.end as number));
    }
  }

  *#withoutRepeats(): Generator<StepRecord> {
    for (const run of runsOf(this.#chosenRecords(), sameTime)) {
      if (run.length === 1) {
        yield run[0];
        continue;
      }
      const byFile = [...runsOf(run, (a, b) => a.set === b.set)].flatMap((records) => this.#withinFile(records));
      const [largest, ...others] = byFile.sort((a, b) => b.steps - a.steps) as [StepRecord, ...StepRecord[]];
      for (const other of others) {
        const reason =
          other.steps === largest.steps ? "a copy of another record" : "the smaller of two counts for one time";
        const where = (): string => `${this.#setOf(other).file}, at ${this.workspace.clock.format(other.start)}`;
        this.workspace.setAside(reason, other.steps, where);
      }
      yield largest;
    }
  }

  #withinFile(records: [StepRecord, ...StepRecord[]]): StepRecord[] {
    const [first] = records;
    const { file, traits } = this.#setOf(first);
    if (traits.repeats === "sum") return [{ ...first, steps: records.reduce((sum, { steps }) => sum + steps, 0) }];
    if (traits.repeats !== "ask" || records.every(({ steps }) => steps === first.steps)) return records;
    const when = first.key || this.workspace.clock.format(first.start);
    const advice = 'Give "--repeats sum" if they are separate walks, or "--repeats largest" for the same steps.';
    throw unclearImport(file, `several rows have different counts for ${when}. ${advice}`);
  }

  /** `records` all have the same start. `next` is the record after them. */
  #addIntervals(records: readonly Increment[], next: StepRecord | undefined): void {
    const hasLength = ({ start, end }: StepRecord): number => Number(end !== start);
    for (const record of records.length > 1 ? records.toSorted((a, b) => hasLength(b) - hasLength(a)) : records) {
      const set = this.#setOf(record);
      if (record.steps === 0) continue;
      set.taken.records++;
      set.taken.steps += record.steps;
      const nextStart = next?.source === record.source ? next.start : Number.POSITIVE_INFINITY;
      const { start, end: givenEnd } = record.span ?? record;
      const end = givenEnd ?? Math.min(set.endOfSample(record.start), nextStart);
      if (end <= start && this.#joinPending({ ...record, start })) continue;
      this.#storePending();
      this.#pending = { source: set.source, interval: this.#interval({ ...record, start }, Math.max(end, start + 1)) };
    }
  }

  /** Adds a zero-length record to the interval around it. Otherwise the ledger would treat its steps as overlap. */
  #joinPending({ source, start, steps }: StepRecord): boolean {
    const pending = this.#pending;
    if (pending?.source.id !== source || pending.interval.end <= start || pending.interval.key !== "") return false;
    pending.interval = { ...pending.interval, steps: pending.interval.steps + steps };
    return true;
  }

  /** An interval that has not ended yet ends now. It gets a key, so that its next version replaces it. */
  #interval({ start, steps, key }: StepRecord, end: number): Interval {
    const { nowMs } = this.workspace;
    if (end <= nowMs) return { start, end, steps, observed: end, key };
    return { start, end: nowMs, steps, observed: nowMs, key: key || `growing from ${start}` };
  }

  #storePending(): void {
    if (this.#pending) this.workspace.intervals.add(this.#pending.source, this.#pending.interval);
  }
}

/** The ledger counts by the quarter-hour in any case, so pooling a day's many short intervals changes no total. */
function poolCrowdedDays({ intervals: store, warnings }: Workspace, source: ImportSource): void {
  for (const { day, intervals } of store.daysOf(source)) {
    if (intervals <= INTERVALS_PER_DAY_MAX) continue;
    const [all = []] = store.pages(source, intervals, day * DAY_MS, (day + 1) * DAY_MS);
    const keyless = all.filter(({ key }) => key === "");
    for (const interval of keyless) store.remove(source, interval);
    for (const { start, end, steps } of pool(keyless.map((interval) => ({ ...interval, source: source.name })))) {
      store.add(source, { start, end, steps, observed: end, key: "" });
    }
    warnings.add(`${source.name}: days with over ${INTERVALS_PER_DAY_MAX} records are kept by the quarter-hour.`);
  }
}

export async function buildIntervals(workspace: Workspace, sets: readonly RecordSet[]): Promise<void> {
  await new IntervalBuilder(workspace, sets).run();
  for (const source of workspace.sources) if (!source.verbatim) poolCrowdedDays(workspace, source);
}

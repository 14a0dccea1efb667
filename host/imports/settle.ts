// Records become intervals, in one pass over each source in order of time: repeats are resolved, samples get their ends,
// running totals are differenced, and records of no length find a place.

import { DAY_MS, HOUR_MS, pool } from "../../sync/internal.js";
import { unclearImport } from "./options.js";
import type { Breather } from "./pace.js";
import type { Interval, Part } from "./part.js";
import type { Stage, StagedRecord, StagedSource } from "./stage.js";

/** The ledger has room for about 30,000 in a source's day. */
const INTERVALS_PER_DAY_MAX = 20_000;
const RECORDS_PER_BREATH = 5000;

/** Neighbours that belong together. */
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

const sameStart = (a: StagedRecord, b: StagedRecord): boolean => a.source === b.source && a.start === b.start;
const sameTime = (a: StagedRecord, b: StagedRecord): boolean => sameStart(a, b) && a.end === b.end && a.key === b.key;

class Settler {
  /** The last interval, which a record of no length may yet join. */
  #held: { readonly source: StagedSource; interval: Interval } | undefined;
  #lastRunning: StagedRecord | undefined;

  constructor(private readonly stage: Stage) {}

  async run(breathe: Breather): Promise<void> {
    let settled = 0;
    let earlier: StagedRecord[] = [];
    for (const records of runsOf(this.#single(), sameStart)) {
      this.#settle(earlier, records[0]);
      earlier = records;
      if (++settled % RECORDS_PER_BREATH === 0) await breathe(settled / this.stage.recordCount);
    }
    this.#settle(earlier, undefined);
    this.#hold(undefined);
  }

  #partOf({ part }: StagedRecord): Part {
    return this.stage.parts[part] as Part;
  }

  *#picked(): Generator<StagedRecord> {
    for (const record of this.stage.records()) {
      const part = this.#partOf(record);
      if (!part.passedOver.has(record.day)) yield record;
      else if (record.key !== "") this.stage.chosen.addSpare(part.source, this.#interval(record, record.end as number));
    }
  }

  /** One record for each time. */
  *#single(): Generator<StagedRecord> {
    for (const run of runsOf(this.#picked(), sameTime)) {
      if (run.length === 1) {
        yield run[0];
        continue;
      }
      const byFile = [...runsOf(run, (a, b) => a.part === b.part)].flatMap((records) => this.#withinFile(records));
      const [largest, ...others] = byFile.sort((a, b) => b.steps - a.steps) as [StagedRecord, ...StagedRecord[]];
      for (const other of others) {
        const reason =
          other.steps === largest.steps ? "a copy of another record" : "the smaller of two counts for one time";
        const place = (): string => `${this.#partOf(other).file}, at ${this.stage.clock.format(other.start)}`;
        this.stage.findings.putAside(reason, other.steps, place);
      }
      yield largest;
    }
  }

  #withinFile(records: [StagedRecord, ...StagedRecord[]]): StagedRecord[] {
    const [first] = records;
    const { file, traits } = this.#partOf(first);
    if (traits.repeats === "sum") return [{ ...first, steps: records.reduce((sum, { steps }) => sum + steps, 0) }];
    if (traits.repeats !== "ask" || records.every(({ steps }) => steps === first.steps)) return records;
    const advice =
      'Give "--repeats sum" if they are separate walks, or "--repeats largest" if they are the same steps.';
    throw unclearImport(
      file,
      `several rows have different counts for ${first.key || this.stage.clock.format(first.start)}. ${advice}`,
    );
  }

  /** The records of one start. `next` is the one after them. */
  #settle(records: readonly StagedRecord[], next: StagedRecord | undefined): void {
    const hasLength = ({ start, end }: StagedRecord): number => Number(end !== start);
    for (const given of records.length > 1 ? records.toSorted((a, b) => hasLength(b) - hasLength(a)) : records) {
      const part = this.#partOf(given);
      const opensCount = part.traits.running && this.#lastRunning?.source !== given.source;
      const record = part.traits.running ? { ...given, steps: this.#riseTo(given) } : given;
      if (record.steps === 0) continue;
      part.taken.records++;
      part.taken.steps += record.steps;
      const nextStart = next?.source === record.source ? next.start : Number.POSITIVE_INFINITY;
      const end = record.end ?? Math.min(part.endOfSample(record.start), nextStart);
      // A first total spans from midnight: the file may begin in the afternoon, and an earlier import hold the morning.
      const start = opensCount ? this.stage.clock.instantsOf(record.day * DAY_MS)[0] : record.start;
      if (end > start || !this.#joinHeld(record)) {
        this.#hold({ source: part.source, interval: this.#interval({ ...record, start }, Math.max(end, start + 1)) });
      }
    }
  }

  /** A total that runs on across the zone's midnight belongs to a wearer in another zone, and has not started again. */
  #riseTo(record: StagedRecord): number {
    const last = this.#lastRunning;
    this.#lastRunning = record;
    if (last?.source !== record.source || record.steps < last.steps) return record.steps;
    return last.day === record.day || record.start - last.start <= HOUR_MS ? record.steps - last.steps : record.steps;
  }

  /** Inside another interval, the ledger would take the steps of an instant for some of that one's. */
  #joinHeld({ source, start, steps }: StagedRecord): boolean {
    const held = this.#held;
    if (held?.source.id !== source || held.interval.end <= start || held.interval.key !== "") return false;
    held.interval = { ...held.interval, steps: held.interval.steps + steps };
    return true;
  }

  /** What is still growing ends now, and has a key so that its next version replaces it. */
  #interval({ start, steps, key }: StagedRecord, end: number): Interval {
    const { nowMs } = this.stage;
    if (end <= nowMs) return { start, end, steps, observed: end, key };
    return { start, end: nowMs, steps, observed: nowMs, key: key || `growing from ${start}` };
  }

  #hold(next: { readonly source: StagedSource; interval: Interval } | undefined): void {
    if (this.#held) this.stage.chosen.add(this.#held.source, this.#held.interval);
    this.#held = next;
  }
}

/** The ledger counts by the quarter-hour in any case, so pooling a day of seconds here changes no total. */
function poolCrowdedDays({ chosen, findings }: Stage, source: StagedSource): void {
  for (const { day, intervals } of chosen.daysOf(source)) {
    if (intervals <= INTERVALS_PER_DAY_MAX) continue;
    const [all = []] = chosen.pages(source, intervals, { start: day * DAY_MS, end: (day + 1) * DAY_MS });
    const crowd = all.filter(({ key }) => key === "");
    for (const interval of crowd) chosen.remove(source, interval);
    for (const { start, end, steps } of pool(crowd.map((interval) => ({ ...interval, source: source.name })))) {
      chosen.add(source, { start, end, steps, observed: end, key: "" });
    }
    findings.warnings.add(
      `${source.name}: days with over ${INTERVALS_PER_DAY_MAX} records are kept by the quarter-hour.`,
    );
  }
}

export async function settle(stage: Stage, breathe: Breather): Promise<void> {
  await new Settler(stage).run(breathe);
  for (const source of stage.sources) if (!source.verbatim) poolCrowdedDays(stage, source);
}

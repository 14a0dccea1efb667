// The state of one import. Everything is read before anything is sent, so a bad file stops an import before it has
// changed anything. Until then the records wait in SQLite's temporary files, which vanish with the process.

import { setImmediate } from "node:timers/promises";
import { StepwireError } from "../../common/index.js";
import { LIMITS, ZoneClock } from "../../sync/internal.js";
import { openTemporary, type SqliteDatabase } from "../sqlite/index.js";
import { codeOf } from "../text-file.js";
import { IntervalStore, type IntervalSummary } from "./interval-store.js";
import { type ImportOptions, stopIfAborted } from "./options.js";

/** How an importer describes a source. */
export interface SourceTraits {
  /** The source's name, or the part before the slash. Neither it nor `device` may hold anything personal. */
  readonly family: string;
  /** Left out where an app has merged its devices. */
  readonly device?: string | undefined;
  /** What the file calls the device. It is shown to the user, and never sent. */
  readonly label?: string | undefined;
  /** The kind of destination that the steps came from. */
  readonly origin?: string | undefined;
  /** Whether a day's counts are rounded as a running sum, so that a change of one count moves later ones by a step. */
  readonly isRoundedTogether?: boolean | undefined;
  /** Set for intervals that were exported from a ledger. They are imported unchanged. */
  readonly verbatim?: { readonly excluded: boolean } | undefined;
}

export interface ImportSource extends Pick<SourceTraits, "label" | "origin" | "isRoundedTogether" | "verbatim"> {
  readonly id: number;
  readonly name: string;
  /** Whether the source's intervals would differ in another zone. */
  dependsOnZone: boolean;
}

/** A count of steps as an importer gave it. `source` and `set` are the ids of its source and its `RecordSet`. */
export interface StepRecord {
  readonly source: number;
  readonly set: number;
  readonly day: number;
  readonly start: number;
  /** Null for a sample, which has only a start. */
  readonly end: number | null;
  readonly steps: number;
  readonly key: string;
}

/** The records that were left out for one reason. `first` is the file and the place of the first one. */
export type SetAside = { readonly reason: string; records: number; steps: number; readonly first: string };

export type UsedSource = IntervalSummary & { readonly source: ImportSource };

/** The data is temporary, so all writes share one transaction that is never committed. */
export function scratchDatabase(): SqliteDatabase {
  return openTemporary().exec("PRAGMA journal_mode = OFF; PRAGMA cache_size = -8000; BEGIN");
}

export class Workspace {
  readonly nowMs = Date.now();
  readonly clock: ZoneClock;
  readonly sources: ImportSource[] = [];
  readonly skipped: { readonly file: string; readonly reason: string }[] = [];
  readonly warnings = new Set<string>();
  readonly setAsideByReason = new Map<string, SetAside>();
  /** For each kind of table that names a person, the first person and file that were seen. See csv/people.ts. */
  readonly people = new Map<string, { readonly person: string; readonly file: string }>();
  recordCount = 0;
  // There are two databases, because one is written while the other is being read.
  readonly #records = scratchDatabase().exec("CREATE TABLE records (source, setId, day, start, end, steps, key)");
  readonly #intervals = scratchDatabase();
  readonly intervals = new IntervalStore(this.#intervals);

  constructor(
    readonly options: ImportOptions,
    zone: string,
  ) {
    this.clock = new ZoneClock(zone);
  }

  sourceFor({ family, device, label, origin: ownOrigin, isRoundedTogether, verbatim }: SourceTraits): ImportSource {
    const { source: given } = this.options;
    // Totals, or a table cut down to two columns, no longer show that they are Google's. The user can say so.
    const origin = ownOrigin ?? /^google-fit\b/.exec(given ?? "")?.[0];
    const name = (verbatim ? [given, family] : [given ?? family, device]).filter(Boolean).join("/");
    const known = this.sources.find((source) => source.name === name);
    if (known && known.origin !== origin && !verbatim && !known.verbatim) {
      const problem = "--source would give one name to steps from Google Fit and from elsewhere.";
      throw new StepwireError("USAGE", `${problem} Import them one after the other, under two names.`);
    }
    if (known) return known;
    if (this.sources.length === 10 * LIMITS.sources) throw tooManySources();
    const source = { id: this.sources.length, name, label, origin, isRoundedTogether, verbatim, dependsOnZone: false };
    this.sources.push(source);
    return source;
  }

  /** The sources that have intervals. */
  usedSources(): UsedSource[] {
    return this.sources
      .map((source) => ({ source, ...this.intervals.summaryOf(source) }))
      .filter(({ intervals }) => intervals > 0);
  }

  addRecord({ source, set, day, start, end, steps, key }: StepRecord): void {
    this.recordCount++;
    this.#records.change("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?)", source, set, day, start, end, steps, key);
  }

  removeRecords(set: number): void {
    this.recordCount -= this.#records.change("DELETE FROM records WHERE setId = ?", set);
  }

  /** By source, and then in order of time. */
  *records(): Generator<StepRecord> {
    type Row = [number, number, number, number, number | null, number, string];
    const query = "SELECT * FROM records ORDER BY source, start, end, key, setId";
    for (const [source, set, day, start, end, steps, key] of this.#records.iterate<Row>(query)) {
      yield { source, set, day, start, end, steps, key };
    }
  }

  placeOf(file: string, ms: number): string {
    return `${file}, at ${Math.abs(ms) < 2e14 ? this.clock.format(ms) : "an impossible time"}`;
  }

  /** `where` is called only for the first record of each reason. */
  setAside(reason: string, steps: number, where: () => string): void {
    const entry = this.setAsideByReason.get(reason) ?? { reason, records: 0, steps: 0, first: where() };
    entry.records++;
    entry.steps += steps;
    this.setAsideByReason.set(reason, entry);
  }

  /** Millions of records take many seconds, in which Ctrl-C would have no effect. Await this every few thousand. */
  async yieldToEventLoop(phase: "Combining" | "Sorting" | "Adding up", fraction: number): Promise<void> {
    this.options.onProgress?.(phase, Math.min(1, fraction));
    await setImmediate();
    stopIfAborted(this.options);
  }

  close(): void {
    this.#records.close();
    this.#intervals.close();
  }
}

/** Returns any other error as it is. */
export function explainFullDisk(cause: unknown): unknown {
  if (!/^SQLITE_(FULL|IOERR|CANTOPEN)/.test(codeOf(cause) ?? "")) return cause;
  const message = "The temporary folder has no room for the records. Make room, or set TMPDIR.";
  return new StepwireError("DISK_FULL", message, { cause });
}

export function tooManySources(): StepwireError {
  const problem = `This would make more than the ${LIMITS.sources} sources that an account may have.`;
  const advice = "Import fewer files, or give plain CSV files one name with --source.";
  return new StepwireError("LIMIT_EXCEEDED", `${problem} ${advice}`);
}

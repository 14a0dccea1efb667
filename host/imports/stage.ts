// Everything is read before anything is sent, so a bad file stops an import that has changed nothing. Meanwhile the
// records wait in SQLite's own temporary files, which have no name and vanish with the process.

import type Database from "better-sqlite3";
import { StepwireError } from "../../common/index.js";
import { LIMITS, ZoneClock } from "../../sync/internal.js";
import { openSqlite } from "../open-sqlite.js";
import { Chosen } from "./chosen.js";
import { Findings } from "./findings.js";
import type { ImportOptions } from "./options.js";
import { Part, type PartTraits } from "./part.js";

export interface StagedSource {
  readonly id: number;
  readonly name: string;
  readonly label: string | undefined;
  readonly origin: string | undefined;
  readonly excluded: boolean;
  readonly verbatim: boolean;
  /** Whether another zone would have given it other intervals. */
  dependsOnZone: boolean;
}

/** As an importer gave it. */
export interface StagedRecord {
  readonly source: number;
  readonly part: number;
  readonly day: number;
  readonly start: number;
  /** Null for a sample. */
  readonly end: number | null;
  readonly steps: number;
  readonly key: string;
}

/** Nothing in it has to last, so it stays in one transaction that is never committed. */
function scratchDatabase(): Database.Database {
  return openSqlite("").exec("PRAGMA journal_mode = OFF; PRAGMA cache_size = -8000; BEGIN");
}

export class Stage {
  readonly clock: ZoneClock;
  readonly findings = new Findings();
  readonly parts: Part[] = [];
  readonly sources: StagedSource[] = [];
  recordCount = 0;
  // Two databases, since one is written while the other is being read.
  readonly #records = scratchDatabase().exec("CREATE TABLE records (source, part, day, start, end, steps, key)");
  readonly #insert = this.#records.prepare("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?)");
  readonly #chosen = scratchDatabase();
  readonly chosen = new Chosen(this.#chosen);

  constructor(
    readonly options: ImportOptions,
    readonly nowMs: number,
  ) {
    this.clock = new ZoneClock(options.zone);
  }

  addPart(file: string, format: string, traits: PartTraits): Part {
    const part = new Part(this.parts.length, file, format, traits, this.#sourceFor(traits), this);
    this.parts.push(part);
    return part;
  }

  addRecord({ source, part, day, start, end, steps, key }: StagedRecord): void {
    this.recordCount++;
    this.#insert.run(source, part, day, start, end, steps, key);
  }

  /** By source, and then in order of time. */
  *records(): Generator<StagedRecord> {
    type Row = [number, number, number, number, number | null, number, string];
    const query = this.#records.prepare<[], Row>("SELECT * FROM records ORDER BY source, start, end, key, part");
    for (const [source, part, day, start, end, steps, key] of query.raw().iterate()) {
      yield { source, part, day, start, end, steps, key };
    }
  }

  close(): void {
    this.#records.close();
    this.#chosen.close();
  }

  #sourceFor({ family, device, label, origin: ownOrigin, verbatim }: PartTraits): StagedSource {
    const { source: given } = this.options;
    // Totals, or a table cut down to two columns, no longer show that they are Google's. The user can say so.
    const origin = ownOrigin ?? /^google-fit\b/.exec(given ?? "")?.[0];
    const name = (verbatim ? [given, family] : [given ?? family, device]).filter(Boolean).join("/");
    const known = this.sources.find((source) => source.name === name);
    if (known && known.origin !== origin && !verbatim && !known.verbatim) {
      const message =
        "--source would give one name to steps from Google Fit and from elsewhere. Import them one after the other, under two names.";
      throw new StepwireError("USAGE", message);
    }
    if (known) return known;
    if (this.sources.length === 10 * LIMITS.sources) throw tooManySources();
    const traits = { label, origin, excluded: verbatim?.excluded ?? false, verbatim: verbatim !== undefined };
    this.sources.push({ id: this.sources.length, name, ...traits, dependsOnZone: false });
    return this.sources.at(-1) as StagedSource;
  }
}

export function tooManySources(): StepwireError {
  const advice = "Import fewer files, or give plain CSV files one name with --source.";
  return new StepwireError(
    "LIMIT_EXCEEDED",
    `This would make more than the ${LIMITS.sources} sources that an account may have. ${advice}`,
  );
}

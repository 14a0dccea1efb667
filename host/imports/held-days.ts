// Some records mean nothing until every file has been read, such as a total that goes on from another file's. An importer
// holds them here by the day, and gets each day back with the parts of all the files. They wait on disk, like all records.

import type { RecordSet } from "./record-set.js";
import { scratchDatabase } from "./workspace.js";

/** What one file has for one day of a source. */
export interface DayPart<Part> {
  readonly set: RecordSet;
  readonly part: Part;
}

/** Adds a day's records to the sets. The parts are in the order of their files. */
export type CombineDay<Part> = (parts: readonly DayPart<Part>[]) => void;

export class HeldDays {
  readonly #database = scratchDatabase().exec("CREATE TABLE held (combiner, source, day, setId, part)");
  readonly #combiners: CombineDay<never>[] = [];

  /** The part is kept as JSON. */
  add<Part>(set: RecordSet, day: number, part: Part, combine: CombineDay<Part>, hasSteps = true): void {
    // If another file's part is taken instead, the summary then calls this file a copy, and not empty.
    if (hasSteps) set.days.set(day, 0);
    if (!this.#combiners.includes(combine)) this.#combiners.push(combine);
    const row = [this.#combiners.indexOf(combine), set.source.id, day, set.id, JSON.stringify(part)];
    this.#database.change("INSERT INTO held VALUES (?, ?, ?, ?, ?)", ...row);
  }

  /** Combines one day at each step, and yields the share of the days that is done. */
  *combine(sets: readonly RecordSet[]): Generator<number> {
    this.#database.exec("CREATE INDEX by_day ON held (combiner, source, day)");
    type Day = Record<"combiner" | "source" | "day", number>;
    const days = this.#database.all<Day>("SELECT DISTINCT combiner, source, day FROM held ORDER BY 1, 2, 3");
    const query = "SELECT setId, part FROM held WHERE combiner = ? AND source = ? AND day = ? ORDER BY rowid";
    for (const [index, { combiner, source, day }] of days.entries()) {
      const rows = this.#database.all<{ setId: number; part: string }>(query, combiner, source, day);
      const parts = rows.map(({ setId, part }) => ({ set: sets[setId] as RecordSet, part: JSON.parse(part) as never }));
      this.#combiners[combiner]?.(parts);
      yield (index + 1) / days.length;
    }
  }

  close(): void {
    this.#database.close();
  }
}

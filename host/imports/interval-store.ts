// The intervals that an import wants the ledger to have.

import { DAY_MS, type Span, type SqlValue } from "../../sync/internal.js";
import type { SqliteDatabase } from "../sqlite/index.js";

export interface Interval extends Span {
  readonly steps: number;
  readonly observed: number;
  /** Empty if the interval has no key. */
  readonly key: string;
}

/** If `intervals` is 0, the other values have no meaning. */
export type IntervalSummary = Span & Readonly<Record<"intervals" | "steps" | "longestMs", number>>;
type SourceId = { readonly id: number };

const COLUMNS = "start, end, steps, observed, key";
const TABLES = `
  CREATE TABLE intervals (source, ${COLUMNS}, PRIMARY KEY (source, start, end, key)) WITHOUT ROWID;
  CREATE UNIQUE INDEX by_key ON intervals (source, key) WHERE key <> '';
  CREATE TABLE replaced_totals (source, ${COLUMNS}, PRIMARY KEY (source, key)) WITHOUT ROWID`;
/** The ledger's own rule for versions of one interval. */
const KEEP_NEWEST = `VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
  SET start = excluded.start, end = excluded.end, steps = excluded.steps, observed = excluded.observed
  WHERE (excluded.observed, excluded.steps, excluded.end, excluded.start) > (observed, steps, end, start)`;
const ADD = `INSERT INTO intervals ${KEEP_NEWEST}`;
const OF_SOURCE = `SELECT ${COLUMNS} FROM intervals WHERE source = ?`;

export class IntervalStore {
  readonly #database: SqliteDatabase;

  constructor(database: SqliteDatabase) {
    this.#database = database.exec(TABLES);
  }

  add({ id }: SourceId, { start, end, steps, observed, key }: Interval): void {
    this.#database.change(ADD, id, start, end, steps, observed, key);
  }

  /**
   * Keeps a day's total that more detailed records have replaced. It is sent only to update an earlier
   * import's total.
   */
  addReplacedTotal({ id }: SourceId, { start, end, steps, observed, key }: Interval): void {
    this.#database.change(`INSERT INTO replaced_totals ${KEEP_NEWEST}`, id, start, end, steps, observed, key);
  }

  /** Finds this import's version of an interval, which may be a replaced total. */
  versionOf({ id }: SourceId, { start, end, key }: Interval): Interval | undefined {
    const get = (query: string, ...values: SqlValue[]): Interval | undefined =>
      this.#database.all<Interval>(query, id, ...values)[0];
    if (key === "") return get(`${OF_SOURCE} AND start = ? AND end = ? AND key = ''`, start, end);
    const replaced = `SELECT ${COLUMNS} FROM replaced_totals WHERE source = ? AND key = ?`;
    return get(`${OF_SOURCE} AND key = ? AND key <> ''`, key) ?? get(replaced, key);
  }

  remove({ id }: SourceId, { start, end, key }: Interval): void {
    const query = "DELETE FROM intervals WHERE source = ? AND start = ? AND end = ? AND key = ?";
    this.#database.change(query, id, start, end, key);
  }

  /** In order of start. No query stays open between pages, so the caller may wait, or change the intervals it got. */
  *pages({ id }: SourceId, size: number, from = 0, to = Number.MAX_SAFE_INTEGER): Generator<Interval[]> {
    const query = `${OF_SOURCE} AND (start, end, key) > (?, ?, ?) AND start < ? ORDER BY start, end, key LIMIT ?`;
    let after: Pick<Interval, "start" | "end" | "key"> | undefined = { start: from, end: -1, key: "" };
    while (after) {
      const page: Interval[] = this.#database.all<Interval>(query, id, after.start, after.end, after.key, to, size);
      after = page.at(-1);
      if (after) yield page;
    }
  }

  inOrderOfEnd(): Iterable<[source: number, start: number, end: number, steps: number]> {
    const query = "SELECT source, start, end, steps FROM intervals ORDER BY end";
    return this.#database.iterate<[number, number, number, number]>(query);
  }

  summaryOf({ id }: SourceId): IntervalSummary {
    const query = `SELECT MIN(start) AS start, MAX(end) AS end, COUNT(*) AS intervals, SUM(steps) AS steps,
      MAX(end - start) AS longestMs FROM intervals WHERE source = ?`;
    return this.#database.all(query, id)[0] as IntervalSummary;
  }

  /** How many intervals start in each UTC day, and how many of them have keys. */
  daysOf({ id }: SourceId): { day: number; intervals: number; keys: number }[] {
    const query = `SELECT CAST(start / ${DAY_MS} AS INTEGER) AS day, COUNT(*) AS intervals, SUM(key <> '') AS keys
      FROM intervals WHERE source = ? GROUP BY day`;
    return this.#database.all<{ day: number; intervals: number; keys: number }>(query, id);
  }
}

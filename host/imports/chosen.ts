// The intervals that an import means the ledger to have.

import type Database from "better-sqlite3";
import type { SqlValue } from "../../sync/internal.js";
import { DAY_MS, type Span } from "../../sync/internal.js";
import type { Interval } from "./part.js";

type Source = { readonly id: number };

export interface Summary extends Span {
  readonly intervals: number;
  readonly steps: number;
}

const COLUMNS = "start, end, steps, observed, key";
const TABLES = `
  CREATE TABLE chosen (source, ${COLUMNS}, PRIMARY KEY (source, start, end, key)) WITHOUT ROWID;
  CREATE UNIQUE INDEX by_key ON chosen (source, key) WHERE key <> '';
  CREATE TABLE spare (source, ${COLUMNS}, PRIMARY KEY (source, key)) WITHOUT ROWID`;
/** The ledger's own rule for versions. */
const KEEP_NEWEST = `VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
  SET start = excluded.start, end = excluded.end, steps = excluded.steps, observed = excluded.observed
  WHERE (excluded.observed, excluded.steps, excluded.end, excluded.start) > (observed, steps, end, start)`;
const ADD = `INSERT INTO chosen ${KEEP_NEWEST}`;

function valuesOf({ id }: Source, { start, end, steps, observed, key }: Interval): SqlValue[] {
  return [id, start, end, steps, observed, key];
}

export class Chosen {
  readonly #database: Database.Database;
  readonly #statements = new Map<string, Database.Statement<SqlValue[]>>();

  constructor(database: Database.Database) {
    this.#database = database.exec(TABLES);
  }

  add(source: Source, interval: Interval): void {
    this.#prepared(ADD).run(...valuesOf(source, interval));
  }

  /** A day's total that was passed over for its detail. It is wanted only if the ledger has it from an earlier import. */
  addSpare(source: Source, interval: Interval): void {
    this.#prepared(`INSERT INTO spare ${KEEP_NEWEST}`).run(...valuesOf(source, interval));
  }

  spare({ id }: Source, key: string): Interval | undefined {
    return this.#prepared<Interval>(`SELECT ${COLUMNS} FROM spare WHERE source = ? AND key = ?`).get(id, key);
  }

  versionOf({ id }: Source, { start, end, key }: Interval): Interval | undefined {
    const select = `SELECT ${COLUMNS} FROM chosen WHERE source = ?`;
    return key === ""
      ? this.#prepared<Interval>(`${select} AND start = ? AND end = ? AND key = ''`).get(id, start, end)
      : this.#prepared<Interval>(`${select} AND key = ? AND key <> ''`).get(id, key);
  }

  remove({ id }: Source, { start, end, key }: Interval): void {
    this.#prepared("DELETE FROM chosen WHERE source = ? AND start = ? AND end = ? AND key = ?").run(
      id,
      start,
      end,
      key,
    );
  }

  /** In order of start. Nothing is held open between pages, so the caller may wait, or change what it has been given. */
  *pages(
    { id }: Source,
    size: number,
    within: Span = { start: 0, end: Number.MAX_SAFE_INTEGER },
  ): Generator<Interval[]> {
    const query = `SELECT ${COLUMNS} FROM chosen WHERE source = ? AND (start, end, key) > (?, ?, ?) AND start < ?
      ORDER BY start, end, key LIMIT ?`;
    let after: Pick<Interval, "start" | "end" | "key"> | undefined = { start: within.start, end: -1, key: "" };
    while (after) {
      const page: Interval[] = this.#prepared<Interval>(query).all(
        id,
        after.start,
        after.end,
        after.key,
        within.end,
        size,
      );
      after = page.at(-1);
      if (after) yield page;
    }
  }

  /** Of every source, as source, start, end and steps. */
  inOrderOfEnd(): Iterable<[number, number, number, number]> {
    const query = "SELECT source, start, end, steps FROM chosen ORDER BY end";
    return this.#prepared<[number, number, number, number]>(query).raw().iterate();
  }

  extent(): { intervals: number; longestMs: number } {
    const query = "SELECT COUNT(*), COALESCE(MAX(end - start), 0) FROM chosen";
    const [intervals, longestMs] = this.#prepared<[number, number]>(query).raw().get() ?? [0, 0];
    return { intervals, longestMs };
  }

  /** Undefined if the source has none. */
  summaryOf({ id }: Source): Summary | undefined {
    const query = `SELECT MIN(start) AS start, MAX(end) AS end, COUNT(*) AS intervals, SUM(steps) AS steps
      FROM chosen WHERE source = ? GROUP BY source`;
    return this.#prepared<Summary>(query).get(id);
  }

  /** How many intervals start in each UTC day, and how many of them have keys. */
  daysOf({ id }: Source): { day: number; intervals: number; keys: number }[] {
    const query = `SELECT CAST(start / ${DAY_MS} AS INTEGER) AS day, COUNT(*) AS intervals, SUM(key <> '') AS keys
      FROM chosen WHERE source = ? GROUP BY day`;
    return this.#prepared<{ day: number; intervals: number; keys: number }>(query).all(id);
  }

  #prepared<Row>(query: string): Database.Statement<SqlValue[], Row> {
    const statement = this.#statements.get(query) ?? this.#database.prepare<SqlValue[]>(query);
    this.#statements.set(query, statement);
    return statement as Database.Statement<SqlValue[], Row>;
  }
}

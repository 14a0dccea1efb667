// A connection to SQLite, and the ways to open one.
//
// The library cannot finalize a statement. So after `close` SQLite keeps the file open until the statements have been
// garbage collected. `close` therefore releases the locks and empties the write-ahead log by itself. Windows cannot
// rename or remove an open file, so `copyTo` and `openReadOnly` use attached files, which SQLite does close at once.

import { existsSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import type { SqlValue } from "../../sync/internal.js";
import { type Connection, connect, fromStored, type Statement, toStored, withResultCode } from "./library.js";

const BUSY_TIMEOUT_MS = 5000;

/** Each URI names it, because a file that is attached to a database in memory would otherwise be in memory too. */
const FILE_SYSTEM = process.platform === "win32" ? "win32" : "unix";

/** SQLite reads any name that starts with "file:" as a URI, so a path is never passed as it is. */
const uriOf = (path: string, query: string): string =>
  `file:${encodeURIComponent(resolve(path))}?vfs=${FILE_SYSTEM}&${query}`;

interface Prepared {
  readonly statement: Statement;
  /** Empty if the statement returns no rows. */
  readonly columns: readonly string[];
}

function objectOf(columns: readonly string[], values: readonly unknown[]): unknown {
  const row: Record<string, unknown> = {};
  for (let index = 0; index < columns.length; index++) row[columns[index] as string] = fromStored(values[index]);
  return row;
}

/** Errors have SQLite's names as their `code`, such as SQLITE_BUSY. Each query is prepared once. */
export class SqliteDatabase {
  readonly #connection: Connection;
  readonly #prepared = new Map<string, Prepared>();
  readonly #cursors = new Map<Iterator<unknown>, Statement>();
  readonly #uri: string;
  readonly #beforeClose: string;

  constructor(
    /** What messages call the database. */
    readonly name: string,
    uri: string,
    { timeoutMs = BUSY_TIMEOUT_MS, beforeClose = "" } = {},
  ) {
    this.#uri = uri;
    this.#beforeClose = beforeClose;
    try {
      this.#connection = connect(uri, timeoutMs);
    } catch (error) {
      throw withResultCode(error);
    }
  }

  get inTransaction(): boolean {
    return this.#connection.isTransaction;
  }

  /** Runs one or more statements that have no parameters. */
  exec(script: string): this {
    try {
      this.#connection.exec(script);
      return this;
    } catch (error) {
      throw withResultCode(error);
    }
  }

  /** Returns the number of rows that the statement changed. */
  change(query: string, ...parameters: SqlValue[]): number {
    try {
      return Number(this.#prepare(query).statement.run(...parameters.map(toStored)).changes);
    } catch (error) {
      throw withResultCode(error);
    }
  }

  /** Runs any statement, and returns its rows. */
  all<Row>(query: string, ...parameters: SqlValue[]): Row[] {
    try {
      const { statement, columns } = this.#prepare(query);
      const values = parameters.map(toStored);
      if (columns.length > 0) return statement.all(...values).map((row) => objectOf(columns, row) as Row);
      statement.run(...values);
      return [];
    } catch (error) {
      throw withResultCode(error);
    }
  }

  /** Reads the rows one at a time, each as an array. */
  *iterate<Row extends unknown[]>(query: string): Generator<Row> {
    let cursor: IterableIterator<unknown[]> | undefined;
    try {
      const statement = this.#connection.prepare(query);
      cursor = statement.iterate();
      // The cursor does not keep its statement from being garbage collected.
      this.#cursors.set(cursor, statement);
      for (const row of cursor) yield row.map(fromStored) as Row;
    } catch (error) {
      throw withResultCode(error);
    } finally {
      if (cursor) this.#cursors.delete(cursor);
    }
  }

  /** Rolls back if `work` throws. Inside another transaction it rolls back only its own changes. */
  transaction<T>(work: () => T): T {
    const isNested = this.inTransaction;
    // An immediate transaction waits at its start if another process is writing, instead of failing half way.
    this.exec(isNested ? "SAVEPOINT nested" : "BEGIN IMMEDIATE");
    try {
      const result = work();
      this.exec(isNested ? "RELEASE nested" : "COMMIT");
      return result;
    } catch (error) {
      // After some errors, such as a full disk, SQLite has rolled back already.
      if (this.inTransaction) this.exec(isNested ? "ROLLBACK TO nested; RELEASE nested" : "ROLLBACK");
      throw error;
    }
  }

  /** Writes a copy to a new file, or into an empty database from `openMemory`. */
  copyTo(target: string | SqliteDatabase): void {
    this.change("VACUUM INTO ?", typeof target === "string" ? uriOf(target, "mode=rwc") : target.#uri);
  }

  /** Rolls back a transaction that is still open. */
  close(): void {
    if (!this.#connection.isOpen) return;
    for (const cursor of this.#cursors.keys()) cursor.return?.();
    try {
      if (this.inTransaction) this.exec("ROLLBACK");
      this.exec(this.#beforeClose);
    } catch {
      // The disk is full or the file is damaged. What was committed is safe in the log, and the next open reports it.
    }
    this.#cursors.clear();
    this.#prepared.clear();
    this.#connection.close();
  }

  #prepare(query: string): Prepared {
    let prepared = this.#prepared.get(query);
    if (prepared) return prepared;
    const statement = this.#connection.prepare(query);
    prepared = { statement, columns: statement.columns().map(({ name }) => name) };
    // A change to a table changes the columns of "SELECT *".
    if (/^\s*(ALTER|DROP)\b/i.test(query)) this.#prepared.clear();
    else this.#prepared.set(query, prepared);
    return prepared;
  }
}

/** `timeoutMs` is how long a statement waits for a lock that another connection holds. */
export function openFile(path: string, { create = false, timeoutMs = BUSY_TIMEOUT_MS } = {}): SqliteDatabase {
  // After this, a copy of the one file is a whole backup. It does not wait for another process that uses the file.
  const beforeClose = "PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)";
  return new SqliteDatabase(path, uriOf(path, create ? "mode=rwc" : "mode=rw"), { timeoutMs, beforeClose });
}

/** A database in a temporary file, which vanishes with the process. */
export function openTemporary(): SqliteDatabase {
  return new SqliteDatabase("a temporary database", "", { beforeClose: "PRAGMA shrink_memory" });
}

export function openMemory(): SqliteDatabase {
  return new SqliteDatabase(":memory:", `file:/${crypto.randomUUID()}?vfs=memdb`);
}

/** Opens somebody else's database, as the schema `file`. It is never changed, and its own SQL is not trusted. */
export function openReadOnly(path: string): SqliteDatabase {
  // Even a reader creates a log and its index beside a file in WAL mode, unless it is told that the file cannot change.
  const hasLog = existsSync(path) && ["-wal", "-journal"].some((suffix) => existsSync(realpathSync(path) + suffix));
  const uri = uriOf(path, hasLog ? "mode=ro" : "mode=ro&immutable=1");
  let failure: unknown;
  // A file can be attached only to a database that has the same encoding.
  for (const encoding of ["UTF-8", "UTF-16le", "UTF-16be"]) {
    const database = new SqliteDatabase(path, ":memory:", { beforeClose: "DETACH file" });
    try {
      database.exec(`PRAGMA encoding = '${encoding}'; PRAGMA trusted_schema = OFF`).change("ATTACH ? AS file", uri);
      return database;
    } catch (error) {
      database.close();
      failure ??= error;
    }
  }
  throw failure;
}

// better-sqlite3 as a SQL handle whose failures say what to do.

import type Database from "better-sqlite3";
import { StepwireError } from "../common/index.js";
import type { Sql, SqlValue } from "../sync/internal.js";
import { codeOf } from "./text-file.js";

const STORAGE_CODES = ["DISK_FULL", "DATABASE_DAMAGED", "DATABASE_FAILED"];

/** The agent cannot go on after one of these, as it can after a device's or the network's. */
export function isStorageError(error: unknown): boolean {
  return error instanceof StepwireError && STORAGE_CODES.includes(error.code);
}

export function damaged(path: string, cause?: unknown): StepwireError {
  const advice =
    "It has been left as it is. Move it away to start again: nothing will count twice, but what was not yet uploaded is in it. Do not put an older copy in its place.";
  return new StepwireError("DATABASE_DAMAGED", `${path} is damaged. ${advice}`, { cause });
}

/** Errors that are not SQLite's or the file system's pass through. */
export function explainingStorage<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    const code = cause instanceof StepwireError ? "" : (codeOf(cause) ?? "");
    if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) throw damaged(path, cause);
    if (/^(SQLITE_FULL|SQLITE_IOERR_SHMSIZE|ENOSPC|EDQUOT)$/.test(code)) {
      throw new StepwireError(
        "DISK_FULL",
        `The disk that holds ${path} is full. What was stored is safe. Free some space, and start the agent again.`,
        { cause },
      );
    }
    if (!/^(SQLITE_|E[A-Z]+$)/.test(code)) throw cause;
    throw new StepwireError(
      "DATABASE_FAILED",
      `${path} cannot be used (${code}). Check the folder's permissions, and the disk.`,
      { cause },
    );
  }
}

export function sqlOf(database: Database.Database): Sql {
  const statements = new Map<string, Database.Statement<SqlValue[]>>();
  const transact = database.transaction((work: () => unknown) => work());
  const run = (query: string, parameters: SqlValue[]): unknown[] => {
    const statement = statements.get(query) ?? database.prepare<SqlValue[]>(query);
    statements.set(query, statement);
    if (statement.reader) return statement.all(...parameters);
    statement.run(...parameters);
    return [];
  };
  return {
    run: <Row>(query: string, ...parameters: SqlValue[]) =>
      explainingStorage(database.name, () => run(query, parameters) as Row[]),
    // Immediate, so that it waits for "status --dismiss" rather than failing half way.
    transaction: <T>(work: () => T) => explainingStorage(database.name, () => transact.immediate(work) as T),
  };
}

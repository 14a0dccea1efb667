// Wraps a database as the project's SQL handle, with errors that tell the user what to do.

import { StepwireError } from "../../common/index.js";
import type { Sql, SqlValue } from "../../sync/internal.js";
import { codeOf } from "../text-file.js";
import type { SqliteDatabase } from "./database.js";

export function damagedError(path: string, cause?: unknown): StepwireError {
  const advice =
    "The file has not been changed. Move it away to start again. No step will count twice, but the file holds the steps that were not yet uploaded.";
  return new StepwireError("DATABASE_DAMAGED", `${path} is damaged. ${advice}`, { cause });
}

/** Turns errors of SQLite and the file system into storage errors. Other errors pass through. */
export function withStorageErrors<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    const code = cause instanceof StepwireError ? "" : (codeOf(cause) ?? "");
    if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) throw damagedError(path, cause);
    if (/^(SQLITE_FULL|SQLITE_IOERR_SHMSIZE|ENOSPC|EDQUOT)$/.test(code)) {
      const advice = "What was stored is safe. Free some space, and start the agent again.";
      throw new StepwireError("DISK_FULL", `The disk that holds ${path} is full. ${advice}`, { cause });
    }
    if (!/^(SQLITE_|E[A-Z]+$)/.test(code)) throw cause;
    const advice = "Check the folder's permissions, and the disk.";
    throw new StepwireError("DATABASE_FAILED", `${path} cannot be used (${code}). ${advice}`, { cause });
  }
}

export function sqlOf(database: SqliteDatabase): Sql {
  return {
    run: <Row>(query: string, ...parameters: SqlValue[]) =>
      withStorageErrors(database.name, () => database.all<Row>(query, ...parameters)),
    transaction: <T>(work: () => T) => withStorageErrors(database.name, () => database.transaction(work)),
  };
}

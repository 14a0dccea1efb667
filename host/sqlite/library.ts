// Loads the SQLite library, and evens out its errors and values. It has the API of node:sqlite, which Node 20 lacks.

import { createRequire } from "node:module";
import type * as Library from "@photostructure/sqlite";
import { StepwireError } from "../../common/index.js";
import type { SqlValue } from "../../sync/internal.js";
import { codeOf } from "../text-file.js";

export type Connection = Library.DatabaseSyncInstance;
export type Statement = Library.StatementSyncInstance;

/** The addon is loaded on first use, so that everything else works on a system for which it has no binary. */
function loadLibrary(): typeof Library {
  try {
    return createRequire(import.meta.url)("@photostructure/sqlite");
  } catch (cause) {
    const problem = `SQLite cannot be loaded on this system (${process.platform}, ${process.arch}).`;
    const advice =
      'Install stepwire again. Its SQLite binaries are for x64 and arm64, and on Linux for musl or glibc 2.29 and later. Elsewhere, install a C++ compiler, and run "npm rebuild @photostructure/sqlite" where stepwire is installed.';
    throw new StepwireError("SQLITE_MISSING", `${problem} ${advice}`, { cause });
  }
}

let library: typeof Library | undefined;

export function connect(uri: string, timeoutMs: number): Connection {
  library ??= loadLibrary();
  // Without `readBigInts`, an integer past 2^53 makes the whole query fail.
  return new library.DatabaseSync(uri, { timeout: timeoutMs, readBigInts: true, returnArrays: true });
}

/** SQLite's name, number and message for each error that callers tell apart or show. */
const RESULTS: readonly (readonly [string, number, RegExp])[] = [
  ["SQLITE_BUSY", 5, /^database is locked/],
  ["SQLITE_NOMEM", 7, /^out of memory/],
  ["SQLITE_READONLY", 8, /^attempt to write a readonly/],
  ["SQLITE_IOERR", 10, /^disk I\/O error/],
  ["SQLITE_CORRUPT", 11, /^(database disk image is malformed|malformed database schema)/],
  ["SQLITE_FULL", 13, /^database or disk is full/],
  ["SQLITE_CANTOPEN", 14, /^unable to open database/],
  ["SQLITE_CONSTRAINT", 19, /constraint failed/],
  ["SQLITE_NOTADB", 26, /^file is not a database/],
];
/** How a full disk shows when the index of the write-ahead log cannot grow. */
const IOERR_SHMSIZE = 4874;

/** The library gives all of SQLite's errors one `code`. This replaces it with SQLite's own name for the error. */
export function withResultCode(error: unknown): unknown {
  if (!(error instanceof Error) || codeOf(error) !== "ERR_SQLITE_ERROR") return error;
  // An error that comes while rows are being read has only its message.
  const extended = "sqliteExtendedCode" in error ? Number(error.sqliteExtendedCode) : undefined;
  const [name = "SQLITE_ERROR"] =
    RESULTS.find(([, number, message]) => (extended ? number === (extended & 0xff) : message.test(error.message))) ??
    [];
  return Object.assign(error, { code: extended === IOERR_SHMSIZE ? "SQLITE_IOERR_SHMSIZE" : name });
}

// The library cuts text at the first NUL, so two different keys could become one. NUL is therefore stored as an escape
// sequence. The escape character is one that Unicode reserves for a program's internal use.
const ESCAPE = "\ufdd0";

export function toStored(value: SqlValue): SqlValue {
  if (typeof value !== "string" || !(value.includes("\0") || value.includes(ESCAPE))) return value;
  return value.replaceAll(ESCAPE, `${ESCAPE}1`).replaceAll("\0", `${ESCAPE}0`);
}

export function fromStored(value: unknown): unknown {
  if (typeof value === "bigint") return Number(value);
  if (typeof value !== "string" || !value.includes(ESCAPE)) return value;
  return value.replaceAll(`${ESCAPE}0`, "\0").replaceAll(`${ESCAPE}1`, ESCAPE);
}

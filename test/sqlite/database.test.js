// What the project relies on in SQLite's library, and what host/sqlite/ corrects in it.

import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { openFile, openMemory, openReadOnly, sqlOf } from "../../dist/host/sqlite/index.js";
import { scratchFolder } from "../support/cli.js";
import { snapshotOf } from "../support/memory-sql.js";

const TABLE = "CREATE TABLE t (a PRIMARY KEY)";
const valuesIn = (database) => database.all("SELECT a FROM t ORDER BY a").map(({ a }) => a);
const withCode = (code) => expect.objectContaining({ code });

function closedLater(database) {
  onTestFinished(() => database.close());
  return database;
}

/** The name has the characters that mean something in a URI. */
function newFile(script) {
  const folder = scratchFolder();
  const path = join(folder, "a %41 #é&.db");
  const database = closedLater(openFile(path, { create: true, timeoutMs: 0 }));
  return { folder, path, database: database.exec(`PRAGMA synchronous = OFF; ${script}`) };
}

describe("values", () => {
  test.each([null, 0, -1.5, 2 ** 31, 2 ** 53 - 1, "", "é😀", "a\0b", "\ufdd00\0\ufdd01"])("%j comes back", (a) => {
    expect(openMemory().all("SELECT ? AS a", a)).toStrictEqual([{ a }]);
  });

  test("keys that differ after a NUL stay different", () => {
    const database = openMemory().exec(TABLE);
    for (const key of ["a\0b", "a\0c"]) database.change("INSERT INTO t VALUES (?)", key);
    expect([...database.iterate("SELECT a FROM t")]).toEqual([["a\0b"], ["a\0c"]]);
  });

  test("a huge integer, broken UTF-8 and a lone surrogate do not fail the query", () => {
    const query = "SELECT 9007199254740993 AS huge, CAST(x'ff41' AS TEXT) AS broken, ? AS lone";
    expect(openMemory().all(query, "\ud800")).toEqual([{ huge: 2 ** 53, broken: "\ufffdA", lone: "\ufffd" }]);
  });

  test("a query that ran before a table was changed has the new columns", () => {
    const database = openMemory().exec(`${TABLE}; INSERT INTO t VALUES (1)`);
    database.all("SELECT * FROM t");
    database.all("ALTER TABLE t ADD COLUMN b");
    expect(database.all("SELECT * FROM t")).toEqual([{ a: 1, b: null }]);
  });
});

describe("transactions and errors", () => {
  test("an inner transaction that fails takes back only its own changes", () => {
    const database = openMemory().exec(TABLE);
    const insert = (a) => database.change("INSERT INTO t VALUES (?)", a);
    const failing = (a) => () => database.transaction(() => insert(a) + insert(1));
    database.transaction(() => {
      insert(1);
      expect(failing(2)).toThrow(withCode("SQLITE_CONSTRAINT"));
    });
    expect(failing(3)).toThrow(withCode("SQLITE_CONSTRAINT"));
    expect([valuesIn(database), database.inTransaction]).toEqual([[1], false]);
  });

  test.each(["", "RETURNING 1"])("a full disk is reported as such by an INSERT %s", (ending) => {
    const sql = sqlOf(openMemory().exec(`${TABLE}; PRAGMA max_page_count = 3`));
    const insert = () => sql.run(`INSERT INTO t VALUES (zeroblob(100000)) ${ending}`);
    expect(() => sql.transaction(() => sql.transaction(insert))).toThrow(withCode("DISK_FULL"));
  });

  test("damage that is met while reading rows is reported as such", () => {
    const { path, database } = newFile("CREATE TABLE t (a); INSERT INTO t VALUES (1)");
    database.close();
    writeFileSync(path, readFileSync(path).fill(0xff, 4096));
    const damaged = closedLater(openFile(path));
    expect(() => valuesIn(damaged)).toThrow(withCode("SQLITE_CORRUPT"));
    expect(() => [...damaged.iterate("SELECT a FROM t")]).toThrow(withCode("SQLITE_CORRUPT"));
  });

  test("a snapshot keeps the rows of its moment, and the next id", () => {
    const database = openMemory().exec("CREATE TABLE t (a INTEGER PRIMARY KEY AUTOINCREMENT)");
    const snapshot = snapshotOf(database.exec("INSERT INTO t VALUES (1), (7); DELETE FROM t WHERE a = 7"));
    database.exec("DELETE FROM t");
    expect(valuesIn(snapshot.exec("INSERT INTO t VALUES (NULL)"))).toEqual([1, 8]);
  });
});

describe("files", () => {
  test.each([openFile, openReadOnly])("a missing one is not created", (open) => {
    const path = join(scratchFolder(), "missing");
    expect(() => open(path)).toThrow(withCode("SQLITE_CANTOPEN"));
    expect(existsSync(path)).toBe(false);
  });

  test("closing releases the lock, even in a transaction and half way through a query", () => {
    const { path, database } = newFile(
      `${TABLE}; INSERT INTO t VALUES (1), (2); BEGIN EXCLUSIVE; DELETE FROM t WHERE a = 2`,
    );
    database.iterate("SELECT a FROM t").next();
    const other = closedLater(openFile(path, { timeoutMs: 0 }));
    expect(() => other.exec("BEGIN EXCLUSIVE")).toThrow(withCode("SQLITE_BUSY"));
    database.close();
    expect(valuesIn(other.exec("BEGIN EXCLUSIVE"))).toEqual([1, 2]);
  });

  test("after closing, the one file holds everything", () => {
    const { folder, path, database } = newFile(`PRAGMA journal_mode = WAL; ${TABLE}`);
    database.change("INSERT INTO t VALUES (?)", 1);
    database.close();
    copyFileSync(path, join(folder, "copy"));
    expect(valuesIn(closedLater(openFile(join(folder, "copy"))))).toEqual([1]);
  });

  test.each(["journal_mode = DELETE", "journal_mode = WAL", "encoding = 'UTF-16le'", "encoding = 'UTF-16be'"])(
    "somebody else's, with %s, is read and leaves its folder as it was",
    (pragma) => {
      const { folder, path, database } = newFile(`PRAGMA ${pragma}; ${TABLE}; INSERT INTO t VALUES ('é')`);
      database.close();
      const contents = () => readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "hex")]);
      const before = contents();
      const reader = openReadOnly(path);
      expect(valuesIn(reader)).toEqual(["é"]);
      expect(() => reader.exec("DELETE FROM t")).toThrow(withCode("SQLITE_READONLY"));
      reader.close();
      expect(contents()).toEqual(before);
    },
  );

  test("somebody else's log is read too, and is not moved into the file", () => {
    const { folder, path } = newFile(`PRAGMA journal_mode = WAL; ${TABLE}; INSERT INTO t VALUES (1)`);
    const copy = join(folder, "copy");
    for (const suffix of ["", "-wal"]) copyFileSync(path + suffix, copy + suffix);
    const reader = openReadOnly(copy);
    expect(valuesIn(reader)).toEqual([1]);
    reader.close();
    for (const suffix of ["", "-wal"])
      expect(readFileSync(copy + suffix).equals(readFileSync(path + suffix))).toBe(true);
  });
});

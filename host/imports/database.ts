// Reads an app's SQLite database. All of them begin alike, so they are told apart by their tables.

import { openReadOnly, type SqliteDatabase } from "../sqlite/index.js";
import { codeOf } from "../text-file.js";
import type { FileContext, Importer } from "./importer.js";
import { badImport } from "./options.js";

/** Each table's name, with the names of its columns in upper case. */
export type Tables = ReadonlyMap<string, readonly string[]>;

export interface DatabaseReader {
  /** The app's name. */
  readonly format: string;
  recognises(tables: Tables): boolean;
  read(context: FileContext, database: SqliteDatabase, tables: Tables): void;
}

/** Views and virtual tables are ignored, because they run the file's own SQL. */
function tablesOf(database: SqliteDatabase): Tables {
  const namesFrom = (query: string, ...parameters: string[]): string[] =>
    database.all<{ name: string }>(query, ...parameters).map(({ name }) => name);
  const names = namesFrom("SELECT name FROM file.sqlite_master WHERE type = 'table' AND rootpage > 0");
  return new Map(names.map((name) => [name, namesFrom("SELECT upper(name) AS name FROM pragma_table_info(?)", name)]));
}

function readDatabase(context: FileContext, path: string, readers: readonly DatabaseReader[]): void {
  let database: SqliteDatabase | undefined;
  let reader: DatabaseReader | undefined;
  try {
    database = openReadOnly(path);
    const tables = tablesOf(database);
    reader = readers.find((candidate) => candidate.recognises(tables));
    if (reader) {
      context.format = reader.format;
      reader.read(context, database, tables);
    } else context.skip(`a database, but not ${readers.map(({ format }) => `${format}'s`).join(" or ")}`);
  } catch (cause) {
    const code = codeOf(cause) ?? "";
    if (!/^SQLITE_(?!FULL)/.test(code)) throw cause;
    const problem = `the database cannot be read (${code}). Export it from ${reader?.format ?? "its app"} again.`;
    throw badImport(context.file.name, problem, cause);
  } finally {
    database?.close();
  }
}

/** The first reader that recognises the tables reads them. */
export function databaseImporter(...readers: readonly DatabaseReader[]): Importer {
  return {
    format: "SQLite",
    recognises: (file) => file.startsWith("SQLite format 3\0"),
    read: (context) => context.file.onDisk(async (path) => readDatabase(context, path, readers)),
  };
}

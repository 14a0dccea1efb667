// SQLite in the page's memory, as the SQL handle that the agent's code takes.

import loadSqlite, { type PreparedStatement, type Sqlite3Static } from "@sqlite.org/sqlite-wasm";
import type { Sql, SqlValue } from "../../../sync/internal.js";

let library: Sqlite3Static | undefined;

/** The database exists while `work` runs. SQLite's Wasm file is fetched on the first call. */
export async function withMemorySql(work: (sql: Sql) => Promise<void>): Promise<void> {
  library ??= await loadSqlite().catch((cause: unknown) => {
    throw new Error("A part of this page could not be loaded. Check the connection, and reload the page.", { cause });
  });
  const database = new library.oo1.DB(":memory:");
  const statements = new Map<string, { statement: PreparedStatement; columns: string[] }>();
  const prepare = (query: string) => {
    const statement = database.prepare(query);
    const prepared = { statement, columns: statement.columnCount > 0 ? statement.getColumnNames() : [] };
    statements.set(query, prepared);
    return prepared;
  };
  const run = <Row>(query: string, ...parameters: SqlValue[]): Row[] => {
    const { statement, columns } = statements.get(query) ?? prepare(query);
    const rows: Row[] = [];
    try {
      if (parameters.length > 0) statement.bind(parameters);
      while (statement.step())
        rows.push(Object.fromEntries(columns.map((name, at) => [name, statement.get(at)])) as Row);
    } finally {
      statement.reset();
    }
    return rows;
  };
  try {
    await work({ run, transaction: (change) => database.savepoint(change) });
  } finally {
    database.close();
  }
}

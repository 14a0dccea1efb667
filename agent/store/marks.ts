// For each source, the marks of its uploads. catch-up.ts says what they are for.

import type { Sql } from "../../sync/internal.js";

export interface Marks {
  /** The highest mark that the agent has sent or seen. */
  readonly highest: number;
  /** The mark that the ledger last said it had. */
  readonly confirmed: number;
}

export function loadMarks(sql: Sql, source: string): Marks {
  const query = "SELECT highest, confirmed FROM marks WHERE source = ?";
  return sql.run<Marks>(query, source)[0] ?? { highest: 0, confirmed: 0 };
}

export function saveMarks(sql: Sql, source: string, { highest, confirmed }: Marks): void {
  sql.run("INSERT OR REPLACE INTO marks VALUES (?, ?, ?)", source, highest, confirmed);
}

export function markedSources(sql: Sql): string[] {
  return sql.run<{ source: string }>("SELECT source FROM marks").map(({ source }) => source);
}

// Tables for the terminal. They are not in output.ts, so that only verbs that print a table load the library.

import { table as drawTable, getBorderCharacters } from "table";
import { type CommonOptions, note, printable, result } from "./output.js";

/** Lays out the rows in columns, with no borders. `rightAligned` has the indexes of the columns to align right. */
export function table(rows: readonly (readonly string[])[], rightAligned: readonly number[] = []): string {
  const length = rows.reduce((most, row) => Math.max(most, row.length), 0);
  if (length === 0) return "";
  const cells = rows.map((row) => Array.from({ length }, (_, at) => printable(row[at] ?? "").replaceAll("\n", " ")));
  const text = drawTable(cells, {
    border: getBorderCharacters("void"),
    drawHorizontalLine: () => false,
    columnDefault: { paddingLeft: 0, paddingRight: 2 },
    columns: Array.from({ length }, (_, at) => ({ alignment: rightAligned.includes(at) ? "right" : "left" })),
  });
  return text.replace(/ +$/gm, "").replace(/\n$/, "");
}

/** With `--json`, prints a line of JSON for each item. Otherwise prints a table, or `ifNone` if there are no items. */
export function listing<Item>(
  options: CommonOptions,
  items: readonly Item[],
  rowOf: (item: Item) => string[],
  ifNone: string,
): void {
  if (options.json) for (const item of items) result(options, item, "");
  else if (items.length === 0) note(ifNone);
  else result(options, items, table(items.map(rowOf)));
}

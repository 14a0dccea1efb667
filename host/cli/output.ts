// Results go to stdout, and everything else to stderr.

import { toJson } from "../../common/index.js";

/** Every verb has these. */
export interface CommonOptions {
  readonly json?: boolean;
}

/** Text from a device, a file or a server must not be able to drive the terminal. */
export function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n]|[\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Prints the value as one line of JSON with `--json`, and else the text. */
export function result({ json }: CommonOptions, value: unknown, text: string): void {
  process.stdout.write(`${printable(json ? toJson(value) : text)}\n`);
}

/** Progress, a warning or an error. */
export function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Rows as columns of text. Those whose index is in `rightAligned` are set against the right. */
export function table(rows: readonly (readonly string[])[], rightAligned: readonly number[] = []): string {
  const cells = rows.map((row) => row.map((cell) => printable(cell).replaceAll("\n", " ")));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, cell.length);
  }
  const pad = (cell: string, index: number): string =>
    cell[rightAligned.includes(index) ? "padStart" : "padEnd"](widths[index] ?? 0);
  return cells.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}

/** A line of JSON for each item with `--json`, and else a table. */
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

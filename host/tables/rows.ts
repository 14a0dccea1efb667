// Splits delimited text into rows of cells.

import Papa from "papaparse";

export type Row = readonly string[];

const ROW_CHARACTERS_MAX = 1 << 20;
/** What a spreadsheet saves for a formula that failed, in any language, or for a cell too narrow for its date. */
const SPREADSHEET_ERROR = /^\s*#(N\/?[DV]|[\p{Lu}¡¿\ufffd][\p{Lu}/0\ufffd]+[!?]|#{3,})\s*$/u;

/** Returns the complete rows in the text, and the text that is left after them. */
export function parseRows(text: string, delimiter: string): { rows: Row[]; rest: string } {
  const end = text.lastIndexOf("\n") + 1;
  const lines = text.slice(0, end);
  const tidy = delimiter === " " ? lines.replace(/^ +| +$/gm, "").replace(/ +/g, " ") : lines;
  const { data, meta } = new Papa.Parser({ delimiter, newline: "\n" }).parse(tidy, 0, true);
  return { rows: data, rest: tidy.slice(meta.cursor) + text.slice(end) };
}

/** An unknown character on its own is treated as a no-break space. */
export const isFilled = (cell: string | undefined): cell is string => cell !== undefined && /[^\s\ufffd]/.test(cell);
export const isBlank = (row: Row): boolean => !row.some(isFilled);
const isSpreadsheetError = ([first = "", ...rest]: Row): boolean =>
  first.trim().startsWith("#N/A") || (SPREADSHEET_ERROR.test(first) && !isBlank(rest));
export const isComment = (row: Row): boolean => /^\s*(#|\/\/)/.test(row[0] ?? "") && !isSpreadsheetError(row);

/** Gives the rows of `opening` and of the chunks after it, including blank rows. */
export async function* rowBatches(
  chunks: AsyncIterable<string>,
  delimiter: string,
  errorFor: (problem: string) => Error,
  opening = "",
): AsyncIterable<readonly Row[]> {
  let rest = opening;
  for await (const chunk of chunks) {
    const parsed = parseRows(rest + chunk, delimiter);
    rest = parsed.rest;
    yield parsed.rows;
    if (rest.length > ROW_CHARACTERS_MAX) throw errorFor("a row never ends. Look for an unclosed quote.");
  }
  const last = parseRows(`${rest}\n`, delimiter);
  if (last.rest !== "") throw errorFor("a quote is never closed.");
  yield last.rows;
}

// Finds the delimiter and the header in the start of a file. Papa Parse can guess a delimiter, but it goes by the
// number of cells in the first rows, so titles and decimal commas mislead it.
//
// The likeliest delimiter is the one that gives the most numbers and times. Under a delimiter, a table begins where
// data follows one or more rows of names, and the best of those rows is its header. A file may hold several tables.

import { isNumber, parseInAnyOrder, parseSampleTime } from "../../common/spelling/index.js";
import { parseRows, type Row } from "./rows.js";

/** In order of preference, since a comma may also be a decimal mark. */
export const DELIMITERS = ["\t", ";", ",", "|", " "];
const SAMPLE_CHARACTERS = 1 << 15;
const SAMPLE_ROWS = 40;

export interface Table {
  readonly delimiter: string;
  readonly header: Row | undefined;
  /** Every complete row of the text, including those above the header and those of other tables. */
  readonly rows: readonly Row[];
  /** The index of the first row below the header. It is 0 if there is no header. */
  readonly start: number;
  /** The text after the last complete row. */
  readonly rest: string;
}

/** What the caller's data and headers look like. */
export interface RowRules {
  isData(row: Row): boolean;
  /** 0 if the row cannot be a header. The highest score wins, and the later row wins a tie. */
  headerScore(row: Row): number;
}

const isValue = (cell: string): boolean => isNumber(cell) || parseSampleTime(cell) !== undefined;

/**
 * A date such as "14 Mar 2025 12:59:56" counts for as many values as its words would. Otherwise the space, which cuts
 * it into three values, would seem a better delimiter than the real one.
 */
function countValues(cell: string, row: Row): number {
  const inWords = row.length > 1 && cell.includes(" ") ? cell.split(" ").filter(isValue).length : 0;
  return inWords > 1 && (parseSampleTime(cell) ?? parseInAnyOrder(cell)) ? inWords : Number(isValue(cell));
}

function likeliestFirst(text: string, delimiters: readonly string[]): readonly string[] {
  if (delimiters.length < 2) return delimiters;
  const scored = delimiters.map((delimiter) => {
    const sample = parseRows(text.slice(0, SAMPLE_CHARACTERS), delimiter).rows.slice(-SAMPLE_ROWS);
    const counts = sample.flatMap((row) => row.map((cell) => countValues(cell, row)));
    return { delimiter, values: counts.reduce((sum, count) => sum + count, 0) };
  });
  return scored.sort((a, b) => b.values - a.values).map(({ delimiter }) => delimiter);
}

/** Gives the tables under each delimiter in turn. The first table with data is also given without a header. */
export function* findTables(
  text: string,
  delimiters: readonly string[],
  rulesFor: (rows: readonly Row[]) => RowRules,
): Generator<Table> {
  for (const delimiter of likeliestFirst(text, delimiters)) {
    const { rows, rest } = parseRows(text, delimiter);
    const { isData, headerScore } = rulesFor(rows);
    const tableAt = (start: number): Table => ({ delimiter, header: rows[start - 1], rows, start, rest });
    let best: { index: number; score: number } | undefined;
    let sawData = false;
    for (const [index, row] of rows.entries()) {
      // Most rows begin with a digit, and need no closer look.
      if (sawData && !best && /^\d/.test(row[0] ?? "")) continue;
      const score = headerScore(row);
      if (score > 0 && score >= (best?.score ?? 0)) best = { index, score };
      if (score > 0 || !isData(row)) continue;
      if (best) yield tableAt(best.index + 1);
      if (!sawData) yield tableAt(0);
      best = undefined;
      sawData = true;
    }
    if (best) yield tableAt(best.index + 1);
  }
}

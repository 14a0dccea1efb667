// Finds the tables of dated rows in a CSV file. People save these with titles above, and totals or other tables below.

import type { Row, RowRules, Table } from "../../tables/index.js";
import { DELIMITERS, findTables, isBlank, isComment, isFilled, isNumber, parseInAnyOrder } from "../../tables/index.js";
import type { ExportFile } from "../export-file.js";
import type { FileContext, Importer } from "../importer.js";
import type { ImportOptions } from "../options.js";
import { NAMES, namesATime, plainName } from "./names.js";

const SAMPLE_ROWS = 50;

export interface Sheet extends Pick<Table, "delimiter" | "start"> {
  /** As written. Without a header, the columns are called "1", "2" and so on. */
  readonly header: Row;
  /** The header as `plainName` gives it. */
  readonly names: readonly string[];
  /** The first rows below the header that are not blank. */
  readonly sample: readonly Row[];
}

export const looksLikeTimestamp = (cell: string): boolean => /\p{Nd}/u.test(cell) && !!parseInAnyOrder(cell);
/** Also true of a date that does not exist, such as 31/02/2025. */
export const isDateShaped = (cell: string): boolean =>
  /^\W*\d+[-./:]\d+[-./:]\d/.test(cell) || looksLikeTimestamp(cell);
export const isHeaderLike = (row: Row): boolean =>
  row.length > 1 && !isBlank(row) && !row.some((cell) => isNumber(cell) || looksLikeTimestamp(cell));
export const hasColumns = ({ names }: Sheet, ...wanted: string[]): boolean =>
  wanted.every((name) => names.includes(name));
const isData = (row: Row): boolean => row.length > 1 && !isComment(row) && row.some(isDateShaped);
const hasData = ({ sample }: Sheet): boolean => sample.some(isData);

/** The best header names a date or a time. Among equals, the one with the most names is best. */
const RULES: RowRules = {
  isData,
  headerScore: (row) =>
    isHeaderLike(row) ? (row.map(plainName).some(namesATime) ? 1e6 : 0) + row.filter(isFilled).length : 0,
};

/** In a column called "hour", 8 means 8:00. */
export function withClockHours(names: readonly string[]): (row: Row) => Row {
  const column = names.findIndex((name) => NAMES.hour.test(name));
  return (row) =>
    /^\s*([01]?\d|2[0-3])\s*$/.test(row[column] ?? "") ? row.with(column, `${row[column]?.trim()}:00`) : row;
}

/** A table without a header is kept only if the file begins with its data. */
function sheetsOf(text: string, delimiters: readonly string[]): Sheet[] {
  const present = delimiters.filter((delimiter) => text.includes(delimiter));
  return [...findTables(text, present, () => RULES)].flatMap(({ delimiter, header: written, rows, start }) => {
    const sample: Row[] = [];
    for (let index = start; index < rows.length && sample.length < SAMPLE_ROWS; index++) {
      const row = rows[index] as Row;
      if (!isBlank(row) && !isComment(row)) sample.push(row);
    }
    const [first = []] = sample;
    if (!written && !(isData(first) && first.some(isNumber))) return [];
    const header = written ?? first.map((_, column) => String(column + 1));
    const names = header.map(plainName);
    return { delimiter, header, names, start, sample: sample.map(withClockHours(names)) };
  });
}

function findSheets({ head, isText }: ExportFile): Sheet[] {
  if (!isText || /^\s*(<|\{|\[\s*[{[\]])/.test(head)) return [];
  const score = (sheet: Sheet): number => 2 * Number(hasData(sheet)) + Number(sheet.names.some(namesATime));
  const bestFirst = (a: Sheet, b: Sheet): number => score(b) - score(a);
  const allButSpace = DELIMITERS.filter((delimiter) => delimiter !== " ");
  const sheets = sheetsOf(head, allButSpace).sort(bestFirst);
  if (sheets.some(hasData)) return sheets;
  // Any prose has spaces, so a header with spaces between its names must be as wide as its data.
  const spaced = sheetsOf(head, [" "]).filter(({ header, sample }) => sample[0]?.length === header.length);
  return [...spaced.sort(bestFirst), ...sheets];
}

const found = new WeakMap<ExportFile, Sheet[]>();

/** The tables that the start of the file may hold, the likeliest first. An importer chooses one by its names. */
export function sheetsIn(file: ExportFile, withHeader = true): Sheet[] {
  const sheets = found.get(file) ?? findSheets(file);
  found.set(file, sheets);
  return sheets.filter(({ start }) => (withHeader ? start > 0 : start === 0));
}

/** An importer that recognises a file if `find` returns one of its tables. */
export function sheetImporter(
  format: string,
  find: (file: ExportFile, options: ImportOptions) => Sheet | undefined,
  read: (context: FileContext, sheet: Sheet) => Promise<void>,
): Importer {
  return {
    format,
    recognises: (file, options) => find(file, options) !== undefined,
    read: (context) => read(context, find(context.file, context.options) as Sheet),
  };
}

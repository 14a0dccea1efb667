// Opens a file or stdin as a table of samples. Its form is worked out from its start, which is called its head.

import { createReadStream, statSync } from "node:fs";
import type { Readable } from "node:stream";
import {
  type Bytes,
  CHUNK_SIZE,
  DELIMITERS,
  type DecimalMark,
  DecimalSurvey,
  findTables,
  gunzip,
  isComment,
  isFilled,
  isNoValue,
  isNumber,
  type Row,
  type RowRules,
  rowBatches,
  textChunks,
  wordRestorer,
} from "../tables/index.js";
import { codeOf, unreadable } from "../text-file.js";
import { badRecording } from "./options.js";
import { readTitles, type TitleFacts } from "./titles.js";

/** About ten seconds at 400 Hz. */
const HEAD_CHARACTERS = 1 << 18;
const GZIP_FIRST_BYTE = 0x1f;
/** About a tenth of the bytes of compressed or binary data are control characters. */
const CONTROL_SHARE_MAX = 0.01;
const DECIMAL_VOTES_ENOUGH = 200;
const UNIT = /^[[(]?(-?|[mnuµ\ufffd]?s|sec|m?g|m\/s.{0,2}|counts|lsb)[\])]?$/i;
const restoreUnits = wordRestorer(["s²", "ms²", "sec²", "mps²", "µs", "µsec", "µt", "°c"]);

export interface SampleTable {
  readonly name: string;
  readonly header: Row | undefined;
  readonly titles: TitleFacts;
  /** How many cells a row of data has. */
  readonly width: number;
  readonly decimalMark: DecimalMark;
  /** The first rows of data. */
  readonly head: readonly Row[];
  /** The line on which `batches` begin. */
  readonly firstLine: number;
  /** How many rows with values, between the header and the first sample, were treated as titles. */
  readonly skippedRows: number;
  /** Every row from the first sample on, including blank rows and those of the head. */
  readonly batches: AsyncIterable<readonly Row[]>;
}

export interface TextInput {
  readonly name: string;
  readonly chunks: AsyncGenerator<string>;
  /** From 0 to 1, or undefined for a pipe. */
  fractionRead(): number | undefined;
}

/** The path "-" is stdin. The input may be gzipped. */
export function openText(path: string): TextInput {
  const name = path === "-" ? "stdin" : path;
  const file = path === "-" ? undefined : createReadStream(path, { highWaterMark: CHUNK_SIZE });
  const stream: Readable = file ?? process.stdin;
  let sizeBytes = 0;

  async function* chunks(): AsyncGenerator<string> {
    try {
      const input: Bytes = stream[Symbol.asyncIterator]();
      const { value: first = Buffer.alloc(0) } = await input.next();
      if (file) sizeBytes = statSync(path).size;
      const bytes = (async function* (): Bytes {
        yield first;
        yield* input;
      })();
      yield* textChunks(first[0] === GZIP_FIRST_BYTE ? gunzip(bytes) : bytes);
    } catch (cause) {
      if (codeOf(cause)?.startsWith("Z_")) throw badRecording(name, "its gzip data is damaged or cut short.");
      throw unreadable(name, cause);
    } finally {
      stream.destroy(); // The decoder reads ahead, so an idle pipe would keep the process alive.
    }
  }

  return { name, chunks: chunks(), fractionRead: () => (file && sizeBytes ? file.bytesRead / sizeBytes : undefined) };
}

const isValue = (cell: string): boolean => isNumber(cell) || /^[\d\s"./T\ufffd-]{0,30}\d:\d\d/.test(cell);
const hasValues = (row: Row): boolean => !isComment(row) && row.some(isValue);
const isUnitsRow = (row: Row): boolean => row.filter((cell) => UNIT.test(cell.trim())).length > row.length / 2;
const usualWidth = (rows: readonly Row[]): number => commonest(rows.map((row) => row.findLastIndex(isFilled) + 1));

function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort(([a, countA], [b, countB]) => countB - countA || b - a)[0]?.[0] ?? 0;
}

/** Titles may hold numbers too, but not in the same columns as a typical row from the end of the head. */
function sampleRules(rows: readonly Row[]): RowRules & { isMostlyData(row: Row): boolean } {
  const late = rows.filter(hasValues).slice(-200);
  const usual = commonest(late.map((row) => row.filter(isValue).length));
  const typical = late.findLast((row) => row.filter(isValue).length === usual) ?? [];
  const width = usualWidth(late);
  const matches = (row: Row): number =>
    isComment(row) ? 0 : typical.filter((cell, column) => isValue(cell) && isValue(row[column] ?? "")).length;
  // A first row with a damaged cell is still data. Treating it as the header would hide the real header.
  const isMostlyData = (row: Row): boolean => matches(row) > usual / 2;
  const headerScore = (row: Row): number => {
    if (isMostlyData(row)) return 0;
    const words = row.filter((cell) => isFilled(cell) && !isValue(cell));
    if (words.length <= width / 2 || words.every(isNoValue)) return 0;
    // A row with a time and some words is more likely a lost sample, if there is another row of names.
    return isUnitsRow(row) ? 1 : matches(row) > 0 ? 2 : 3;
  };
  return { isMostlyData, isData: (row) => usual > 0 && matches(row) === usual, headerScore };
}

/** Removes a comment mark, and adds the units from a row below the names. */
function columnNames(header: Row, units: Row | undefined): Row {
  return header.map((cell, column) => {
    const unit = units?.[column]?.replace(/[-[\]()\s]/g, "");
    const name = unit && !cell.endsWith(unit) && !cell.includes(`(${unit})`) ? `${cell} (${unit})` : cell;
    return restoreUnits(name.replace(/^\s*(#|\/\/)/, "").trim());
  });
}

/** A cell such as 1,024 is a whole number if its column also has values such as 987. */
function decimalMarkOf(rows: readonly Row[]): DecimalMark {
  const survey = new DecimalSurvey();
  const ambiguous = new Set<number>();
  for (const row of rows) {
    for (const [column, cell] of row.entries()) if (survey.add(cell)) ambiguous.add(column);
    if (Math.abs(survey.votes["."] - survey.votes[","]) > DECIMAL_VOTES_ENOUGH) break;
  }
  const hasHundreds = (column: number): boolean => rows.some((row) => /^\s*[-−]?\d{3}\s*$/.test(row[column] ?? ""));
  return survey.mark(() => [...ambiguous].some(hasHundreds));
}

/** Zero bytes alone do not show binary data, because some devices pad the empty fields of their titles with them. */
function isBinary(text: string): boolean {
  if (!text.includes("\0")) return false;
  const filled = text.replaceAll("\0", "");
  const controls = filled.match(/[^\P{Cc}\t\n]/gu)?.length ?? 0;
  return filled.trim() === "" || controls > filled.length * CONTROL_SHARE_MAX;
}

export async function openTable({ name, chunks }: TextInput): Promise<SampleTable> {
  const errorFor = (problem: string): Error => badRecording(name, problem);
  let text = "";
  for (let ended = false; !ended && text.length < HEAD_CHARACTERS; ) {
    const next = await chunks.next();
    ended = next.done === true;
    text += next.done ? "\n" : next.value;
  }
  if (text.trim() === "") throw errorFor("it is empty.");
  if (text.startsWith("PK\x03\x04"))
    throw errorFor("this is a zip archive or a workbook. Unpack it, or save it as CSV.");
  if (isBinary(text)) throw errorFor("it is not text. Give a CSV file, saved as UTF-8.");

  // The head has a fixed length, so that the result does not depend on how much a pipe delivers at once.
  const [table] = findTables(text.slice(0, HEAD_CHARACTERS), DELIMITERS, sampleRules);
  const { rows = [], start = 0, delimiter = ",", rest = "" } = table ?? {};
  const { isMostlyData, headerScore } = sampleRules(rows);
  const first = rows.findIndex((row, index) => index >= start && isMostlyData(row));
  if (first < 0) throw errorFor("it has no rows of numbers. Give a CSV file with a sample in each row.");
  const head = rows.slice(first).filter(hasValues);
  const width = usualWidth(head);
  const titles = readTitles(rows.slice(0, first).map((row) => row.join(delimiter)));
  // In an export without column names, a note with commas in it would pass for the header.
  const header = titles.axes && table?.header?.length !== width ? undefined : table?.header;
  const between = rows.slice(start, first);
  const units = between.findLast((row) => headerScore(row) > 0 && isUnitsRow(row));
  const skippedRows = header ? between.filter(hasValues).length : 0;

  async function* batches(): AsyncIterable<readonly Row[]> {
    yield rows.slice(first);
    yield* rowBatches(chunks, delimiter, errorFor, rest + text.slice(HEAD_CHARACTERS));
  }

  const form = { header: header && columnNames(header, units), titles, width, firstLine: first + 1 };
  return { name, ...form, decimalMark: decimalMarkOf(head), head, skippedRows, batches: batches() };
}

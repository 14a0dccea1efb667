// Turns rows of text into blocks of samples, once the meaning of the columns is known.

import { counted, quote } from "../../common/index.js";
import { isBlank, isComment, isNoValue, isNumber, numberParser, type Row } from "../tables/index.js";
import type { Clock } from "./clock.js";
import type { Column } from "./columns.js";
import { badRecording } from "./options.js";
import type { SampleTable } from "./table.js";

export interface Block {
  /** At least 1. */
  readonly count: number;
  /** One for each channel, in g if they are acceleration. NaN where a cell has no value. */
  readonly columns: readonly Float32Array[];
  /** By the file's own clock, and never decreasing. Undefined if there are neither times nor a rate. */
  readonly timesMs: Float64Array | undefined;
}

interface SampleFormat {
  readonly table: SampleTable;
  readonly signal: readonly Column[];
  readonly clock: Clock | undefined;
  /** What the values are divided by. */
  readonly divisor: number;
}

/** Totals and remarks may follow the data, and a logger may be cut off in its last row. */
const FOOTER_ROWS_MAX = 10;

/** Reads the rows in order, and collects warnings about them. */
class SampleReader {
  /** The sample in the last row that had one. */
  readonly values: Float64Array;
  timeMs = 0;

  readonly #format: SampleFormat;
  readonly #parse: (cell: string) => number;
  #line: number;
  #rowsLackingValues = 0;
  /** Unreadable rows are treated as a footer, until there are too many or data follows them. */
  #footer: { readonly problem: string; rows: number } | undefined;

  constructor(format: SampleFormat) {
    this.values = new Float64Array(format.signal.length);
    this.#format = format;
    this.#parse = numberParser(format.table.decimalMark);
    this.#line = format.table.firstLine - 1;
  }

  /** Returns whether the row holds a sample. */
  read(row: Row): boolean {
    this.#line++;
    const problem = this.#readValues(row);
    const lacksValues = problem !== undefined || this.values.some(Number.isNaN);
    if (lacksValues && (isBlank(row) || isComment(row) || this.#repeatsHeader(row))) return false;
    if (problem !== undefined) {
      this.#addToFooter(problem);
      return false;
    }
    if (!this.#readTime(row)) return false;
    if (this.#footer) this.#fail(this.#footer.problem);
    if (!lacksValues) return true;

    this.#rowsLackingValues++;
    // A log of several sensors leaves our columns empty in the rows of the others.
    const isOtherSensorRow = this.#format.clock?.column !== undefined && this.values.every(Number.isNaN);
    return !isOtherSensorRow;
  }

  warnings(): string[] {
    const warnings: string[] = [];
    const resets = this.#format.clock?.resets ?? 0;
    const { skippedRows } = this.#format.table;
    if (skippedRows > 0) warnings.push(`Left out ${counted(skippedRows, "incomplete row")} below the header.`);
    if (this.#footer) {
      warnings.push(`Left out ${counted(this.#footer.rows, "row")} at the end: ${this.#footer.problem}.`);
    }
    if (this.#rowsLackingValues > 0) {
      warnings.push(`Values are missing from ${counted(this.#rowsLackingValues, "row")}.`);
    }
    if (resets > 0) {
      warnings.push(`The clock jumps back ${counted(resets, "time")}. Later rows are shifted to continue from there.`);
    }
    return warnings;
  }

  /** Fills `values`, or returns what is wrong with the row. */
  #readValues(row: Row): string | undefined {
    const { table, signal, divisor } = this.#format;
    const widthMax = table.header?.length ?? table.width;
    if (row.length > widthMax && row.slice(widthMax).some(isNumber)) {
      return `has ${row.length} cells, where ${widthMax} are expected`;
    }
    let channel = 0;
    for (const { index, name } of signal) {
      const cell = row[index];
      if (cell === undefined) return `ends before ${quote(name)}`;
      const value = this.#parse(cell);
      if (Number.isNaN(value) && !isNoValue(cell)) {
        return `has ${quote(cell)} for ${quote(name)}, which is not a number`;
      }
      this.values[channel++] = value / divisor;
    }
    return undefined;
  }

  /** Sets `timeMs`, and returns whether the time could be read. */
  #readTime(row: Row): boolean {
    const { clock } = this.#format;
    if (clock === undefined) return true;
    this.timeMs = clock.timeMsOf(row);
    if (!Number.isNaN(this.timeMs)) return true;
    if (isComment(row)) return false;

    const cell = clock.column && row[clock.column.index];
    if (cell === undefined) this.#addToFooter("ends before its time");
    else if (isNoValue(cell)) this.#rowsLackingValues++;
    else this.#addToFooter(`has ${quote(cell)} for its time`);
    return false;
  }

  #repeatsHeader(row: Row): boolean {
    return this.#format.signal.every(({ index, name }) => row[index]?.trim() === name);
  }

  #addToFooter(problem: string): void {
    this.#footer ??= { problem: `line ${this.#line} ${problem}`, rows: 0 };
    this.#footer.rows++;
    if (this.#footer.rows > FOOTER_ROWS_MAX) this.#fail(this.#footer.problem);
  }

  #fail(problem: string): never {
    throw badRecording(this.#format.table.name, `${problem}. Correct or remove that line.`);
  }
}

/** Fills `warnings` after the last block. */
export async function* readBlocks(format: SampleFormat, warnings: string[]): AsyncIterable<Block> {
  const reader = new SampleReader(format);
  for await (const rows of format.table.batches) {
    const columns = format.signal.map(() => new Float32Array(rows.length));
    const timesMs = new Float64Array(rows.length);
    let count = 0;
    for (const row of rows) {
      if (!reader.read(row)) continue;
      let channel = 0;
      for (const column of columns) column[count] = reader.values[channel++] as number;
      timesMs[count++] = reader.timeMs;
    }
    if (count === 0) continue;
    yield {
      count,
      columns: columns.map((column) => column.subarray(0, count)),
      timesMs: format.clock && timesMs.subarray(0, count),
    };
  }
  warnings.push(...reader.warnings());
}

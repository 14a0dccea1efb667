// Rows of text as blocks of samples, once it is known what the columns mean.

import { counted, quote } from "../../common/index.js";
import { isNoValue, isNumber, numberParser } from "../text/numbers.js";
import { isBlank, isComment, type Row } from "../text/rows.js";
import type { Clock } from "./clock.js";
import type { Column } from "./columns.js";
import { badRecording } from "./options.js";
import type { Table } from "./table.js";

export interface Block {
  /** At least 1. */
  readonly count: number;
  /** One for each channel, in g if they are acceleration. NaN where a cell has no value. */
  readonly columns: readonly Float32Array[];
  /** By the file's own clock, and never falling. Undefined if there are neither times nor a rate. */
  readonly timesMs: Float64Array | undefined;
}

interface Layout {
  readonly table: Table;
  readonly signal: readonly Column[];
  readonly clock: Clock | undefined;
  /** What the values are divided by. */
  readonly divisor: number;
}

/** Totals and remarks may follow the data, and a logger may be cut off in its last row. */
const FOOTER_ROWS_MAX = 10;

/** Takes the rows in order, and remembers what was odd about them. */
class SampleReader {
  /** The sample in the last row that had one. */
  readonly values: Float64Array;
  timeMs = 0;

  readonly #layout: Layout;
  readonly #parse: (cell: string) => number;
  #line: number;
  #rowsLackingValues = 0;
  /** Unreadable rows are taken for a footer, until there are too many or data follows them. */
  #footer: { readonly problem: string; rows: number } | undefined;

  constructor(layout: Layout) {
    this.values = new Float64Array(layout.signal.length);
    this.#layout = layout;
    this.#parse = numberParser(layout.table.decimalMark);
    this.#line = layout.table.firstLine - 1;
  }

  /** Whether the row holds a sample. */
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
    if (this.#footer) this.#refuse(this.#footer.problem);
    if (!lacksValues) return true;

    this.#rowsLackingValues++;
    // A log of several sensors leaves our columns empty in the rows of the others.
    const isAnotherSensors = this.#layout.clock?.column !== undefined && this.values.every(Number.isNaN);
    return !isAnotherSensors;
  }

  warnings(): string[] {
    const warnings: string[] = [];
    const resets = this.#layout.clock?.resets ?? 0;
    if (this.#footer) {
      warnings.push(`Left out ${counted(this.#footer.rows, "row")} at the end: ${this.#footer.problem}.`);
    }
    if (this.#rowsLackingValues > 0) {
      warnings.push(`Values are missing from ${counted(this.#rowsLackingValues, "row")}.`);
    }
    if (resets > 0) {
      warnings.push(`The times fall back ${counted(resets, "time")}. Later rows are taken to follow on.`);
    }
    return warnings;
  }

  /** Fills `values`, or says what is wrong. */
  #readValues(row: Row): string | undefined {
    const { table, signal, divisor } = this.#layout;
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

  /** Sets `timeMs`, and says whether it could. */
  #readTime(row: Row): boolean {
    const { clock } = this.#layout;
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
    return this.#layout.signal.every(({ index, name }) => row[index]?.trim() === name);
  }

  #addToFooter(problem: string): void {
    this.#footer ??= { problem: `line ${this.#line} ${problem}`, rows: 0 };
    this.#footer.rows++;
    if (this.#footer.rows > FOOTER_ROWS_MAX) this.#refuse(this.#footer.problem);
  }

  #refuse(problem: string): never {
    throw badRecording(this.#layout.table.name, `${problem}. Mend or remove that line.`);
  }
}

/** Adds to `warnings` after the last block. */
export async function* readBlocks(layout: Layout, warnings: string[]): AsyncIterable<Block> {
  const reader = new SampleReader(layout);
  for await (const rows of layout.table.batches) {
    const columns = layout.signal.map(() => new Float32Array(rows.length));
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
      timesMs: layout.clock && timesMs.subarray(0, count),
    };
  }
  warnings.push(...reader.warnings());
}

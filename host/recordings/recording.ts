// A recording as blocks of samples. It is streamed, so its length does not matter.

import { counted, quote } from "../../bindings/words.js";
import { type Clock, columnClock, evenClock } from "./clock.js";
import { type Column, columnsOf, noTimes, signalColumns, timeColumns } from "./columns.js";
import { isNoValue, isNumber, numberParser } from "./numbers.js";
import { badRecording, type Need, type RecordingOptions } from "./options.js";
import { scaleOf } from "./scale.js";
import { isBlank, isComment, openTable, type Row, type Table } from "./table.js";
import { openText } from "./text.js";

export interface Block {
  /** At least 1. */
  readonly count: number;
  /** One for each channel, in g if they are acceleration. NaN where a cell has no value. */
  readonly columns: readonly Float32Array[];
  /** By the file's own clock, and never falling. Undefined if there are neither times nor a rate. */
  readonly timesMs: Float64Array | undefined;
}

export interface Recording {
  readonly name: string;
  /** The names of the channels. Axes come in the order x, y, z. */
  readonly channels: readonly string[];
  readonly timed: boolean;
  /** Whether times are milliseconds since 1970. */
  readonly isEpoch: boolean;
  readonly rateHz: number | undefined;
  /** What the file's values are divided by. Undefined if they are not acceleration. */
  readonly unitsPerG: number | undefined;
  /** How the file is read, in sentences. */
  readonly assumptions: readonly string[];
  /** What was odd about it. Complete once `blocks` has ended. */
  readonly warnings: readonly string[];
  /** Can be read once. */
  readonly blocks: AsyncIterable<Block>;
  fractionRead(): number | undefined;
}

/** Totals and remarks may follow the data, and a logger may be cut off in its last row. */
const FOOTER_ROWS_MAX = 10;

interface Layout {
  readonly table: Table;
  readonly signal: readonly Column[];
  readonly clock: Clock | undefined;
  readonly unitsPerG: number;
}

async function* readBlocks({ table, signal, clock, unitsPerG }: Layout, warnings: string[]): AsyncIterable<Block> {
  const parse = numberParser(table.decimalMark);
  const widthMax = table.header?.length ?? table.width;
  const values = new Float64Array(signal.length);
  let line = table.firstLine - 1;
  let rowsLackingValues = 0;
  let footer: { problem: string; rows: number } | undefined;

  /** Fills `values`, or says what is wrong. */
  function readValues(row: Row): string | undefined {
    if (row.length > widthMax && row.slice(widthMax).some(isNumber)) {
      return `line ${line} has ${row.length} cells, where ${widthMax} are expected`;
    }
    let channel = 0;
    for (const { index, name } of signal) {
      const cell = row[index];
      if (cell === undefined) return `line ${line} ends before ${quote(name)}`;
      const value = parse(cell);
      if (Number.isNaN(value) && !isNoValue(cell)) {
        return `line ${line} has ${quote(cell)} for ${quote(name)}, which is not a number`;
      }
      values[channel++] = value / unitsPerG;
    }
    return undefined;
  }

  const repeatsHeader = (row: Row): boolean => signal.every(({ index, name }) => row[index]?.trim() === name);

  for await (const rows of table.batches) {
    const columns = signal.map(() => new Float32Array(rows.length));
    const timesMs = new Float64Array(rows.length);
    let count = 0;
    for (const row of rows) {
      line++;
      let problem = readValues(row);
      const lacksValues = problem !== undefined || values.some(Number.isNaN);
      if (lacksValues && (isBlank(row) || isComment(row) || repeatsHeader(row))) continue;
      const timeMs = problem === undefined && clock ? clock.timeMsOf(row) : 0;
      if (Number.isNaN(timeMs)) {
        if (isComment(row)) continue;
        if (isNoValue(row[clock?.column?.index ?? 0] ?? "?")) {
          rowsLackingValues++;
          continue;
        }
        problem = `line ${line} has ${quote(row[clock?.column?.index ?? 0] ?? "")} for its time`;
      }
      if (problem !== undefined) footer = { problem: footer?.problem ?? problem, rows: (footer?.rows ?? 0) + 1 };
      if (footer) {
        if (problem !== undefined && footer.rows <= FOOTER_ROWS_MAX) continue;
        throw badRecording(table.name, `${footer.problem}. Mend or remove that line.`);
      }
      if (lacksValues) rowsLackingValues++;
      // A log of several sensors leaves our columns empty in the rows of the others.
      if (lacksValues && clock?.column && values.every(Number.isNaN)) continue;
      for (let channel = 0; channel < columns.length; channel++) {
        (columns[channel] as Float32Array)[count] = values[channel] as number;
      }
      timesMs[count++] = timeMs;
    }
    if (count === 0) continue;
    yield {
      count,
      columns: columns.map((column) => column.subarray(0, count)),
      timesMs: clock && timesMs.subarray(0, count),
    };
  }

  if (footer) warnings.push(`Left out ${counted(footer.rows, "row")} at the end: ${footer.problem}.`);
  if (rowsLackingValues > 0) warnings.push(`Values are missing from ${counted(rowsLackingValues, "row")}.`);
  if (clock?.resets) {
    warnings.push(`The times fall back ${counted(clock.resets, "time")}. Later rows are taken to follow on.`);
  }
}

/** Opens CSV, gzipped or not; "-" is stdin. What cannot be worked out from the file must be among the options. */
export async function openRecording(path: string, options: RecordingOptions, need: Need): Promise<Recording> {
  const text = openText(path);
  try {
    const table = await openTable(text);
    const columns = columnsOf(table);
    const times = timeColumns(table, columns, options);
    const signal = signalColumns(table, columns, times, options, need);
    const clock =
      options.rate === undefined ? times[0] && columnClock(table, times[0], options) : evenClock(options.rate);
    if (clock === undefined && need === "acceleration") throw noTimes(table, columns);
    const { unitsPerG, description } = scaleOf(table, signal, clock?.rateHz, options, need);
    const assumptions = [description, clock?.description ?? "There are no times, so rows are numbered from 0."];
    if (table.decimalMark === ",") assumptions.push("The decimal mark is a comma.");
    const warnings: string[] = [];
    return {
      name: table.name,
      channels: signal.map(({ name }) => name),
      timed: clock !== undefined,
      isEpoch: clock?.isEpoch ?? false,
      rateHz: clock?.rateHz,
      unitsPerG,
      assumptions,
      warnings,
      blocks: readBlocks({ table, signal, clock, unitsPerG: unitsPerG ?? 1 }, warnings),
      fractionRead: text.fractionRead,
    };
  } catch (error) {
    await text.chunks.return(undefined);
    throw error;
  }
}

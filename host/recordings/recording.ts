// A recording as blocks of samples. It is streamed, so its length does not matter.

import { quote } from "../../common/index.js";
import { type Block, readBlocks } from "./blocks.js";
import { type Clock, columnClock, evenClock } from "./clock.js";
import {
  type Column,
  columnsOf,
  hasUnitInCells,
  noTimes,
  signalColumns,
  timeColumns,
  unreadableTimes,
} from "./columns.js";
import type { Need, RecordingOptions } from "./options.js";
import { scaleOf } from "./scale.js";
import { openTable, type Table } from "./table.js";
import { openText } from "./text.js";

export type { Block };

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

function clockOf(table: Table, [likeliest]: readonly Column[], options: RecordingOptions): Clock | undefined {
  if (options.rate !== undefined) return evenClock(options.rate);
  return likeliest && columnClock(table, likeliest, options);
}

/** Says why rows are numbered. Times with a unit in each cell are plainly meant to be used, so they are refused. */
function excuseNoTimes(table: Table, columns: readonly Column[], need: Need): string {
  const unreadable = unreadableTimes(columns);
  if (need === "acceleration" || (unreadable && hasUnitInCells(unreadable))) throw noTimes(table, columns);
  const reason = unreadable ? `${quote(unreadable.name)} cannot be read as times` : "There are no times";
  return `${reason}, so rows are numbered from 0.`;
}

/** Opens CSV, gzipped or not; "-" is stdin. What cannot be worked out from the file must be among the options. */
export async function openRecording(path: string, options: RecordingOptions, need: Need): Promise<Recording> {
  const text = openText(path);
  try {
    const table = await openTable(text);
    const columns = columnsOf(table);
    const times = timeColumns(table, columns, options);
    const signal = signalColumns(table, columns, times, options, need);
    const clock = clockOf(table, times, options);
    const timing = clock?.description ?? excuseNoTimes(table, columns, need);
    const { unitsPerG, description } = scaleOf(table, signal, clock?.rateHz, options, need);
    const assumptions = [description, timing];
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
      blocks: readBlocks({ table, signal, clock, divisor: unitsPerG ?? 1 }, warnings),
      fractionRead: text.fractionRead,
    };
  } catch (error) {
    await text.chunks.return(undefined);
    throw error;
  }
}

// Opens a recording as blocks of samples. It is streamed, so it may have any length.

import { type Block, readBlocks } from "./blocks.js";
import { columnClock, evenClock } from "./clock.js";
import { columnsOf, explainMissingTimes, signalColumns, timeColumns } from "./columns.js";
import { scaleOf } from "./gravity.js";
import type { RecordingOptions, SignalKind } from "./options.js";
import { openTable, openText } from "./table.js";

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
  /** Sentences that tell the user how the file is read. */
  readonly assumptions: readonly string[];
  /** What was odd about the file. The list is complete once `blocks` has ended. */
  readonly warnings: readonly string[];
  /** Can be read only once. */
  readonly blocks: AsyncIterable<Block>;
  fractionRead(): number | undefined;
}

/** Opens CSV, gzipped or not; "-" is stdin. The options must give whatever the file does not show. */
export async function openRecording(path: string, options: RecordingOptions, kind: SignalKind): Promise<Recording> {
  const text = openText(path);
  try {
    const table = await openTable(text);
    const columns = columnsOf(table);
    const times = timeColumns(table, columns, options);
    const signal = signalColumns(table, columns, times, options, kind);
    const clock = options.rate ? evenClock(options.rate) : times[0] && columnClock(table, times[0], options);
    const timing = clock?.description ?? explainMissingTimes(table, columns, kind);
    const { unitsPerG, description } = scaleOf(table, signal, clock?.rateHz, options, kind);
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

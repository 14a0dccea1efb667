// Opens a recording as blocks of samples. It is streamed, so it may have any length.

import { type Block, readBlocks } from "./blocks.js";
import { type Clock, columnClock, evenClock } from "./clock.js";
import { type Column, columnsOf, explainMissingTimes, signalColumns, timeColumns } from "./columns.js";
import { hasGravity, scaleOf } from "./gravity.js";
import { badRecording, type RecordingOptions, type SignalKind } from "./options.js";
import { openTable, openText, type SampleTable } from "./table.js";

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

function clockOf(
  table: SampleTable,
  times: Column | undefined,
  options: RecordingOptions,
  kind: SignalKind,
): Clock | undefined {
  if (options.rate) return evenClock(options.rate);
  if (times) return columnClock(table, times, options);
  // A pipeline needs no times, and its output has other columns if it is given some.
  const { rateHz } = table.titles;
  return rateHz && kind === "acceleration" ? evenClock(rateHz, "a title") : undefined;
}

function rejectActivityCounts({ name, titles: { epoch } }: SampleTable): void {
  if (epoch === undefined) return;
  const problem = `its Epoch Period is ${epoch}, so it holds activity counts and not acceleration`;
  throw badRecording(name, `${problem}. Export the raw data instead.`);
}

/** Opens CSV, gzipped or not; "-" is stdin. The options must give whatever the file does not show. */
export async function openRecording(path: string, options: RecordingOptions, kind: SignalKind): Promise<Recording> {
  const text = openText(path);
  try {
    const table = await openTable(text);
    if (kind === "acceleration") rejectActivityCounts(table);
    const columns = columnsOf(table);
    const times = timeColumns(table, columns, options);
    const newClock = (): Clock | undefined => clockOf(table, times[0], options, kind);
    const signal = signalColumns(table, columns, times, options, kind, (axes) =>
      hasGravity(table, axes, newClock()?.rateHz),
    );
    const clock = newClock();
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

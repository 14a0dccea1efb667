// A pipeline's outputs as lines of text: one for each sample that brought any output about.

import type { PipelineOutput } from "../../../processors/index.js";
import type { Graph, OutputColumn } from "../../../processors/internal.js";
import { channelNames, findSignals } from "../../../processors/internal.js";

export interface Layout {
  readonly timed: boolean;
  /** The headings of each output's columns. They are made of stages' names, so they need no quoting. */
  readonly outputs: readonly { readonly name: string; readonly headings: readonly string[] }[];
}

const OWN_HEADINGS = ["index", "time_s", "timeS"];

export function layoutOf(graph: Graph, timed: boolean): Layout {
  const signals = findSignals(graph);
  const outputs = graph.outputs.map((name) => {
    const channels = signals.get(name)?.channels ?? [];
    const isPlain = channels.every(({ kind }) => kind !== "prefix");
    const isAlone = channels.length === 1 && !OWN_HEADINGS.includes(name);
    // Four channels are a quaternion's less often than they are a pack's.
    const suffixes = isPlain && channels.length === 3 ? channelNames(3) : [...channels.keys()];
    return { name, headings: isAlone ? [name] : suffixes.map((suffix) => `${name}.${suffix}`) };
  });
  return { timed, outputs };
}

export function csvHeader({ timed, outputs }: Layout): string {
  return `${["index", ...(timed ? ["time_s"] : []), ...outputs.flatMap(({ headings }) => headings)].join(",")}\n`;
}

/** The double with the fewest digits that is the same float: 1.2 and not 1.2000000476837158. */
function shortest(float: number): number {
  const size = Math.abs(float);
  if (!(size > 1e-12 && size < 1e6)) {
    return Number.isInteger(float) && size < 1e15 ? float : Number(float.toPrecision(9));
  }
  for (let scale = 10 ** (5 - Math.floor(Math.log10(size))); ; scale *= 10) {
    const rounded = Math.round(float * scale) / scale;
    if (Math.fround(rounded) === float) return rounded;
  }
}

/** `String` would put each text in V8's old generation, for its cache of numbers, and the heap would grow by 30 MB. */
function textOf(value: number, json: boolean): string {
  return json || Number.isFinite(value) ? JSON.stringify(value) : String(value);
}

function cellOf(column: OutputColumn | undefined, row: number, json: boolean): string {
  const value = column?.[row] ?? Number.NaN;
  return textOf(column instanceof Float32Array ? shortest(value) : value, json);
}

function openingOf({ index, timesMs }: PipelineOutput, row: number, json: boolean): string {
  const opening = (json ? '{"index":' : "") + cellOf(index, row, json);
  if (timesMs === undefined) return opening;
  const wholeMicroseconds = Math.round((timesMs[row] ?? 0) * 1000);
  return opening + (json ? ',"timeS":' : ",") + textOf(wholeMicroseconds / 1e6, json);
}

/** An output that gave nothing for a sample has empty cells, or in JSON no keys. */
export function linesOf(layout: Layout, outputs: readonly PipelineOutput[], json: boolean): string {
  const cursors = outputs.map((output, order) => ({ output, headings: layout.outputs[order]?.headings ?? [], row: 0 }));
  const sampleOf = ({ output, row }: (typeof cursors)[number]): number => output.index[row] ?? Number.POSITIVE_INFINITY;
  let text = "";
  for (;;) {
    const first = cursors.reduce((earliest, cursor) => (sampleOf(cursor) < sampleOf(earliest) ? cursor : earliest));
    const sample = sampleOf(first);
    if (sample === Number.POSITIVE_INFINITY) return text;
    text += openingOf(first.output, first.row, json);
    for (const cursor of cursors) {
      const { output, headings, row } = cursor;
      if (sampleOf(cursor) !== sample) {
        if (!json) text += ",".repeat(headings.length);
        continue;
      }
      for (let channel = 0; channel < headings.length; channel++) {
        text += (json ? `,"${headings[channel]}":` : ",") + cellOf(output.columns[channel], row, json);
      }
      cursor.row++;
    }
    text += json ? "}\n" : "\n";
  }
}

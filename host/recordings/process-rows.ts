// Writes a pipeline's outputs as lines of text. Each sample that produced any output gets one line.

import type { PipelineOutput } from "../../processors/index.js";
import { channelNames, findSignals, type Graph, type OutputColumn } from "../../processors/internal.js";

/** The headings of each output's columns. They are made from the names of stages, so they need no quoting. */
export type OutputHeadings = readonly { readonly name: string; readonly headings: readonly string[] }[];

const RESERVED_HEADINGS = ["index", "time_s", "timeS"];

export function headingsOf(graph: Graph): OutputHeadings {
  const signals = findSignals(graph);
  return graph.outputs.map((name) => {
    const channels = signals.get(name)?.channels ?? [];
    const isPlain = channels.every(({ kind }) => kind !== "prefix");
    const isAlone = channels.length === 1 && !RESERVED_HEADINGS.includes(name);
    // Four channels are more often packed samples than a quaternion, so they are numbered.
    const suffixes = isPlain && channels.length === 3 ? channelNames(3) : [...channels.keys()];
    return { name, headings: isAlone ? [name] : suffixes.map((suffix) => `${name}.${suffix}`) };
  });
}

export function csvHeader(outputs: OutputHeadings, timed: boolean): string {
  return `${["index", ...(timed ? ["time_s"] : []), ...outputs.flatMap(({ headings }) => headings)].join(",")}\n`;
}

/** The shortest number that rounds to the same float: 1.2 and not 1.2000000476837158. */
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

/** Avoids `String`, whose cache of numbers lives in V8's old generation and would grow the heap by 30 MB. */
function textOf(value: number, json: boolean): string {
  return json || Number.isFinite(value) ? JSON.stringify(value) : String(value);
}

function cellOf(column: OutputColumn | undefined, row: number, json: boolean): string {
  const value = column?.[row] ?? Number.NaN;
  return textOf(column instanceof Float32Array ? shortest(value) : value, json);
}

function lineStart({ index, timesMs }: PipelineOutput, row: number, json: boolean): string {
  const start = (json ? '{"index":' : "") + cellOf(index, row, json);
  if (timesMs === undefined) return start;
  const wholeMicroseconds = Math.round((timesMs[row] ?? 0) * 1000);
  return start + (json ? ',"timeS":' : ",") + textOf(wholeMicroseconds / 1e6, json);
}

/** An output that gave nothing for a sample has empty cells, or in JSON no keys. */
export function linesOf(names: OutputHeadings, outputs: readonly PipelineOutput[], json: boolean): string {
  const cursors = outputs.map((output, order) => ({ output, headings: names[order]?.headings ?? [], row: 0 }));
  const sampleOf = ({ output, row }: (typeof cursors)[number]): number => output.index[row] ?? Number.POSITIVE_INFINITY;
  let text = "";
  for (;;) {
    const first = cursors.reduce((earliest, cursor) => (sampleOf(cursor) < sampleOf(earliest) ? cursor : earliest));
    const sample = sampleOf(first);
    if (sample === Number.POSITIVE_INFINITY) return text;
    text += lineStart(first.output, first.row, json);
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

// The chart of a pipeline's run. The first panel has the signal, with rare outputs marked. Each output has a panel too.

import type { PipelineOutput } from "../../processors/index.js";
import type { Block } from "./blocks.js";
import type { OutputHeadings } from "./process-rows.js";
import type { Recording } from "./recording.js";
import { type Chart, type Series, Trace } from "./trace.js";

const SERIES_MAX = 6;
/** An output produced for less than this share of the samples is drawn as events, and not as a curve. */
const CURVE_SHARE = 0.5;

const tracesFor = (names: readonly string[]): { name: string; trace: Trace }[] =>
  names.slice(0, SERIES_MAX).map((name) => ({ name, trace: new Trace() }));

export class ProcessChart {
  readonly #signal: ReturnType<typeof tracesFor>;
  readonly #outputs: { name: string; count: number; marks: Trace; channels: ReturnType<typeof tracesFor> }[];
  readonly #unit: string;
  #samples = 0;

  constructor(recording: Recording, outputs: OutputHeadings) {
    this.#signal = tracesFor(recording.channels);
    this.#outputs = outputs.map(({ name, headings }) => ({
      name,
      count: 0,
      marks: new Trace(),
      channels: tracesFor(headings),
    }));
    this.#unit = recording.unitsPerG === undefined ? "signal" : "g";
  }

  add({ count, columns, timesMs }: Block, outputs: readonly PipelineOutput[]): void {
    for (const [channel, { trace }] of this.#signal.entries()) {
      for (const [row, value] of columns[channel]?.entries() ?? []) {
        trace.add(timesMs?.[row] ?? this.#samples + row, value);
      }
    }
    this.#samples += count;
    for (const [order, drawn] of this.#outputs.entries()) {
      const output = outputs[order] as PipelineOutput;
      drawn.count += output.count;
      for (const [row, x] of (output.timesMs ?? output.index).entries()) {
        drawn.marks.add(x, 0);
        for (const [channel, { trace }] of drawn.channels.entries()) trace.add(x, output.columns[channel]?.[row] ?? 0);
      }
    }
  }

  panels(): Chart["panels"] {
    const isCurve = ({ count }: { count: number }): boolean => count >= this.#samples * CURVE_SHARE;
    const lines = this.#signal.map((each): Series => ({ ...each, style: "line" }));
    const events = this.#outputs.filter((output) => !isCurve(output));
    const ticks = events.map(({ name, marks }): Series => ({ name, trace: marks, style: "ticks" }));
    const panels = this.#outputs.map((output) => ({
      label: output.name,
      series: output.channels.map((each): Series => ({ ...each, style: isCurve(output) ? "line" : "dots" })),
    }));
    return [{ label: this.#unit, series: [...lines, ...ticks] }, ...panels];
  }
}

// The plot of a pipeline's run: the signal with the rare outputs marked on it, and a panel for each output.

import type { PipelineOutput } from "../../../processors/index.js";
import type { Panel, Series } from "../../recordings/plot.js";
import type { Block, Recording } from "../../recordings/recording.js";
import { Trace } from "../../recordings/trace.js";
import type { Layout } from "./process-rows.js";

const SERIES_MAX = 6;
/** An output for fewer of the samples than this is a series of events, and not a curve. */
const CURVE_SHARE = 0.5;

const tracesFor = (names: readonly string[]): { name: string; trace: Trace }[] =>
  names.slice(0, SERIES_MAX).map((name) => ({ name, trace: new Trace() }));

export class ProcessPlot {
  readonly #signal: ReturnType<typeof tracesFor>;
  readonly #outputs: { name: string; count: number; marks: Trace; channels: ReturnType<typeof tracesFor> }[];
  readonly #unit: string;
  #samples = 0;

  constructor(recording: Recording, { outputs }: Layout) {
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

  panels(): Panel[] {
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

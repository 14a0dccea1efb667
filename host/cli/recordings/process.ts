import { once } from "node:events";
import { existsSync } from "node:fs";
import { counted, listed, quote, StepwireError } from "../../../common/index.js";
import type { PipelineOutput, PipelineResult } from "../../../processors/index.js";
import { Pipeline } from "../../../processors/index.js";
import { type Graph, type Numbers, needsTimes, readGraph } from "../../../processors/internal.js";
import { unclearRecording } from "../../recordings/options.js";
import type { Block, Recording } from "../../recordings/recording.js";
import { note } from "../output.js";
import { clearProgress } from "../progress.js";
import type { RecordingFlags } from "./flags.js";
import { pipelineText } from "./pipeline-text.js";
import { ProcessPlot } from "./process-plot.js";
import { csvHeader, layoutOf, linesOf } from "./process-rows.js";
import { readRecording, savePlot } from "./reading.js";

export interface ProcessOptions extends RecordingFlags {
  readonly numbers?: Numbers;
}

/** Recordings are read as floats. */
const EXACT_INTEGERS = 2 ** 24;

function readPipeline(argument: string, numbers: Numbers | undefined): Graph {
  if (/\.(csv|tsv|gz)$/i.test(argument) && existsSync(argument)) {
    throw new StepwireError("USAGE", `Give the pipeline before the recording: stepwire process "rss" ${argument}`);
  }
  return readGraph(pipelineText(argument), numbers === undefined ? {} : { numbers });
}

/** Inputs take the recording's channels in order. One that does not say how many takes those that are left over. */
function shareChannels({ inputs }: Graph, { channels }: Recording): Graph["inputs"] {
  const entries = Object.entries(inputs);
  const stated = entries.reduce((sum, [, input]) => sum + (input.channels ?? 0), 0);
  const unstated = entries.filter(([, input]) => input.channels === undefined).length;
  const share = unstated === 0 ? 0 : Math.max(1, Math.floor((channels.length - stated) / unstated));
  const wanted = stated + share * unstated;
  if (wanted !== channels.length) {
    const has = `the recording gives ${channels.length}: ${listed(channels.map(quote))}`;
    throw new StepwireError("USAGE", `The pipeline takes ${counted(wanted, "channel")}, and ${has}. Give --columns.`);
  }
  // The rows of one file are in step, so no input has a rate of its own.
  return Object.fromEntries(
    entries.map(([name, input]) => [name, { channels: input.channels ?? share, numbers: input.numbers ?? "float" }]),
  );
}

function checkExact({ columns }: Block, { name }: Recording): void {
  if (!columns.some((column) => column.some((value) => Math.abs(value) >= EXACT_INTEGERS))) return;
  const message = `${name}: integers are read exactly only below ${EXACT_INTEGERS.toLocaleString("en-US")}. Use floats, or Pipeline in code.`;
  throw new StepwireError("LIMIT_EXCEEDED", message);
}

function push(pipeline: Pipeline, inputs: Graph["inputs"], block: Block, into?: PipelineResult): PipelineResult {
  const columns = [...block.columns];
  const samples: Record<string, Float32Array[]> = {};
  const timesMs: Record<string, Float64Array> = {};
  for (const [name, { channels }] of Object.entries(inputs)) {
    samples[name] = columns.splice(0, channels);
    if (block.timesMs) timesMs[name] = block.timesMs;
  }
  return pipeline.push(samples, { timesMs, into });
}

async function print(text: string): Promise<void> {
  clearProgress();
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

/** Runs a pipeline over a recording, and prints its outputs as CSV or JSON lines. */
export async function processRecording(argument: string, file: string, options: ProcessOptions): Promise<void> {
  const graph = readPipeline(argument, options.numbers);
  const isRaw = Object.values(graph.inputs).some(({ numbers = "float" }) => numbers !== "float");
  if (isRaw && options.unit !== undefined) {
    throw new StepwireError("USAGE", "Integers are taken as they are written, so leave out --unit.");
  }
  const recording = await readRecording(file, { ...options, asWritten: isRaw }, "any");
  const timedStage = graph.stages.find(needsTimes);
  if (timedStage && !recording.timed) {
    throw unclearRecording(recording.name, `it has no times, which ${quote(timedStage.name)} needs. Give --rate.`);
  }
  const inputs = shareChannels(graph, recording);
  const pipeline = Pipeline.parse({ ...graph, inputs });
  const layout = layoutOf({ ...graph, inputs }, recording.timed);
  const plot = options.plot === undefined ? undefined : new ProcessPlot(recording, layout);

  if (!options.json) await print(csvHeader(layout));
  let [samples, rows] = [0, 0];
  let result: PipelineResult | undefined;
  for await (const block of recording.blocks) {
    if (isRaw) checkExact(block, recording);
    result = push(pipeline, inputs, block, result);
    const outputs: PipelineOutput[] = Object.values(result.outputs ?? [result]);
    plot?.add(block, outputs);
    samples += block.count;
    rows += outputs.reduce((sum, { count }) => sum + count, 0);
    await print(linesOf(layout, outputs, options.json === true));
  }
  note(`${counted(samples, "sample")} gave ${counted(rows, "output")}.`);
  if (plot && options.plot) await savePlot(options.plot, plot.panels(), recording.timed);
}

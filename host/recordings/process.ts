// Runs a pipeline over a recording.

import { counted, listed, quote, StepwireError } from "../../common/index.js";
import { Pipeline, type PipelineOutput, type PipelineResult } from "../../processors/index.js";
import { type Graph, needsTimes, TEXT_LENGTH_MAX } from "../../processors/internal.js";
import { readTextFile } from "../text-file.js";
import type { Block } from "./blocks.js";
import { unclearRecording } from "./options.js";
import { ProcessChart } from "./process-chart.js";
import { csvHeader, headingsOf, linesOf } from "./process-rows.js";
import type { Recording } from "./recording.js";
import type { Chart } from "./trace.js";

/** Recordings are read as 32-bit floats, which hold integers exactly only below this. */
const EXACT_INTEGERS = 2 ** 24;
/** A chain of processors never has such a file extension, or a slash before its first space. */
const LOOKS_LIKE_PATH = /\.(jsonc?|txt)$|^[^\s{]*[/\\]/i;

/** Returns the argument itself or, if it is a path, the text of that file. */
export function pipelineText(argument: string): string {
  return LOOKS_LIKE_PATH.test(argument) ? readTextFile(argument, TEXT_LENGTH_MAX) : argument;
}

export function takesIntegers({ inputs }: Graph): boolean {
  return Object.values(inputs).some(({ numbers = "float" }) => numbers !== "float");
}

/** Inputs take the recording's channels in order. Inputs that state no count share the channels that are left. */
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
  // All the columns of a file share their times, so no input has a rate of its own.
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

/** Writes the outputs as CSV or as JSON lines. */
export async function processRecording(
  graph: Graph,
  recording: Recording,
  { json, withChart, write }: { json: boolean; withChart: boolean; write(text: string): Promise<void> },
): Promise<{ samples: number; outputs: number; chart: Chart }> {
  const timedStage = graph.stages.find(needsTimes);
  if (timedStage && !recording.timed) {
    throw unclearRecording(recording.name, `it has no times, which ${quote(timedStage.name)} needs. Give --rate.`);
  }
  const inputs = shareChannels(graph, recording);
  const pipeline = Pipeline.parse({ ...graph, inputs });
  const headings = headingsOf({ ...graph, inputs });
  const chart = new ProcessChart(recording, headings);
  const totals = { samples: 0, outputs: 0 };
  let result: PipelineResult | undefined;

  if (!json) await write(csvHeader(headings, recording.timed));
  for await (const block of recording.blocks) {
    if (takesIntegers(graph)) checkExact(block, recording);
    result = push(pipeline, inputs, block, result);
    const outputs: PipelineOutput[] = Object.values(result.outputs ?? [result]);
    if (withChart) chart.add(block, outputs);
    totals.samples += block.count;
    totals.outputs += outputs.reduce((sum, { count }) => sum + count, 0);
    await write(linesOf(headings, outputs, json));
  }
  return { ...totals, chart: { timed: recording.timed, panels: chart.panels() } };
}

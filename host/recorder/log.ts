// Starting and erasing a board's log.

import { counted, listed, StepwireError } from "../../common/index.js";
import type { MetaWear } from "../../devices/metawear/index.js";
import type { Loggable, LogStatus } from "../../devices/metawear/internal.js";
import { type Graph, readGraph } from "../../processors/internal.js";
import { CheckpointFile, type LogOptions } from "./checkpoint-file.js";
import { planSignal } from "./recorded-signal.js";
import type { SignalRequest } from "./request.js";

interface BoundPipeline {
  readonly graph: Graph;
  /** For each signal, the name of the input that it feeds. */
  readonly inputs: readonly string[];
}

interface StartOptions extends LogOptions {
  readonly signals: readonly SignalRequest[];
  /** If given, the pipeline's outputs are logged instead of the signals. */
  readonly pipeline: BoundPipeline | undefined;
  readonly overwrite: boolean | undefined;
}

/** Several inputs are matched to the signals by name, because the order of a JSON object's keys easily changes. */
export function bindPipeline(text: string, signals: readonly SignalRequest[]): BoundPipeline {
  const graph = readGraph(text);
  const inputs = Object.keys(graph.inputs);
  if (inputs.length === 1 && signals.length === 1) return { graph, inputs };
  const names = signals.map(({ name }) => name.replace(/\W.*/, ""));
  if (String(names.toSorted()) === String(inputs.toSorted())) return { graph, inputs: names };
  const advice = `Give one --signal for each input. If there are several, name them after the signals: ${listed(names)}.`;
  throw new StepwireError("USAGE", `The pipeline has ${counted(inputs.length, "input")}: ${listed(inputs)}. ${advice}`);
}

export function describeLogSignals({ signals, loggers, entries }: LogStatus): string {
  if (signals.length > 0) return listed(signals.map(({ name }) => name));
  if (loggers > 0) return "some that stepwire cannot read";
  return entries > 0 ? "unknown, because the board has been reset or its loggers have been removed" : "none";
}

/** Resolves to the names of the logged signals. */
export async function startLog(board: MetaWear, options: StartOptions): Promise<string[]> {
  const { signal, overwrite } = options;
  const status = await board.log.status({ signal });
  if (status.loggers > 0) {
    const problem = `The board has a log already (signals: ${describeLogSignals(status)}).`;
    throw new StepwireError("LOG_BUSY", `${problem} Run "stepwire log download" or "stepwire log erase" first.`);
  }
  const planned = options.signals.map((each) => ({ name: each.name, ...planSignal(board, each, options.onNote)[1] }));
  let toLog: readonly Loggable[] = planned;
  if (options.pipeline) {
    const { graph, inputs: names } = options.pipeline;
    const inputs = Object.fromEntries(planned.map((each, index) => [names[index], each]));
    const pipeline = await board.install(graph, { inputs, signal });
    toLog = graph.outputs.map((stage) => ({ pipeline, stage }));
  }
  const checkpoint = await board.log.start(toLog, { overwrite, signal });
  new CheckpointFile(board.info.serial, options).write(checkpoint);
  return checkpoint.signals.map(({ name }) => name);
}

export async function eraseLog(board: MetaWear, options: LogOptions): Promise<void> {
  await board.log.erase({ signal: options.signal });
  new CheckpointFile(board.info.serial, options).remove();
}

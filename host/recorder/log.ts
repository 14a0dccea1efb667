// Starting, erasing and downloading a board's log.

import { counted, listed, StepwireError } from "../../common/index.js";
import type { LogCheckpoint, MetaWear } from "../../devices/metawear/index.js";
import type { Loggable, LogProgress, LogStatus } from "../../devices/metawear/internal.js";
import { type Graph, readGraph } from "../../processors/internal.js";
import { CheckpointFile, type LogOptions } from "./checkpoint-file.js";
import { type DownloadedFile, LogFolder } from "./log-folder.js";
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

interface DownloadOptions extends LogOptions {
  readonly folder: string;
  readonly label?: string | undefined;
  /** What was logged, in order. Needed only if the board has been reset and no checkpoint was saved. */
  readonly signals?: readonly SignalRequest[] | undefined;
  readonly raw?: boolean | undefined;
  readonly tolerateGaps?: boolean | undefined;
  onProgress(progress: LogProgress): void;
}

/** By error code. This replaces the driver's advice, which names the library's options and not the flags. */
const ADVICE: Readonly<Record<string, string>> = {
  ABORTED: "Nothing is lost: download again with the same --out.",
  LINK_LOST: "Nothing is lost: download again with the same --out.",
  LOG_INCOMPLETE: "Download again with the same --out. If it keeps happening, --tolerate-gaps skips those entries.",
  LOG_UNREADABLE:
    "Nothing has been erased. After a reset, give the --signal and --range that the log was started with. --raw saves any log as bytes.",
};

function withAdvice(cause: unknown): unknown {
  if (!(cause instanceof StepwireError && Object.hasOwn(ADVICE, cause.code))) return cause;
  const firstSentence = cause.message.replace(/(?<=\.) .*/s, "");
  return new StepwireError(cause.code, `${firstSentence} ${ADVICE[cause.code]}`, { cause });
}

/** Chooses the checkpoint stored in the folder, unless a log has been started since it was stored. */
function latest(stored: LogCheckpoint | undefined, started: LogCheckpoint | undefined): LogCheckpoint | undefined {
  const timeOf = ({ anchors }: LogCheckpoint): number => Math.max(...anchors.map(({ hostMs }) => hostMs));
  return stored && started && timeOf(started) <= timeOf(stored) ? stored : (started ?? stored);
}

export async function downloadLog(board: MetaWear, options: DownloadOptions): Promise<DownloadedFile[]> {
  const { onNote, onProgress, tolerateGaps, raw, signal } = options;
  const assume = options.signals?.map(({ name, options: { rateHz, ...ranges } }) => ({ name, ...ranges }));
  const started = new CheckpointFile(board.info.serial, options);
  const folder = new LogFolder(options.folder, board.info, options.label);
  try {
    const checkpoint = latest(folder.checkpoint, started.read());
    const settings = { store: folder.store.bind(folder), checkpoint, assume, onProgress, tolerateGaps, raw, signal };
    const { samples, strays, lost, left } = await board.log.download(settings);
    const files = folder.finish();
    if (samples + strays === 0) onNote("The board has nothing to download.");
    if (lost > 0) onNote(`${counted(lost, "entry", "entries")} did not arrive before the board erased them.`);
    const kept = `The board has kept ${counted(left, "entry", "entries")}, which are in the files too.`;
    if (left > 0) onNote(`${kept} "stepwire log erase" removes them.`);
    else started.remove();
    return files;
  } catch (error) {
    throw withAdvice(error);
  } finally {
    folder.close();
  }
}

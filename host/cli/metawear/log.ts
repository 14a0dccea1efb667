// stepwire log start, status, stop and erase.

import { counted, listed, StepwireError } from "../../../common/index.js";
import type { MetaWear } from "../../../devices/metawear/index.js";
import type { LogSource, LogStatus } from "../../../devices/metawear/internal.js";
import type { Graph } from "../../../processors/internal.js";
import { readGraph } from "../../../processors/internal.js";
import { pipelineText } from "../../recordings/index.js";
import { note, result } from "../output.js";
import { table } from "../table.js";
import { type LogOptions, signalsInOrder, usingBoard } from "./log-board.js";
import type { SignalFlags, WantedSignal } from "./record-request.js";
import { StartNote } from "./start-note.js";
import { planFor } from "./track.js";

export interface StartOptions extends LogOptions, SignalFlags {
  readonly pipeline?: string;
  readonly overwrite?: boolean;
}

export interface EraseOptions extends LogOptions {
  readonly yes?: boolean;
}

/** The input that each signal feeds. Several go by name, since the order of a JSON object's keys is easily changed. */
function inputsFed(graph: Graph, wanted: readonly WantedSignal[]): string[] {
  const inputs = Object.keys(graph.inputs);
  if (inputs.length === 1 && wanted.length === 1) return inputs;
  const fed = wanted.map(({ name }) => name.replace(/\W.*/, ""));
  if (String(fed.toSorted()) === String(inputs.toSorted())) return fed;
  const advice = `Give one --signal for each, and name several after their signals: ${listed(fed)}.`;
  throw new StepwireError("USAGE", `The pipeline has ${counted(inputs.length, "input")}: ${listed(inputs)}. ${advice}`);
}

export async function start(options: StartOptions): Promise<void> {
  const wanted = signalsInOrder(options);
  const graph = options.pipeline === undefined ? undefined : readGraph(pipelineText(options.pipeline));
  const inputs = graph ? inputsFed(graph, wanted) : [];
  await usingBoard(options, async (board, signal) => {
    const found = await board.log.status({ signal });
    if (found.loggers > 0) {
      const advice = 'Run "stepwire log download" or "stepwire log erase" first.';
      throw new StepwireError(
        "LOG_BUSY",
        `The board has a log already (signals: ${describeSignals(found)}). ${advice}`,
      );
    }
    const choices = wanted.map((each) => ({ name: each.name, ...planFor(board, each, note)[1] }));
    let sources: readonly LogSource[] = choices;
    if (graph) {
      const bound = choices.map((choice, index) => [inputs[index], choice]);
      const pipeline = await board.install(graph, { inputs: Object.fromEntries(bound), signal });
      sources = graph.outputs.map((stage) => ({ pipeline, stage }));
    }
    const checkpoint = await board.log.start(sources, { overwrite: options.overwrite, signal });
    const { serial, model } = board.info;
    const signals = checkpoint.signals.map(({ name }) => name);
    new StartNote(options, serial).write(checkpoint);
    result(options, { serial, model, signals }, `${model} ${serial} is logging ${listed(signals)}.`);
  });
}

function describeEntries({ entries, capacity }: LogStatus): string {
  const share = capacity > 0 ? ` (${Math.floor((100 * entries) / capacity)}% full)` : "";
  return `${counted(entries, "entry", "entries")}${share}`;
}

function describeSignals({ signals, loggers, entries }: LogStatus): string {
  if (signals.length > 0) return listed(signals.map(({ name }) => name));
  if (loggers > 0) return "some that stepwire cannot read";
  return entries > 0 ? "forgotten, since the board has been reset or torn down" : "none";
}

async function showStatus(options: LogOptions, board: MetaWear, signal: AbortSignal): Promise<void> {
  const { serial, model } = board.info;
  const found = await board.log.status({ signal });
  const rows = [
    ["Board", `${model} ${serial}`],
    ["Signals", describeSignals(found)],
    ["Log", describeEntries(found)],
  ];
  result(options, { serial, model, ...found }, table(rows));
}

export function status(options: LogOptions): Promise<void> {
  return usingBoard(options, (board, signal) => showStatus(options, board, signal), { stopLeftovers: false });
}

export function stop(options: LogOptions): Promise<void> {
  return usingBoard(options, async (board, signal) => {
    await board.log.stop({ signal });
    await showStatus(options, board, signal);
  });
}

/** It asks even of a log that looks empty, since a board does not count the page that is in its memory. */
async function eraseIfConfirmed(options: EraseOptions, board: MetaWear, signal: AbortSignal): Promise<void> {
  const { serial } = board.info;
  const found = await board.log.status({ signal });
  const { confirm } = await import("../prompts.js");
  const what = `${counted(found.entries, "entry", "entries")} or more; signals: ${describeSignals(found)}`;
  await confirm(`This throws away all that ${serial} has logged (${what}).`, options);
  await board.log.erase({ signal });
  new StartNote(options, serial).remove();
  result(options, { serial, erased: true }, `The log of ${serial} is empty.`);
}

export function erase(options: EraseOptions): Promise<void> {
  return usingBoard(options, (board, signal) => eraseIfConfirmed(options, board, signal), { stopLeftovers: false });
}

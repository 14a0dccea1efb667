import type { Command } from "commander";
import { counted, listed, StepwireError } from "../../../common/index.js";
import type { MetaWear } from "../../../devices/metawear/index.js";
import type { Opener } from "../../links/index.js";
import { loadSimulatedDevices } from "../../links/index.js";
import {
  bindPipeline,
  type DownloadedFile,
  describeLogSignals,
  downloadLog,
  eraseLog,
  type LogOptions,
  parseSignals,
  requireLabel,
  type SignalFlags,
  startLog,
} from "../../recorder/index.js";
import { pipelineText } from "../../recordings/index.js";
import { type LinkOptions, linkOpener, openChosenLink, withLinkSettings } from "../connect.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { dataSubcommand, oneLink } from "../flags.js";
import { interruption } from "../interrupt.js";
import { connectBoard, withSignalFlags } from "../metawear.js";
import { note, result } from "../output.js";
import { clearProgress, progressBar, progressLine } from "../progress.js";
import { confirm } from "../prompts.js";
import { listing, table } from "../table.js";

const LINK_HELP = "such as ble:MetaWear or sim:metamotion-s";

interface BoardFlags extends LinkOptions, DataOptions {}

interface StartFlags extends BoardFlags, SignalFlags {
  readonly pipeline?: string;
  readonly overwrite?: boolean;
}

interface DownloadFlags extends BoardFlags, Partial<SignalFlags> {
  readonly out: string;
  readonly label?: string;
  readonly raw?: boolean;
  readonly tolerateGaps?: boolean;
}

export function declare(command: Command): void {
  const logVerb = (name: string, description: string): Command =>
    dataSubcommand(command, name, description).requiredOption("--link <link>", LINK_HELP, oneLink);
  withSignalFlags(logVerb("start", "start logging; the board continues after the command ends"))
    .option("--pipeline <pipeline>", "a chain or a JSON file that the signals feed; its outputs are logged")
    .option("--overwrite", "when the log is full, lose the oldest samples and not the newest")
    .action(start);
  logVerb("status", "show what is being logged, and how full the log is").action(status);
  logVerb("stop", "stop logging and the sensors, and leave the log on the board").action(stop);
  logVerb("download", "stop logging, and move the log into CSV files, which erases it from the board")
    .requiredOption("--out <dir>", "a folder; give the same one again to continue an interrupted download")
    .option("--label <name>", "the start of the files' names (default: the board's serial number)")
    .option("--signal <name...>", "what was logged, in order, if the board has forgotten it in a reset")
    .option("--range <range...>", "the ranges that those signals had")
    .option("--raw", "download a log that cannot be read, as bytes")
    .option("--tolerate-gaps", "continue even if some entries do not arrive")
    .action(download);
  logVerb("erase", "stop logging, and erase the log").option("--yes", "do not ask").action(erase);
  for (const subcommand of command.commands) withLinkSettings(subcommand);
}

/**
 * Connects, runs the work and disconnects. Connecting stops the streams that an earlier connection left running, unless
 * `stopLeftovers` is false. That is for a subcommand that only reads, or that asks before it changes anything.
 */
async function usingBoard(
  flags: BoardFlags,
  work: (board: MetaWear, options: LogOptions) => Promise<void>,
  { stopLeftovers = true } = {},
): Promise<void> {
  const { link, connectTimeout: connectTimeoutMs } = flags;
  const signal = interruption();
  const folder = dataFolder(flags);
  if (link.startsWith("sim:")) (await loadSimulatedDevices()).keepSimulatedLog(link.slice("sim:".length), folder);
  const open = linkOpener(flags);
  const openOrAsk: Opener = (name, opening = signal) => openChosenLink(open, name, opening);
  const onProblem = ({ message }: StepwireError): void => note(message);
  const board = await connectBoard(openOrAsk, link, { signal, connectTimeoutMs, onProblem, stopLeftovers });
  try {
    await work(board, { dataFolder: folder, signal, onNote: note });
  } catch (cause) {
    // Some flags can be checked only once the board is known. A mistake in them is still a usage error.
    const isUsage = cause instanceof StepwireError && cause.code === "INVALID_ARGUMENT";
    throw isUsage ? new StepwireError("USAGE", cause.message, { cause }) : cause;
  } finally {
    await board.close();
  }
}

function start(flags: StartFlags): Promise<void> {
  const signals = parseSignals(flags);
  const pipeline = flags.pipeline === undefined ? undefined : bindPipeline(pipelineText(flags.pipeline), signals);
  return usingBoard(flags, async (board, options) => {
    const names = await startLog(board, { ...options, signals, pipeline, overwrite: flags.overwrite });
    const { serial, model } = board.info;
    result(flags, { serial, model, signals: names }, `${model} ${serial} is logging ${listed(names)}.`);
  });
}

function countEntries(count: number): string {
  return counted(count, "entry", "entries");
}

async function printStatus(flags: BoardFlags, board: MetaWear, signal: AbortSignal): Promise<void> {
  const { serial, model } = board.info;
  const found = await board.log.status({ signal });
  const share = found.capacity > 0 ? ` (${Math.floor((100 * found.entries) / found.capacity)}% full)` : "";
  const rows = [
    ["Board", `${model} ${serial}`],
    ["Signals", describeLogSignals(found)],
    ["Log", `${countEntries(found.entries)}${share}`],
  ];
  result(flags, { serial, model, ...found }, table(rows));
}

function status(flags: BoardFlags): Promise<void> {
  return usingBoard(flags, (board, { signal }) => printStatus(flags, board, signal), { stopLeftovers: false });
}

function stop(flags: BoardFlags): Promise<void> {
  return usingBoard(flags, async (board, { signal }) => {
    await board.log.stop({ signal });
    await printStatus(flags, board, signal);
  });
}

function download(flags: DownloadFlags): Promise<void> {
  const { out: folder, label, raw, tolerateGaps } = flags;
  if (label !== undefined) requireLabel(label);
  const signals = flags.signal && parseSignals({ ...flags, signal: flags.signal });
  if (flags.range && !signals) throw new StepwireError("USAGE", "--range can be used only with --signal.");
  return usingBoard(flags, async (board, options) => {
    const show = progressLine();
    const files = await downloadLog(board, {
      ...options,
      ...{ folder, label, signals, raw, tolerateGaps },
      onProgress: ({ left, total }) => show(() => `${progressBar(1 - left / total)} ${countEntries(left)} left`),
    }).finally(clearProgress);
    if (files.length > 0) listing(flags, files, fileRow, "");
  });
}

function fileRow({ file, signal, rows, anchored }: DownloadedFile): string[] {
  if (signal === null) return [file, countEntries(rows), "that make no whole sample of a known signal"];
  const remark = anchored ? "" : "unanchored: logged before a reset, so its times count from the board's start";
  return [file, counted(rows, "sample"), remark];
}

/** Asks even if the log looks empty, because the board's count leaves out the page that is still in its memory. */
function erase(flags: BoardFlags & { readonly yes?: boolean }): Promise<void> {
  const askAndErase = async (board: MetaWear, options: LogOptions): Promise<void> => {
    const { serial } = board.info;
    const found = await board.log.status({ signal: options.signal });
    const contents = `${countEntries(found.entries)} or more; signals: ${describeLogSignals(found)}`;
    await confirm(`This erases everything that ${serial} has logged (${contents}).`, flags);
    await eraseLog(board, options);
    result(flags, { serial, erased: true }, `The log of ${serial} is empty.`);
  };
  return usingBoard(flags, askAndErase, { stopLeftovers: false });
}

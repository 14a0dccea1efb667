// stepwire log download.

import { join } from "node:path";
import { counted, StepwireError } from "../../../common/index.js";
import type { LogCheckpoint, MetaWear } from "../../../devices/metawear/index.js";
import type { LogProgress } from "../../../devices/metawear/internal.js";
import { note } from "../output.js";
import { clearProgress, progressBar, progressLine } from "../progress.js";
import { listing } from "../table.js";
import { requireLabel } from "./file-names.js";
import { type LogOptions, signalsInOrder, usingBoard } from "./log-board.js";
import { LogFolder, type StoredFile } from "./log-folder.js";
import { StartNote } from "./start-note.js";

export interface DownloadOptions extends LogOptions {
  readonly out: string;
  readonly label?: string;
  readonly signal?: readonly string[];
  readonly range?: readonly string[];
  readonly raw?: boolean;
  readonly tolerateGaps?: boolean;
}

/** The folder's, unless a log has been started since it was written. */
function latest(stored: LogCheckpoint | undefined, started: LogCheckpoint | undefined): LogCheckpoint | undefined {
  const timeOf = ({ anchors }: LogCheckpoint): number => Math.max(...anchors.map(({ hostMs }) => hostMs));
  return stored && started && timeOf(started) <= timeOf(stored) ? stored : (started ?? stored);
}

/** In the place of the driver's own, which names its options. */
const ADVICE: Readonly<Record<string, string>> = {
  ABORTED: "Nothing is lost: download again with the same --out.",
  LINK_LOST: "Nothing is lost: download again with the same --out.",
  LOG_INCOMPLETE: "Download again with the same --out. If it keeps happening, --tolerate-gaps gives those entries up.",
  LOG_UNREADABLE:
    "Nothing has been erased. After a reset, give the --signal and --range that the log was started with. --raw keeps any log as bytes.",
};

function withAdvice(cause: unknown): unknown {
  if (!(cause instanceof StepwireError && Object.hasOwn(ADVICE, cause.code))) return cause;
  const problem = cause.message.replace(/(?<=\.) .*/s, "");
  return new StepwireError(cause.code, `${problem} ${ADVICE[cause.code]}`, { cause });
}

function printFiles(options: DownloadOptions, files: readonly StoredFile[]): void {
  const items = files.map(({ name, signal, anchored, rows }) => ({
    file: join(options.out, name),
    signal,
    rows,
    anchored,
  }));
  const rowOf = ({ file, signal, rows, anchored }: (typeof items)[number]): string[] =>
    signal === null
      ? [file, counted(rows, "entry", "entries"), "that make no whole sample of a known signal"]
      : [
          file,
          counted(rows, "sample"),
          anchored ? "" : "unanchored: from before a reset, so timed from the board's start",
        ];
  if (items.length > 0) listing(options, items, rowOf, "");
}

export async function downloadFrom(
  board: MetaWear,
  options: DownloadOptions,
  signal: AbortSignal,
): Promise<StoredFile[]> {
  const wanted = options.signal && signalsInOrder({ ...options, signal: options.signal });
  const assume = wanted?.map(({ name, options: { rateHz, ...ranges } }) => ({ name, ...ranges }));
  const started = new StartNote(options, board.info.serial);
  const folder = new LogFolder(options.out, board.info, options.label);
  const show = progressLine();
  const onProgress = ({ left, total }: LogProgress): void =>
    show(() => `${progressBar(1 - left / total)} ${counted(left, "entry", "entries")} left`);
  try {
    const checkpoint = latest(folder.checkpoint, started.read());
    const { tolerateGaps, raw } = options;
    const store = folder.store.bind(folder);
    const { samples, strays, lost, left } = await board.log.download({
      store,
      checkpoint,
      assume,
      onProgress,
      tolerateGaps,
      raw,
      signal,
    });
    folder.finish();
    if (samples + strays === 0) note("The board has nothing to download.");
    if (lost > 0) note(`${counted(lost, "entry", "entries")} did not arrive before the board erased them.`);
    if (left === 0) started.remove();
    else
      note(
        `The board has kept ${counted(left, "entry", "entries")}, which are in the files too. "stepwire log erase" removes them.`,
      );
    return [...folder.files.values()];
  } catch (error) {
    throw withAdvice(error);
  } finally {
    clearProgress();
    folder.close();
  }
}

export async function download(options: DownloadOptions): Promise<void> {
  if (options.label !== undefined) requireLabel(options.label);
  if (options.signal) signalsInOrder({ ...options, signal: options.signal });
  else if (options.range) throw new StepwireError("USAGE", "--range goes with --signal.");
  await usingBoard(options, async (board, signal) => printFiles(options, await downloadFrom(board, options, signal)));
}

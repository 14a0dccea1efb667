// Downloads a board's log into a folder of CSV files.

import { counted, StepwireError } from "../../common/index.js";
import type { LogCheckpoint, MetaWear } from "../../devices/metawear/index.js";
import type { LogProgress } from "../../devices/metawear/internal.js";
import { CheckpointFile, type LogOptions } from "./checkpoint-file.js";
import { LogFolder, type StoredFile } from "./log-folder.js";
import type { SignalRequest } from "./request.js";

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

export async function downloadLog(board: MetaWear, options: DownloadOptions): Promise<StoredFile[]> {
  const { onNote, onProgress, tolerateGaps, raw, signal } = options;
  const assume = options.signals?.map(({ name, options: { rateHz, ...ranges } }) => ({ name, ...ranges }));
  const started = new CheckpointFile(board.info.serial, options);
  const folder = new LogFolder(options.folder, board.info, options.label);
  try {
    const checkpoint = latest(folder.checkpoint, started.read());
    const settings = { store: folder.store.bind(folder), checkpoint, assume, onProgress, tolerateGaps, raw, signal };
    const { samples, strays, lost, left } = await board.log.download(settings);
    folder.finish();
    if (samples + strays === 0) onNote("The board has nothing to download.");
    if (lost > 0) onNote(`${counted(lost, "entry", "entries")} did not arrive before the board erased them.`);
    const kept = `The board has kept ${counted(left, "entry", "entries")}, which are in the files too.`;
    if (left > 0) onNote(`${kept} "stepwire log erase" removes them.`);
    else started.remove();
    return [...folder.files.values()];
  } catch (error) {
    throw withAdvice(error);
  } finally {
    folder.close();
  }
}

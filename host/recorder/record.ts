// Streams the signals of several boards into a folder: a CSV file for each signal of each board, and recording.json.

import { setTimeout as sleep } from "node:timers/promises";
import { onAbort, StepwireError } from "../../common/index.js";
import { type RecordingState, refuseExisting, reserveFolder, saveSummary } from "./record-folder.js";
import { type ConnectBoard, RecordedBoard } from "./recorded-board.js";
import type { SignalSummary } from "./recorded-signal.js";
import type { RecordRequest, SignalRequest } from "./request.js";

const FLUSH_MS = 250;
/** After this many flushes, the files are forced to the disk and the summary is updated. */
const FLUSHES_PER_SAVE = 40;
/** The duration counts from when the first sensor runs, or after this long if no sensor has started. */
const START_MS_MAX = 5000;
/** These errors mean that the request was wrong, and not that a board failed. */
const USAGE_CODES = ["INVALID_LINK", "INVALID_ARGUMENT", "UNKNOWN_SIGNAL", "SENSOR_BUSY"];

export interface RecordOptions {
  readonly folder: string;
  readonly durationMs: number | undefined;
  /** Ends the recording cleanly. */
  readonly signal: AbortSignal;
  readonly connect: ConnectBoard;
  onNote(text: string): void;
  /** Called when the boards are connected and the streams are starting. */
  onStart(): void;
  /** Called a few times a second. The signals are always in the same order. */
  onStatus(signals: readonly SignalStatus[]): void;
}

export interface SignalStatus extends SignalSummary {
  readonly label: string;
  readonly received: number;
  readonly isReconnecting: boolean;
}

export interface RecordResult {
  readonly signals: readonly SignalStatus[];
  /** "failed" if any board had an error or nothing was recorded. "misused" if a wrong request was the only cause. */
  readonly outcome: "ok" | "failed" | "misused";
}

/** Throws if no board can give one of the signals. The user should learn that now, not after an hour of recording. */
function refuseImpossible(boards: readonly RecordedBoard[], signals: readonly SignalRequest[]): void {
  const errorsByBoard = boards.filter(({ isConnected }) => isConnected).map((board) => board.tryPlanning(signals));
  for (const index of signals.keys()) {
    const errors = errorsByBoard.map((each) => each[index]);
    const [first] = errors;
    if (first && errors.every((error) => USAGE_CODES.includes(error?.code ?? ""))) {
      throw new StepwireError("USAGE", first.message, { cause: first });
    }
  }
}

function statusOf({ label, isReconnecting, signals }: RecordedBoard): SignalStatus[] {
  return signals.map(({ summary, stream }) => ({ ...summary, label, isReconnecting, received: stream.received }));
}

/** Records until the time is up, the signal is aborted or every stream has ended. Then closes the files. */
async function run(
  boards: readonly RecordedBoard[],
  requests: readonly SignalRequest[],
  options: RecordOptions,
): Promise<void> {
  const { folder, durationMs } = options;
  const startedAt = new Date();
  const ended = Promise.all(boards.map((board) => board.record(requests, folder)));
  const streams = boards.flatMap(({ signals }) => signals.map(({ stream }) => stream));
  if (streams.length === 0) return;
  let flushes = 0;
  const timer = setInterval(() => {
    const shouldSave = flushes++ % FLUSHES_PER_SAVE === 0;
    for (const board of boards) board.write(shouldSave && flushes > 1 ? "sync" : "flush");
    options.onStatus(boards.flatMap(statusOf));
    try {
      if (shouldSave) saveSummary(folder, startedAt, "running", boards);
    } catch {
      // The samples matter more than the summary. If the final save fails too, that failure is reported.
    }
  }, FLUSH_MS);
  options.onStart();
  const started = Promise.any([...streams.map(({ ready }) => ready), sleep(START_MS_MAX, undefined, { ref: false })]);
  const state = await Promise.race<RecordingState>([
    ended.then(() => "failed"),
    new Promise((resolve) => onAbort(options.signal, () => resolve("interrupted"))),
    ...(durationMs ? [started.then(() => sleep<RecordingState>(durationMs, "duration", { ref: false }))] : []),
  ]);
  await Promise.all([ended, ...streams.map((stream) => stream.stop())]);
  clearInterval(timer);
  for (const board of boards) board.write("close");
  saveSummary(folder, startedAt, state, boards);
}

export async function record(request: RecordRequest, options: RecordOptions): Promise<RecordResult> {
  const { folder, signal } = options;
  const boards = request.boards.map((each) => new RecordedBoard(each, options.onNote));
  const releaseFolder = reserveFolder(folder);
  try {
    await Promise.all(boards.map((board) => board.connect(options.connect, signal)));
    const labels = new Set<string>();
    for (const board of boards) board.chooseLabel(labels);
    refuseImpossible(boards, request.signals);
    refuseExisting(folder, boards, request.signals);
    if (!signal.aborted) await run(boards, request.signals, options);
  } finally {
    await Promise.all(boards.map((board) => board.close()));
    if (boards.every(({ signals }) => signals.length === 0)) releaseFolder();
  }
  const signals = boards.flatMap(statusOf);
  const errors = boards.flatMap((board) => board.errors);
  if (signals.length > 0) return { signals, outcome: errors.length > 0 ? "failed" : "ok" };
  const isMisused = errors.length > 0 && errors.every(({ code }) => USAGE_CODES.includes(code));
  return { signals, outcome: isMisused ? "misused" : "failed" };
}

// stepwire record: boards' streams into a folder of CSV files, and recording.json beside them.

import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { counted, StepwireError } from "../../../common/index.js";
import { roundedHz } from "../../../devices/metawear/internal.js";
import { linkOpener } from "../device/connect.js";
import { aborted, interruption } from "../interrupt.js";
import { note, progress } from "../output.js";
import { listing } from "../table.js";
import { describeLoss, LiveRates } from "./live-rates.js";
import { claim, type Ending, refuseExisting, saveSummary } from "./record-folder.js";
import { type RecordOptions, type WantedSignal, wantedBoards, wantedSignals } from "./record-request.js";
import { RecordedBoard } from "./recorded-board.js";

const FLUSH_MS = 250;
/** How often all is forced to the disk, and the summary brought up to date. */
const FLUSHES_PER_SAVE = 40;
/** A board that is lost as it starts must not keep the duration from ever beginning. */
const START_MS_MAX = 5000;
/** The least that BLE allows between a connection's events. */
const SHORTEST_INTERVAL_MS = 7.5;
/** A recording that could not begin for these reasons was asked for wrongly. */
const USAGE_CODES = ["INVALID_LINK", "INVALID_ARGUMENT", "UNKNOWN_SIGNAL", "SENSOR_BUSY"];

/** What no board can do is a mistake, and better heard of now than after an hour without that signal. */
function refuseMistakes(boards: readonly RecordedBoard[], signals: readonly WantedSignal[]): void {
  const refusals = boards.filter(({ isConnected }) => isConnected).map((board) => board.refusalsOf(signals));
  for (const place of signals.keys()) {
    const errors = refusals.map((each) => each[place]);
    const [first] = errors;
    if (first && errors.every((error) => USAGE_CODES.includes(error?.code ?? ""))) {
      throw new StepwireError("USAGE", first.message, { cause: first });
    }
  }
}

function printTracks(options: RecordOptions, boards: readonly RecordedBoard[]): void {
  const tracks = boards.flatMap(({ label, tracks }) =>
    tracks.map(({ summary: { signal, file, samples, measuredRateHz, lost, lossIsEstimated, gaps, gapsLeftOut } }) => ({
      ...{ label, signal, file: join(options.out, file), samples, measuredRateHz, lost, lossIsEstimated },
      gaps: gaps.length + gapsLeftOut,
    })),
  );
  const rowOf = (track: (typeof tracks)[number]): string[] => [
    track.file,
    counted(track.samples, "sample"),
    track.measuredRateHz ? `${roundedHz(track.measuredRateHz)} Hz` : "",
    describeLoss(track),
    track.gaps > 0 ? counted(track.gaps, "gap") : "",
  ];
  listing(options, tracks, rowOf, "Nothing was recorded.");
}

/** Records until the time is up, the signal is aborted or no stream is left, and leaves every file whole. */
async function run(
  { out, duration }: RecordOptions,
  boards: readonly RecordedBoard[],
  signals: readonly WantedSignal[],
  live: LiveRates,
  interrupted: AbortSignal,
): Promise<void> {
  const startedAt = new Date();
  const ended = Promise.all(boards.map((board) => board.record(signals, out)));
  const streams = boards.flatMap(({ tracks }) => tracks.map(({ stream }) => stream));
  if (streams.length === 0) return;
  let flushes = 0;
  const ticker = setInterval(() => {
    const saves = flushes++ % FLUSHES_PER_SAVE === 0;
    for (const board of boards) board.write(saves && flushes > 1 ? "sync" : "flush");
    live.showIfDue(boards);
    try {
      if (saves) saveSummary(out, startedAt, "running", boards);
    } catch {
      // The samples matter more, and the last attempt is reported.
    }
  }, FLUSH_MS);
  live.start();
  progress(
    duration ? `Recording for ${counted(duration, "second")}. Ctrl-C stops sooner.` : "Recording. Ctrl-C stops.",
  );
  // The time counts from when the first sensor runs.
  const started = Promise.any([...streams.map(({ ready }) => ready), sleep(START_MS_MAX, undefined, { ref: false })]);
  const ending = await Promise.race<Ending>([
    ended.then(() => "failed"),
    aborted(interrupted).then(() => "interrupted"),
    ...(duration ? [started.then(() => sleep<Ending>(1000 * duration, "duration", { ref: false }))] : []),
  ]);
  await Promise.all([ended, ...streams.map((stream) => stream.stop())]);
  clearInterval(ticker);
  live.clear();
  for (const board of boards) board.write("close");
  saveSummary(out, startedAt, ending, boards);
}

export async function record(options: RecordOptions): Promise<void> {
  const [wanted, signals] = [wantedBoards(options), wantedSignals(options)];
  const open = linkOpener({ interval: SHORTEST_INTERVAL_MS, ...options });
  const live = new LiveRates();
  const onNote = (text: string): void => {
    live.clear();
    note(text);
  };
  const boards = wanted.map((each) => new RecordedBoard(each, onNote));
  const interrupted = interruption();
  const giveUp = claim(options.out);
  const isEmpty = (): boolean => boards.every(({ tracks }) => tracks.length === 0);
  try {
    progress(`Connecting to ${counted(boards.length, "board")}…`);
    await Promise.all(boards.map((board) => board.connect(open, interrupted, options.connectTimeout)));
    const labels = new Set<string>();
    for (const board of boards) board.chooseLabel(labels);
    refuseMistakes(boards, signals);
    refuseExisting(options.out, boards, signals);
    if (!interrupted.aborted) await run(options, boards, signals, live, interrupted);
  } finally {
    await Promise.all(boards.map((board) => board.close()));
    if (isEmpty()) giveUp();
  }
  printTracks(options, boards);
  const errors = boards.flatMap((board) => board.errors);
  const wasMisused = isEmpty() && errors.length > 0 && errors.every(({ code }) => USAGE_CODES.includes(code));
  if (errors.length > 0 || isEmpty()) process.exitCode = wasMisused ? 2 : 1;
}

// What the verbs that read a recording tell the user on the way: assumptions, progress, warnings and the plot.

import { writeFileSync } from "node:fs";
import { StepwireError } from "../../../bindings/errors.js";
import { counted } from "../../../bindings/words.js";
import type { Need } from "../../recordings/options.js";
import type { Panel } from "../../recordings/plot.js";
import { type Block, openRecording, type Recording } from "../../recordings/recording.js";
import { codeOf } from "../../text-file.js";
import { note } from "../output.js";
import { keepHeapSmall } from "../steps/small-heap.js";
import type { RecordingFlags } from "./flags.js";

const PROGRESS_AFTER_MS = 1000;
/** A terminal has one line rewritten; a log gets a new one each time. */
const PROGRESS_EVERY_MS = process.stderr.isTTY ? 200 : 5000;
const CLEAR_LINE = "\r\x1b[K";

async function* withProgress(recording: Recording): AsyncIterable<Block> {
  let dueMs = performance.now() + PROGRESS_AFTER_MS;
  let rows = 0;
  let onScreen = false;
  try {
    for await (const block of recording.blocks) {
      yield block;
      rows += block.count;
      if (performance.now() < dueMs) continue;
      dueMs = performance.now() + PROGRESS_EVERY_MS;
      const fraction = recording.fractionRead();
      const progress = `Read ${counted(rows, "row")}${fraction === undefined ? "" : ` (${Math.floor(fraction * 100)}%)`}`;
      onScreen = process.stderr.isTTY;
      // The cursor goes back to the start of the line, so that a result printed meanwhile covers it.
      process.stderr.write(onScreen ? `${CLEAR_LINE}${progress}\r` : `${progress}\n`);
    }
  } finally {
    if (onScreen) process.stderr.write(CLEAR_LINE);
  }
  for (const warning of recording.warnings) note(warning);
}

/** Opens the recording and says on stderr how it is read. Reading its blocks shows progress, and warnings at the end. */
export async function readRecording(file: string, flags: RecordingFlags, need: Need): Promise<Recording> {
  // Also keeps "--plot walk.csv" from overwriting a recording.
  if (flags.plot !== undefined && !/\.svg$/i.test(flags.plot)) {
    throw new StepwireError("USAGE", "Give --plot a file name that ends in .svg.");
  }
  if (file === "-" && process.stdin.isTTY) note("Reading CSV from the terminal. Ctrl-D ends.");
  keepHeapSmall();
  const recording = await openRecording(file, flags, need);
  for (const assumption of recording.assumptions) note(assumption);
  return { ...recording, blocks: withProgress(recording) };
}

/** The x of the traces is a time in ms if `timed`, and else a row's number. */
export async function savePlot(path: string, panels: readonly Panel[], timed: boolean): Promise<void> {
  const { drawPlot } = await import("../../recordings/plot.js");
  const svg = drawPlot(panels, timed);
  try {
    writeFileSync(path, svg);
  } catch (cause) {
    const reason = codeOf(cause) === "ENOENT" ? "its folder does not exist" : codeOf(cause);
    throw new StepwireError("FILE_UNWRITABLE", `${path} cannot be written: ${reason}.`, { cause });
  }
  note(`Drew ${path}.`);
}

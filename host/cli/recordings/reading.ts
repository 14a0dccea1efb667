// What the verbs that read a recording tell the user on the way: assumptions, progress, warnings and the plot.

import { writeFileSync } from "node:fs";
import { StepwireError } from "../../../common/index.js";
import type { Need } from "../../recordings/options.js";
import type { Panel } from "../../recordings/plot.js";
import { type Block, openRecording, type Recording } from "../../recordings/recording.js";
import { codeOf } from "../../text-file.js";
import { note } from "../output.js";
import { keepHeapSmall } from "../small-heap.js";
import type { RecordingFlags } from "./flags.js";
import { withProgress } from "./progress.js";

async function* withReports(recording: Recording): AsyncIterable<Block> {
  yield* withProgress(recording);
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
  return { ...recording, blocks: withReports(recording) };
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

import type { Command } from "commander";
import { counted } from "../../../common/index.js";
import { countSteps } from "../../recordings/index.js";
import { note, result } from "../output.js";
import { type RecordingFlags, readRecording, savePlot, withRecordingFlags } from "../recording-flags.js";

interface StepsOptions extends RecordingFlags {
  readonly walks?: boolean;
  readonly each?: boolean;
}

/** Such as 1:02:03.4. */
function clockText(ms: number, decimals = 0): string {
  const seconds = Number((ms / 1000).toFixed(decimals));
  const minutes = String(Math.floor(seconds / 60) % 60).padStart(2, "0");
  const rest = (seconds % 60).toFixed(decimals).padStart(decimals > 0 ? decimals + 3 : 2, "0");
  return `${Math.floor(seconds / 3600)}:${minutes}:${rest}`;
}

const inSeconds = (ms: number): number => Math.round(ms) / 1000;

async function run(file: string, options: StepsOptions): Promise<void> {
  const recording = await readRecording(file, options, "acceleration");
  const { steps, samples, startMs, endMs, chart, warning } = await countSteps(recording, {
    withChart: options.plot !== undefined,
    onStep(timeMs) {
      if (options.each) result(options, { timeS: inSeconds(timeMs) }, clockText(timeMs, 2));
    },
    onWalk({ startMs, endMs, steps }) {
      const text = `${clockText(startMs)} to ${clockText(endMs)}  ${counted(steps, "step")}`;
      if (options.walks) result(options, { startS: inSeconds(startMs), endS: inSeconds(endMs), steps }, text);
    },
  });
  if (warning !== undefined) note(warning);
  const summary = {
    steps,
    start: recording.isEpoch ? new Date(startMs).toISOString() : null,
    durationS: inSeconds(endMs - startMs),
    samples,
    rateHz: recording.rateHz === undefined ? null : Number(recording.rateHz.toPrecision(4)),
    columns: recording.channels,
    unitsPerG: recording.unitsPerG,
  };
  result(options, summary, `${counted(steps, "step")} in ${clockText(endMs - startMs)}`);
  await savePlot(options, chart);
}

export function declare(command: Command): void {
  withRecordingFlags(command)
    .option("--walks", "first list each walk: its start, its end and its steps")
    .option("--each", "first list the time of each step")
    .action(run);
}

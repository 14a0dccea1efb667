import { counted } from "../../../common/index.js";
import { type CountedSteps, StepCounter } from "../../../processors/index.js";
import { RATE_HZ_MIN } from "../../../processors/internal.js";
import { unclearRecording } from "../../recordings/options.js";
import type { Block, Recording } from "../../recordings/recording.js";
import { Trace } from "../../recordings/trace.js";
import { result } from "../output.js";
import { clearProgress } from "../progress.js";
import type { RecordingFlags } from "./flags.js";
import { readRecording, savePlot } from "./reading.js";

export interface StepsOptions extends RecordingFlags {
  readonly walks?: boolean;
  readonly each?: boolean;
}

/** A longer pause between two steps ends a walk. */
const PAUSE_MS = 5000;
const RATE_HZ_MAX = 10_000;

/** Such as 1:02:03.4. */
function clockText(ms: number, decimals: number): string {
  const seconds = Number((ms / 1000).toFixed(decimals));
  const minutes = String(Math.floor(seconds / 60) % 60).padStart(2, "0");
  const rest = (seconds % 60).toFixed(decimals).padStart(decimals > 0 ? decimals + 3 : 2, "0");
  return `${Math.floor(seconds / 3600)}:${minutes}:${rest}`;
}

const inSeconds = (ms: number): number => Math.round(ms) / 1000;

/** Prints steps and walks as they are found. Times count from the first sample. */
class Timeline {
  #walk: { startMs: number; endMs: number; steps: number } | undefined;

  constructor(private readonly options: StepsOptions) {}

  add(timeMs: number): void {
    if (this.#walk && timeMs - this.#walk.endMs > PAUSE_MS) this.endWalk();
    this.#walk = { startMs: this.#walk?.startMs ?? timeMs, endMs: timeMs, steps: (this.#walk?.steps ?? 0) + 1 };
    if (this.options.each) this.#print({ timeS: inSeconds(timeMs) }, clockText(timeMs, 2));
  }

  endWalk(): void {
    if (this.#walk && this.options.walks) {
      const { startMs, endMs, steps } = this.#walk;
      const text = `${clockText(startMs, 0)} to ${clockText(endMs, 0)}  ${counted(steps, "step")}`;
      this.#print({ startS: inSeconds(startMs), endS: inSeconds(endMs), steps }, text);
    }
    this.#walk = undefined;
  }

  #print(value: object, text: string): void {
    clearProgress();
    result(this.options, value, text);
  }
}

function checkRate({ name, rateHz }: Recording): void {
  if (rateHz === undefined || (rateHz >= RATE_HZ_MIN && rateHz <= RATE_HZ_MAX)) return;
  const rate = `it has ${Number(rateHz.toPrecision(3))} samples a second`;
  const limits = `steps are counted at ${RATE_HZ_MIN} to ${RATE_HZ_MAX}`;
  throw unclearRecording(name, `${rate}, and ${limits}. If its times were misread, give --time-unit or --rate.`);
}

function traceMagnitude(trace: Trace, { columns, timesMs }: Block): void {
  for (const [row, timeMs] of timesMs?.entries() ?? []) {
    trace.add(timeMs, Math.sqrt(columns.reduce((sum, column) => sum + (column[row] ?? 0) ** 2, 0)));
  }
}

export async function steps(file: string, options: StepsOptions): Promise<void> {
  const recording = await readRecording(file, options, "acceleration");
  checkRate(recording);
  const counter = new StepCounter();
  const timeline = new Timeline(options);
  const [signal, marks] = [new Trace(), new Trace()];
  let [samples, startMs, endMs] = [0, 0, 0];

  function take({ timesMs }: CountedSteps): void {
    for (const timeMs of timesMs) {
      timeline.add(timeMs - startMs);
      if (options.plot) marks.add(timeMs, 0);
    }
  }

  for await (const block of recording.blocks) {
    if (samples === 0) startMs = block.timesMs?.[0] ?? 0;
    endMs = block.timesMs?.at(-1) ?? 0;
    samples += block.count;
    if (options.plot) traceMagnitude(signal, block);
    take(counter.push(block.columns, block.timesMs));
  }
  take(counter.flush());
  timeline.endWalk();

  const summary = {
    steps: counter.steps,
    start: recording.isEpoch ? new Date(startMs).toISOString() : null,
    durationS: inSeconds(endMs - startMs),
    samples,
    rateHz: recording.rateHz === undefined ? null : Number(recording.rateHz.toPrecision(4)),
    columns: recording.channels,
    unitsPerG: recording.unitsPerG,
  };
  result(options, summary, `${counted(counter.steps, "step")} in ${clockText(endMs - startMs, 0)}`);
  if (options.plot === undefined) return;
  const series = [
    { name: "size of the acceleration", trace: signal, style: "line" },
    { name: counted(counter.steps, "step"), trace: marks, style: "ticks" },
  ] as const;
  await savePlot(options.plot, [{ label: "g", series }], true);
}

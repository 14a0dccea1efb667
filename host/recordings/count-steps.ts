// Counts the steps in a recording, and groups them into walks.

import { counted } from "../../common/index.js";
import { type CountedSteps, StepCounter } from "../../processors/index.js";
import { RATE_HZ_MIN } from "../../processors/internal.js";
import { unclearRecording } from "./options.js";
import type { Recording } from "./recording.js";
import { type Chart, Trace } from "./trace.js";

/** A longer pause between two steps ends a walk. */
const PAUSE_MS = 5000;
const RATE_HZ_MAX = 10_000;

interface Walk {
  readonly startMs: number;
  readonly endMs: number;
  readonly steps: number;
}

/** The callbacks are called as steps and walks are found. Their times count from the first sample. */
interface CountOptions {
  readonly withChart: boolean;
  onStep(timeMs: number): void;
  onWalk(walk: Walk): void;
}

export async function countSteps(
  { name, rateHz, blocks }: Recording,
  { withChart, onStep, onWalk }: CountOptions,
): Promise<{ steps: number; samples: number; startMs: number; endMs: number; chart: Chart }> {
  if (rateHz !== undefined && !(rateHz >= RATE_HZ_MIN && rateHz <= RATE_HZ_MAX)) {
    const rate = `it has ${Number(rateHz.toPrecision(3))} samples a second`;
    const limits = `steps are counted at ${RATE_HZ_MIN} to ${RATE_HZ_MAX}`;
    throw unclearRecording(name, `${rate}, and ${limits}. If its times were misread, give --time-unit or --rate.`);
  }
  const counter = new StepCounter();
  const [magnitude, marks] = [new Trace(), new Trace()];
  let [samples, startMs, endMs] = [0, 0, 0];
  let walk: Walk | undefined;

  function addSteps({ timesMs }: CountedSteps): void {
    for (const timeMs of timesMs) {
      const elapsedMs = timeMs - startMs;
      if (walk && elapsedMs - walk.endMs > PAUSE_MS) {
        onWalk(walk);
        walk = undefined;
      }
      walk = { startMs: walk?.startMs ?? elapsedMs, endMs: elapsedMs, steps: (walk?.steps ?? 0) + 1 };
      onStep(elapsedMs);
      if (withChart) marks.add(timeMs, 0);
    }
  }

  for await (const { count, columns, timesMs } of blocks) {
    if (samples === 0) startMs = timesMs?.[0] ?? 0;
    endMs = timesMs?.at(-1) ?? 0;
    samples += count;
    for (const [row, timeMs] of withChart && timesMs ? timesMs.entries() : []) {
      magnitude.add(timeMs, Math.sqrt(columns.reduce((sum, column) => sum + (column[row] ?? 0) ** 2, 0)));
    }
    addSteps(counter.push(columns, timesMs));
  }
  addSteps(counter.flush());
  if (walk) onWalk(walk);

  const series = [
    { name: "size of the acceleration", trace: magnitude, style: "line" },
    { name: counted(counter.steps, "step"), trace: marks, style: "ticks" },
  ] as const;
  return { steps: counter.steps, samples, startMs, endMs, chart: { timed: true, panels: [{ label: "g", series }] } };
}

// Counts the steps in a recording, and groups them into walks.

import { counted } from "../../common/index.js";
import { type CountedSteps, StepCounter } from "../../processors/index.js";
import { RATE_HZ_MIN } from "../../processors/internal.js";
import { badRecording, unclearRecording } from "./options.js";
import type { Recording } from "./recording.js";
import { type Slowness, SlowSensorDetector } from "./slow-sensor.js";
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

interface StepCount {
  readonly steps: number;
  readonly samples: number;
  readonly startMs: number;
  readonly endMs: number;
  readonly chart: Chart;
  /** Set if a part of the recording could not be counted. */
  readonly warning: string | undefined;
}

/** Returns a warning if the sensor was slow at times, and throws if it mostly was. */
function explainSlowness(name: string, { durationMs, valuesPerSecond, isMostly }: Slowness): string {
  const rate = `gives a new value only about ${counted(Number(valuesPerSecond.toPrecision(2)), "time")} a second`;
  const problem = `the sensor ${rate}, and the rows in between repeat it or are empty`;
  const duration = counted(Math.round(durationMs / 1000), "second");
  if (!isMostly) return `Steps may be missing from about ${duration} of motion, in which ${problem}.`;
  const advice = `Counting steps needs at least ${RATE_HZ_MIN} new values a second. Record again with a faster sensor.`;
  throw badRecording(name, `${problem}. ${advice}`);
}

export async function countSteps(
  { name, rateHz, blocks }: Recording,
  { withChart, onStep, onWalk }: CountOptions,
): Promise<StepCount> {
  if (rateHz !== undefined && !(rateHz >= RATE_HZ_MIN && rateHz <= RATE_HZ_MAX)) {
    const rate = `it has ${Number(rateHz.toPrecision(3))} samples a second`;
    const limits = `steps are counted at ${RATE_HZ_MIN} to ${RATE_HZ_MAX}`;
    throw unclearRecording(name, `${rate}, and ${limits}. If its times were misread, give --time-unit or --rate.`);
  }
  const counter = new StepCounter();
  const sensor = new SlowSensorDetector();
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

  for await (const block of blocks) {
    const { count, columns, timesMs } = block;
    sensor.add(block);
    if (samples === 0) startMs = timesMs?.[0] ?? 0;
    endMs = timesMs?.at(-1) ?? 0;
    samples += count;
    for (const [row, timeMs] of withChart && timesMs ? timesMs.entries() : []) {
      magnitude.add(timeMs, Math.sqrt(columns.reduce((sum, column) => sum + (column[row] ?? 0) ** 2, 0)));
    }
    addSteps(counter.push(columns, timesMs));
  }
  const slowness = sensor.finish();
  const warning = slowness && explainSlowness(name, slowness);
  addSteps(counter.flush());
  if (walk) onWalk(walk);

  const series = [
    { name: "size of the acceleration", trace: magnitude, style: "line" },
    { name: counted(counter.steps, "step"), trace: marks, style: "ticks" },
  ] as const;
  const chart = { timed: true, panels: [{ label: "g", series }] };
  return { steps: counter.steps, samples, startMs, endMs, chart, warning };
}

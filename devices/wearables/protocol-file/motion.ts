// Listens to a device that streams raw acceleration, and counts the steps in it.

import { sleep } from "../../../common/index.js";
import type { ReceivedFrame, StepMapping } from "../../../language/index.js";
import { type CountedSteps, StepCounter } from "../../../processors/index.js";
import type { Store } from "../live.js";
import type { FileDevice, StepListener } from "./file-device.js";
import { SampleClock } from "./sample-clock.js";

/** When samples are this late, the step counter is flushed, so that it releases the steps that it has held back. */
const SILENCE_MS = 2500;
const FIRST_FRAME_MS = 10_000;
/** A silent device may be at rest, or may have stopped streaming. After this long, the stream is requested again. */
const REQUEST_AGAIN_MS = 60_000;
const SINGLE_VISIT_MS = 60_000;

async function storeSteps(store: Store, { timesMs }: CountedSteps): Promise<void> {
  if (timesMs.length > 0) await store({ kind: "steps", uptimesMs: [...timesMs] });
}

export class MotionListener implements StepListener {
  private readonly counter = new StepCounter();
  private readonly sampleClock: SampleClock;
  private frameCount = 0;

  constructor(
    private readonly file: FileDevice,
    private readonly mapping: StepMapping & { kind: "acceleration" },
  ) {
    this.sampleClock = new SampleClock(mapping, file.visit);
  }

  async listen(store: Store, signal: AbortSignal, onHeard: () => void): Promise<void> {
    try {
      for (let wentSilent = true; wentSilent; ) {
        const frames = this.file.device.listen(this.mapping.command, { signal });
        const countAll = async (): Promise<false> => {
          for await (const frame of frames) {
            await storeSteps(store, this.countSteps(frame));
            onHeard();
          }
          return false;
        };
        wentSilent = await Promise.race([countAll(), this.waitForLongSilence(store, signal, onHeard)]);
        await frames.return?.();
      }
    } finally {
      await storeSteps(store, this.counter.flush());
    }
  }

  /** A replay or a simulation may run faster than real time, so the minute is measured by the samples' own times. */
  async finishSingleVisit(store: Store, signal: AbortSignal): Promise<void> {
    const untilMs = this.file.visit.uptimeMs() + SINGLE_VISIT_MS;
    let silent = false;
    while (!silent && this.sampleClock.latestMs < untilMs) silent = await this.staysSilent(signal);
    await storeSteps(store, this.counter.flush());
  }

  /** Waits until the next frame would be late, and resolves to true if no frame has arrived. */
  private async staysSilent(signal: AbortSignal): Promise<boolean> {
    const { frameCount } = this;
    await sleep(frameCount === 0 ? FIRST_FRAME_MS : SILENCE_MS + this.sampleClock.burstMs, signal);
    return this.frameCount === frameCount;
  }

  /** A short silence counts as a sign of life, because a device at rest may send nothing. */
  private async waitForLongSilence(store: Store, signal: AbortSignal, onHeard: () => void): Promise<true> {
    const { visit } = this.file;
    for (let activeAtMs = visit.uptimeMs(); visit.uptimeMs() - activeAtMs < REQUEST_AGAIN_MS; ) {
      if (await this.staysSilent(signal)) {
        await storeSteps(store, this.counter.flush());
        onHeard();
      } else activeAtMs = visit.uptimeMs();
    }
    return true;
  }

  private countSteps(frame: ReceivedFrame): CountedSteps {
    const samples = this.sampleClock.samplesOf(frame);
    const column = (name: "x" | "y" | "z" | "timeMs"): number[] => samples.map((sample) => sample[name]);
    this.frameCount++;
    return this.counter.push([column("x"), column("y"), column("z")], column("timeMs"));
  }
}

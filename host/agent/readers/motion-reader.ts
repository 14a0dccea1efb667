// Reads a device that streams raw acceleration. The agent counts the steps itself, and records them by the minute.

import { counted, sleep } from "../../../common/index.js";
import type { Device } from "../../../devices/index.js";
import type { ReceivedFrame, StepMapping } from "../../../language/index.js";
import { type CountedSteps, StepCounter } from "../../../processors/index.js";
import { floorTo, MINUTE_MS } from "../../../sync/internal.js";
import type { AgentContext } from "../context.js";
import type { ProtocolDevice } from "../devices.js";
import { LiveReader } from "./live-reader.js";
import { SampleClock } from "./sample-clock.js";

/** When samples are this late, the step counter is flushed, so that it releases the steps that it has held back. */
const SILENCE_MS = 2500;
const FIRST_FRAME_MS = 10_000;
/** A silent device may be at rest, or may have stopped streaming. After this long, the stream is requested again. */
const REQUEST_AGAIN_MS = MINUTE_MS;
const SINGLE_VISIT_MS = MINUTE_MS;

export class MotionReader extends LiveReader {
  private counter = new StepCounter();
  private sampleClock: SampleClock;
  private frameCount = 0;
  /** The journal entry of the latest minute. More steps in that minute replace the entry. */
  private latest: { id: number; minuteMs: number; steps: number; firstUptimeMs: number } | undefined;

  constructor(
    setup: ProtocolDevice,
    private readonly mapping: StepMapping & { kind: "acceleration" },
    context: AgentContext,
  ) {
    super(setup, context);
    this.sampleClock = new SampleClock(mapping, context.clock);
  }

  protected async listen(device: Device, signal: AbortSignal, onReading: () => void): Promise<void> {
    this.counter = new StepCounter();
    this.sampleClock = new SampleClock(this.mapping, this.context.clock);
    this.frameCount = 0;
    try {
      for (let wentSilent = true; wentSilent; ) {
        const frames = device.listen(this.mapping.command, { signal });
        const countAll = async (): Promise<false> => {
          for await (const frame of frames) {
            this.countSteps(frame);
            onReading();
          }
          return false;
        };
        wentSilent = await Promise.race([countAll(), this.waitForLongSilence(signal, onReading)]);
        await frames.return?.();
      }
    } finally {
      this.recordSteps(this.counter.flush());
    }
  }

  /** A replay or a simulation may run faster than real time, so the minute is measured by the samples' own times. */
  protected async finishSingleVisit(signal: AbortSignal): Promise<void> {
    const untilMs = this.context.clock.uptimeMs() + SINGLE_VISIT_MS;
    let silent = false;
    while (!silent && this.sampleClock.latestMs < untilMs) silent = await this.staysSilent(signal);
    this.recordSteps(this.counter.flush());
  }

  protected summary(): { steps: number; message: string } {
    const { steps } = this.counter;
    return { steps, message: `Counted ${counted(steps, "step")} in its motion since connecting.` };
  }

  /** Waits until the next frame would be late, and resolves to true if no frame has arrived. */
  private async staysSilent(signal: AbortSignal): Promise<boolean> {
    const { frameCount } = this;
    await sleep(frameCount === 0 ? FIRST_FRAME_MS : SILENCE_MS + this.sampleClock.burstMs, signal);
    return this.frameCount === frameCount;
  }

  /** A short silence counts as a reading, because a device at rest may send nothing. */
  private async waitForLongSilence(signal: AbortSignal, onReading: () => void): Promise<true> {
    const { clock } = this.context;
    for (let activeAtMs = clock.uptimeMs(); clock.uptimeMs() - activeAtMs < REQUEST_AGAIN_MS; ) {
      if (await this.staysSilent(signal)) {
        this.recordSteps(this.counter.flush());
        onReading();
      } else activeAtMs = clock.uptimeMs();
    }
    return true;
  }

  private countSteps(frame: ReceivedFrame): void {
    const samples = this.sampleClock.samplesOf(frame);
    const column = (name: "x" | "y" | "z" | "timeMs"): number[] => samples.map((sample) => sample[name]);
    this.frameCount++;
    this.recordSteps(this.counter.push([column("x"), column("y"), column("z")], column("timeMs")));
  }

  private recordSteps({ timesMs }: CountedSteps): void {
    const minutes = new Map<number, number[]>();
    for (const uptimeMs of timesMs) {
      const minuteMs = floorTo(this.sampleClock.bootedAtMs + uptimeMs, MINUTE_MS);
      minutes.set(minuteMs, [...(minutes.get(minuteMs) ?? []), Math.floor(uptimeMs)]);
    }
    for (const [minuteMs, uptimesMs] of minutes) {
      const { latest } = this;
      // An entry that has left the journal has been converted already, so its steps must not be recorded again.
      const replaced = latest?.minuteMs === minuteMs && this.context.journal.has(latest.id) ? latest : undefined;
      const steps = (replaced?.steps ?? 0) + uptimesMs.length;
      const firstUptimeMs = replaced?.firstUptimeMs ?? Math.min(...uptimesMs);
      const id = this.record(
        { kind: "walk", steps, firstUptimeMs, lastUptimeMs: Math.max(...uptimesMs) },
        replaced?.id,
      );
      this.latest = { id, minuteMs, steps, firstUptimeMs };
    }
  }
}

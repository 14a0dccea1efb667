// A device that streams raw acceleration: count its steps here, and keep them by the minute.

import { counted, sleep } from "../../../common/index.js";
import type { Device } from "../../../devices/index.js";
import type { ReceivedFrame, StepMapping } from "../../../language/index.js";
import { type CountedSteps, StepCounter } from "../../../processors/index.js";
import { floorTo, MINUTE_MS } from "../../../sync/internal.js";
import type { DescribedDevice } from "../devices.js";
import type { WalkReading } from "../store/journal.js";
import { LiveReader } from "./live-reader.js";
import type { ReaderParts } from "./reader.js";
import { SampleClock } from "./sample-clock.js";

/** When samples are this late, the counter is asked for the steps that it still holds in doubt. */
const SILENCE_MS = 2500;
const FIRST_FRAME_MS = 10_000;
/** A silent device may be at rest, or may have forgotten to stream. It is asked again after this long. */
const ASK_AGAIN_MS = MINUTE_MS;
const SINGLE_VISIT_MS = MINUTE_MS;

/** One minute's steps. */
interface Kept {
  readonly id: number;
  readonly minuteMs: number;
  readonly walk: WalkReading;
}

export class MotionReader extends LiveReader {
  private counter = new StepCounter();
  private samples: SampleClock;
  private frames = 0;
  private kept: Kept | undefined;

  constructor(
    setup: DescribedDevice,
    private readonly mapping: StepMapping & { kind: "acceleration" },
    parts: ReaderParts,
  ) {
    super(setup, parts);
    this.samples = new SampleClock(mapping, parts.clock);
  }

  protected async follow(device: Device, signal: AbortSignal, onReading: () => void): Promise<void> {
    this.counter = new StepCounter();
    this.samples = new SampleClock(this.mapping, this.parts.clock);
    this.frames = 0;
    try {
      for (let silent = true; silent; ) {
        const listener = device.listen(this.mapping.command, { signal });
        const listening = async (): Promise<false> => {
          for await (const frame of listener) {
            this.take(frame);
            onReading();
          }
          return false;
        };
        silent = await Promise.race([listening(), this.longSilence(signal, onReading)]);
        await listener.return?.();
      }
    } finally {
      this.keep(this.counter.flush());
    }
  }

  /** A replay or a simulation may run faster than the clock, so the minute is measured by the samples. */
  protected async linger(signal: AbortSignal): Promise<void> {
    const untilMs = this.parts.clock.uptimeMs() + SINGLE_VISIT_MS;
    let silent = false;
    while (!silent && this.samples.latestMs < untilMs) silent = await this.fallsSilent(signal);
    this.keep(this.counter.flush());
  }

  protected summary(): { steps: number; message: string } {
    const { steps } = this.counter;
    return { steps, message: `Counted ${counted(steps, "step")} in its motion since connecting.` };
  }

  private async fallsSilent(signal: AbortSignal): Promise<boolean> {
    const { frames } = this;
    await sleep(frames === 0 ? FIRST_FRAME_MS : SILENCE_MS + this.samples.burstMs, signal);
    return this.frames === frames;
  }

  private async longSilence(signal: AbortSignal, onSilence: () => void): Promise<true> {
    const { clock } = this.parts;
    for (let heardMs = clock.uptimeMs(); clock.uptimeMs() - heardMs < ASK_AGAIN_MS; ) {
      if (await this.fallsSilent(signal)) {
        this.keep(this.counter.flush());
        onSilence();
      } else heardMs = clock.uptimeMs();
    }
    return true;
  }

  private take(frame: ReceivedFrame): void {
    const samples = this.samples.samplesOf(frame);
    const axes = (["x", "y", "z"] as const).map((axis) => samples.map((sample) => sample[axis]));
    const uptimesMs = samples.map(({ timeMs }) => timeMs);
    this.frames++;
    this.keep(this.counter.push(axes, uptimesMs));
  }

  private keep({ timesMs }: CountedSteps): void {
    const minutes = new Map<number, number[]>();
    for (const uptimeMs of timesMs) {
      const minuteMs = floorTo(this.samples.bootedAtMs + uptimeMs, MINUTE_MS);
      minutes.set(minuteMs, [...(minutes.get(minuteMs) ?? []), Math.floor(uptimeMs)]);
    }
    for (const [minuteMs, uptimesMs] of minutes) {
      // What has left the journal has been counted, and must not be said again.
      const earlier =
        this.kept?.minuteMs === minuteMs && this.parts.journal.holds(this.kept.id) ? this.kept : undefined;
      const walk: WalkReading = {
        kind: "walk",
        steps: (earlier?.walk.steps ?? 0) + uptimesMs.length,
        firstUptimeMs: earlier?.walk.firstUptimeMs ?? Math.min(...uptimesMs),
        lastUptimeMs: Math.max(...uptimesMs),
      };
      this.kept = { id: this.record(walk, earlier?.id), minuteMs, walk };
    }
  }
}

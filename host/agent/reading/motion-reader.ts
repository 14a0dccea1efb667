// A device that streams raw acceleration: count its steps here, and keep them by the minute.

import type { ReceivedFrame } from "../../../bindings/index.js";
import type { StepMapping } from "../../../bindings/language/model.js";
import { StepCounter, type Steps } from "../../../bindings/steps/step-counter.js";
import { counted } from "../../../bindings/words.js";
import type { Device } from "../../../devices/index.js";
import { accelerationsOf } from "../../../devices/readings.js";
import { sleep } from "../../../devices/waiting.js";
import { floorTo, MINUTE_MS } from "../../../sync/days.js";
import type { AgentDevice } from "../devices.js";
import type { WalkReading } from "../store/journal.js";
import { LiveReader } from "./live-reader.js";
import type { ReaderParts } from "./reader.js";

/** After this long with no sample, the counter is asked for the steps that it still holds in doubt. */
const SILENCE_MS = 2500;
const SINGLE_VISIT_MS = MINUTE_MS;
/** Uptime is coarse, so a smaller difference is not taken for a jump of the wall clock. */
const JUMP_MS = 1000;

/** One minute's steps. */
interface Kept {
  readonly id: number;
  readonly minuteMs: number;
  readonly walk: WalkReading;
}

export class MotionReader extends LiveReader {
  private counter = new StepCounter();
  /** Frames are stamped by the wall clock, and the counter runs on uptime, which is this much less. */
  private bootedAtMs = 0;
  private frames = 0;
  private latestUptimeMs = 0;
  private kept: Kept | undefined;

  constructor(
    setup: AgentDevice,
    private readonly mapping: StepMapping & { kind: "acceleration" },
    parts: ReaderParts,
  ) {
    super(setup, parts);
  }

  protected async follow(device: Device, signal: AbortSignal, onReading: () => void): Promise<void> {
    this.counter = new StepCounter();
    const listening = async (): Promise<void> => {
      for await (const frame of device.listen(this.mapping.command, { signal })) {
        this.take(frame);
        onReading();
      }
    };
    try {
      await Promise.race([listening(), this.flushInSilence(signal)]);
    } finally {
      this.keep(this.counter.flush());
    }
  }

  /** A replay or a simulation may run faster than the clock, so the minute is measured by the samples. */
  protected async linger(signal: AbortSignal): Promise<void> {
    const untilMs = this.parts.clock.uptimeMs() + SINGLE_VISIT_MS;
    let silent = false;
    while (!silent && this.latestUptimeMs < untilMs) silent = await this.fallsSilent(signal);
    this.keep(this.counter.flush());
  }

  protected summary(): { steps: number; message: string } {
    const { steps } = this.counter;
    return { steps, message: `Counted ${counted(steps, "step")} in its motion since connecting.` };
  }

  private async fallsSilent(signal: AbortSignal): Promise<boolean> {
    const { frames } = this;
    await sleep(SILENCE_MS, signal);
    return this.frames === frames;
  }

  private async flushInSilence(signal: AbortSignal): Promise<void> {
    while (true) if (await this.fallsSilent(signal)) this.keep(this.counter.flush());
  }

  private take(frame: ReceivedFrame): void {
    const bootedAtMs = Date.now() - this.parts.clock.uptimeMs();
    if (Math.abs(bootedAtMs - this.bootedAtMs) > JUMP_MS) this.bootedAtMs = bootedAtMs;
    const samples = accelerationsOf(this.mapping, [frame]);
    const axes = (["x", "y", "z"] as const).map((axis) => samples.map((sample) => sample[axis]));
    const uptimesMs = samples.map(({ timeMs }) => timeMs - this.bootedAtMs);
    this.frames++;
    this.latestUptimeMs = frame.timeMs - this.bootedAtMs;
    this.keep(this.counter.push(axes, uptimesMs));
  }

  private keep({ timesMs }: Steps): void {
    const minutes = new Map<number, number[]>();
    for (const uptimeMs of timesMs) {
      const minuteMs = floorTo(this.bootedAtMs + uptimeMs, MINUTE_MS);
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

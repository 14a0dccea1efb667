// Gives each motion sample its time as an uptime of the host, so that a jump of the wall clock does not affect it.

import type { ReceivedFrame, StepMapping } from "../../../language/index.js";
import type { Visit } from "../reader.js";
import { type Acceleration, accelerationsOf } from "./mapping.js";

/** The uptime is coarse, so a smaller difference does not count as a jump of the wall clock. */
const JUMP_MS = 1000;
/** A sensor may run this much faster than its stated rate. */
const RATE_TOLERANCE = 1.05;
const BURST_MS_MAX = 30_000;

export class SampleClock {
  /** The host's boot time by `Date.now()`, which is the clock that links use for a frame's time. */
  private bootedAtMs = 0;
  /** The uptime of the newest sample. */
  latestMs = Number.NEGATIVE_INFINITY;
  /** The duration of the motion in the latest frame or burst of frames. The next is expected about that much later. */
  burstMs = 0;

  constructor(
    private readonly mapping: StepMapping & { kind: "acceleration" },
    private readonly host: Pick<Visit, "uptimeMs">,
  ) {}

  samplesOf(frame: ReceivedFrame): Acceleration[] {
    const bootedAtMs = Date.now() - this.host.uptimeMs();
    if (Math.abs(bootedAtMs - this.bootedAtMs) > JUMP_MS) this.bootedAtMs = bootedAtMs;
    const samples = accelerationsOf(this.mapping, [frame]);
    const firstMs = (samples[0]?.timeMs ?? frame.timeMs) - this.bootedAtMs;
    const timed = samples.map((sample) => ({ ...sample, timeMs: this.nextTimeMs(sample.timeMs - this.bootedAtMs) }));
    this.burstMs = Math.max(0, this.latestMs - firstMs);
    return timed;
  }

  /** A device that empties its queue sends several frames at once. This spaces their samples at the sensor's rate. */
  private nextTimeMs(stampMs: number): number {
    const { records, rateHz } = this.mapping;
    const earliestMs = records === undefined ? stampMs : this.latestMs + 1000 / (rateHz * RATE_TOLERANCE);
    this.latestMs = Math.min(Math.max(stampMs, earliestMs), stampMs + BURST_MS_MAX);
    return this.latestMs;
  }
}

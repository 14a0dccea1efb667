// A device with only a running count: keep every change that tells something.

import { sleep } from "../../../common/index.js";
import type { Device } from "../../../devices/index.js";
import { countsOf } from "../../../devices/internal.js";
import type { ReceivedFrame, StepMapping } from "../../../language/index.js";
import { codecOf } from "../../../language/index.js";
import type { DescribedDevice } from "../devices.js";
import { Counts, POLL_MS } from "./count-recorder.js";
import { LiveReader } from "./live-reader.js";
import type { ReaderParts } from "./reader.js";

/** A single visit waits this long after the first count, for a reset that follows on its heels. */
const LINGER_MS = 1000;

export class CountReader extends LiveReader {
  private counts = new Counts(this.source, this.parts);

  constructor(
    setup: DescribedDevice,
    private readonly mapping: StepMapping & { kind: "total" | "counter" },
    parts: ReaderParts,
  ) {
    super(setup, parts);
  }

  protected async follow(device: Device, signal: AbortSignal, onReading: () => void): Promise<void> {
    this.counts = new Counts(this.source, this.parts);
    const { command } = this.mapping;
    const { request, stop } = codecOf(this.setup.protocol, command).command;
    const keep = (frames: readonly ReceivedFrame[], gap: boolean): void => {
      for (const { steps } of countsOf(this.mapping, frames)) {
        this.keep(steps, gap);
        onReading();
      }
    };
    while (request && stop === undefined) {
      keep((await device.send(command, {}, { signal })).frames, true);
      await sleep(Math.min(POLL_MS, this.parts.periodMs), signal);
    }
    for await (const frame of device.listen(command, { signal })) keep([frame], frame.gap === true);
  }

  protected linger(signal: AbortSignal): Promise<void> {
    return sleep(LINGER_MS, signal);
  }

  protected summary(): { steps: number; message: string } {
    return this.counts.summary;
  }

  private keep(steps: number, gap: boolean): void {
    const { mapping } = this;
    this.counts.keep(
      mapping.kind === "counter"
        ? { kind: "counter", steps, gap, wrapsAt: mapping.wrapsAt }
        : { kind: "total", steps, gap, zone: this.parts.zone },
    );
  }
}

// Reads a device that has only a running count: a daily total, or a counter that wraps.

import { sleep } from "../../../common/index.js";
import type { Device } from "../../../devices/index.js";
import { countsOf } from "../../../devices/internal.js";
import { codecOf, type ReceivedFrame, type StepMapping } from "../../../language/index.js";
import type { AgentContext } from "../context.js";
import type { ProtocolDevice } from "../devices.js";
import { CountRecorder, POLL_MS } from "./count-recorder.js";
import { LiveReader } from "./live-reader.js";

/** Some firmware resets its total just after it is read. A visit that reads once waits this long for that. */
const RESET_WAIT_MS = 1000;

export class CountReader extends LiveReader {
  private recorder = new CountRecorder(this.source, this.context);

  constructor(
    setup: ProtocolDevice,
    private readonly mapping: StepMapping & { kind: "total" | "counter" },
    context: AgentContext,
  ) {
    super(setup, context);
  }

  protected async listen(device: Device, signal: AbortSignal, onReading: () => void): Promise<void> {
    const { mapping, context } = this;
    this.recorder = new CountRecorder(this.source, context);
    const record = (frames: readonly ReceivedFrame[], gap: boolean): void => {
      for (const { steps } of countsOf(mapping, frames)) {
        if (mapping.kind === "counter") this.recorder.record({ kind: "counter", steps, gap, wrapsAt: mapping.wrapsAt });
        else this.recorder.record({ kind: "total", steps, gap, zone: context.zone });
        onReading();
      }
    };
    const { request, stop } = codecOf(this.setup.protocol, mapping.command).command;
    const needsPolling = request && stop === undefined;
    while (needsPolling) {
      record((await device.send(mapping.command, {}, { signal })).frames, true);
      await sleep(Math.min(POLL_MS, context.periodMs), signal);
    }
    for await (const frame of device.listen(mapping.command, { signal })) record([frame], frame.gap === true);
  }

  protected finishSingleVisit(signal: AbortSignal): Promise<void> {
    return sleep(RESET_WAIT_MS, signal);
  }

  protected override beforeReport(): void {
    this.recorder.repeatIfDamaged();
  }

  protected summary(): { steps: number; message: string } {
    return this.recorder.summary();
  }
}

// A device with only a running count: keep every change that tells something.

import type { ReceivedFrame } from "../../../bindings/index.js";
import type { StepMapping } from "../../../bindings/language/model.js";
import { codecOf } from "../../../bindings/protocol.js";
import { counted } from "../../../bindings/words.js";
import type { Device } from "../../../devices/index.js";
import { countsOf } from "../../../devices/readings.js";
import { sleep } from "../../../devices/waiting.js";
import { floorTo, MINUTE_MS } from "../../../sync/days.js";
import type { AgentDevice } from "../devices.js";
import type { Reading } from "../store/journal.js";
import { LiveReader } from "./live-reader.js";
import type { ReaderParts } from "./reader.js";

const POLL_MS = MINUTE_MS;
/** A single visit waits this long after the first count, for a reset that follows on its heels. */
const LINGER_MS = 1000;
/** A rise of more than this may be nonsense, and must not take a good count's place. */
const ORDINARY_RISE = 1000;

interface Kept {
  readonly steps: number;
  readonly minuteMs: number;
  /** Its place in the journal, if a later count in the same minute says all that it does. */
  readonly replaceable: number | undefined;
}

export class CountReader extends LiveReader {
  private kept: Kept | undefined;

  constructor(
    setup: AgentDevice,
    private readonly mapping: StepMapping & { kind: "total" | "counter" },
    parts: ReaderParts,
  ) {
    super(setup, parts);
  }

  protected async follow(device: Device, signal: AbortSignal, onReading: () => void): Promise<void> {
    this.kept = undefined;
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
    const steps = this.kept?.steps ?? 0;
    return { steps, message: `It shows ${counted(steps, "step")}.` };
  }

  private keep(steps: number, missedSome: boolean): void {
    const { kept, mapping } = this;
    const gap = missedSome || kept === undefined;
    if (!gap && steps === kept?.steps) return;
    const minuteMs = floorTo(this.parts.clock.wallMs(), MINUTE_MS);
    const rose = !gap && kept !== undefined && steps > kept.steps && steps - kept.steps <= ORDINARY_RISE;
    const reading: Reading =
      mapping.kind === "counter"
        ? { kind: "counter", steps, gap, wrapsAt: mapping.wrapsAt }
        : { kind: "total", steps, gap, zone: this.parts.zone };
    const id = this.record(reading, rose && minuteMs === kept.minuteMs ? kept.replaceable : undefined);
    this.kept = { steps, minuteMs, replaceable: rose ? id : undefined };
  }
}

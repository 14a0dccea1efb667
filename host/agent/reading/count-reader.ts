// A device with only a running count: stay connected, and keep every change that tells something.

import type { ReceivedFrame } from "../../../bindings/index.js";
import { codecOf } from "../../../bindings/protocol.js";
import { counted } from "../../../bindings/words.js";
import type { Device } from "../../../devices/index.js";
import { countsOf } from "../../../devices/readings.js";
import { onAbort, sleep, withDeadline } from "../../../devices/waiting.js";
import { DAY_MS, floorTo, HOUR_MS, MINUTE_MS, offsetMsAt } from "../../../sync/days.js";
import type { AgentDevice, CountedMapping } from "../devices.js";
import type { Reading } from "../store/journal.js";
import { isStorageError } from "../store/sqlite.js";
import { Reader, type ReaderParts, type Visit } from "./reader.js";

const POLL_MS = MINUTE_MS;
const FIRST_COUNT_TIMEOUT_MS = 30_000;
/** A single visit waits this long after the first count, for a reset that follows on its heels. */
const LINGER_MS = 1000;
const CLOCK_EVERY_MS = 6 * HOUR_MS;
/** A rise of more than this may be nonsense, and must not take a good count's place. */
const ORDINARY_RISE = 1000;

interface Kept {
  readonly steps: number;
  readonly minuteMs: number;
  /** Its place in the journal, if a later count in the same minute says all that it does. */
  readonly replaceable: number | undefined;
}

export class CountReader extends Reader {
  private kept: Kept | undefined;
  private clockKeptAtMs = Number.NEGATIVE_INFINITY;

  constructor(
    setup: AgentDevice,
    private readonly mapping: CountedMapping & { kind: "total" | "counter" },
    parts: ReaderParts,
  ) {
    super(setup, parts);
  }

  protected async read(device: Device, visit: Visit): Promise<void> {
    const over = new AbortController();
    const unwatch = onAbort(visit.signal, ({ reason }) => over.abort(reason));
    const { signal } = over;
    this.kept = undefined;
    try {
      // Connecting has a deadline and errors of its own, which the wait for a count would hide.
      await device.exclusive(async () => {}, { signal });
      await this.readClock(device, signal);
      let onCount = (): void => {};
      const counting = new Promise<void>((resolve) => {
        onCount = resolve;
      });
      const following = this.follow(device, signal, onCount);
      await Promise.race([
        following,
        withDeadline({ what: "Waiting for a step count", timeoutMs: FIRST_COUNT_TIMEOUT_MS, signal }, () => counting),
      ]);
      if (visit.stay) await Promise.race([following, this.reportEachPeriod(device, { ...visit, signal })]);
      else await this.finishSingleVisit(device, following, { ...visit, signal });
    } finally {
      unwatch();
      over.abort();
    }
  }

  /** Ends only by failing. */
  private async follow(device: Device, signal: AbortSignal, onCount: () => void): Promise<void> {
    const { command } = this.mapping;
    const { request, stop } = codecOf(this.setup.protocol, command).command;
    const keep = (frames: readonly ReceivedFrame[], gap: boolean): void => {
      for (const { steps } of countsOf(this.mapping, frames)) {
        this.keep(steps, gap);
        onCount();
      }
    };
    while (request && stop === undefined) {
      keep((await device.send(command, {}, { signal })).frames, true);
      await sleep(Math.min(POLL_MS, this.parts.periodMs), signal);
    }
    for await (const frame of device.listen(command, { signal })) keep([frame], frame.gap === true);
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

  private async reportEachPeriod(device: Device, visit: Visit): Promise<void> {
    while (true) {
      await this.report(device, visit);
      await sleep(this.parts.periodMs, visit.signal);
      await this.readClock(device, visit.signal);
    }
  }

  private async finishSingleVisit(device: Device, following: Promise<void>, visit: Visit): Promise<void> {
    await Promise.race([sleep(LINGER_MS, visit.signal), following.catch(rethrowStorageError)]);
    await this.report(device, visit);
  }

  private async report(device: Device, { signal, onRead }: Visit): Promise<void> {
    const { clock, report } = this.parts;
    const steps = this.kept?.steps ?? 0;
    report({ type: "read", source: this.source, steps, message: `It shows ${counted(steps, "step")}.` });
    await this.noteHeard(device, signal);
    if (clock.uptimeMs() - this.clockKeptAtMs >= CLOCK_EVERY_MS) {
      if ((await this.clockIsDue(signal)) && !this.isFirstHourOfDay()) await this.setClock(device, signal);
      this.clockKeptAtMs = clock.uptimeMs();
    }
    onRead();
  }

  /** A watch that is given such a time takes it for midnight, and resets its total. */
  private isFirstHourOfDay(): boolean {
    const { settler, zone } = this.parts;
    return (settler.nowMs() + offsetMsAt(settler.nowMs(), zone)) % DAY_MS < HOUR_MS;
  }
}

/** The count has been had, so a link that ends now has done its job. */
function rethrowStorageError(error: unknown): void {
  if (isStorageError(error)) throw error;
}

// Reads a device that keeps no history. The agent stays connected and listens, and reports once in every period.

import { onAbort, sleep, withDeadline } from "../../../common/index.js";
import type { Device } from "../../../devices/index.js";
import { DAY_MS, HOUR_MS, offsetMsAt } from "../../../sync/internal.js";
import { isStorageError } from "../../sqlite/index.js";
import { ProtocolReader, type Visit } from "./reader.js";

const FIRST_READING_TIMEOUT_MS = 30_000;
const CHECK_CLOCK_EVERY_MS = 6 * HOUR_MS;

export abstract class LiveReader extends ProtocolReader {
  private clockCheckedAtMs = Number.NEGATIVE_INFINITY;

  /** Records readings until the link ends or the signal is aborted. */
  protected abstract listen(device: Device, signal: AbortSignal, onReading: () => void): Promise<void>;

  /** Called after the first reading of a visit that does not stay connected. Resolves when that visit may end. */
  protected abstract finishSingleVisit(signal: AbortSignal): Promise<void>;

  protected abstract summary(): { steps: number; message: string };

  /** Called once in every period, while the device is connected. */
  protected beforeReport(): void {}

  protected async read(device: Device, visit: Visit): Promise<void> {
    const ending = new AbortController();
    const unwatch = onAbort(visit.signal, ({ reason }) => ending.abort(reason));
    const { signal } = ending;
    let listening: Promise<void> | undefined;
    try {
      // Connect first. Otherwise the deadline for a reading would hide the deadline and the errors of connecting.
      await device.exclusive(async () => {}, { signal });
      await this.readClock(device, signal);
      const firstReading = new Promise<void>((resolve) => {
        listening = this.listen(device, signal, resolve);
      });
      const deadline = { what: "Waiting for a reading", timeoutMs: FIRST_READING_TIMEOUT_MS, signal };
      await Promise.race([listening, withDeadline(deadline, () => firstReading)]);
      if (visit.stayConnected) await Promise.race([listening, this.reportEachPeriod(device, { ...visit, signal })]);
      else {
        // The visit has its reading, so a link that ends now is not a failure.
        await Promise.race([this.finishSingleVisit(signal), listening?.catch(rethrowStorageError)]);
        await this.report(device, { ...visit, signal });
      }
    } finally {
      unwatch();
      ending.abort();
      await listening?.catch(rethrowStorageError);
    }
  }

  private async reportEachPeriod(device: Device, visit: Visit): Promise<void> {
    while (true) {
      await this.report(device, visit);
      await sleep(this.context.periodMs, visit.signal);
      await this.readClock(device, visit.signal);
    }
  }

  private async report(device: Device, { signal, onRead }: Visit): Promise<void> {
    const { clock, onEvent } = this.context;
    this.beforeReport();
    onEvent({ type: "read", source: this.source, ...this.summary() });
    await this.readBattery(device, signal);
    if (clock.uptimeMs() - this.clockCheckedAtMs >= CHECK_CLOCK_EVERY_MS) {
      if ((await this.shouldSetClock(signal)) && !this.isFirstHourOfDay()) await this.setClock(device, signal);
      this.clockCheckedAtMs = clock.uptimeMs();
    }
    onRead();
  }

  /** A watch that is set to a time in this hour acts as if midnight had come, and resets its total. */
  private isFirstHourOfDay(): boolean {
    const nowMs = this.context.trueClock.nowMs();
    return (nowMs + offsetMsAt(nowMs, this.context.zone)) % DAY_MS < HOUR_MS;
  }
}

function rethrowStorageError(error: unknown): void {
  if (isStorageError(error)) throw error;
}

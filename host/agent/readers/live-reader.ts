// A device with no history: stay connected, and report what has been heard once in every period.

import { onAbort, sleep, withDeadline } from "../../../common/index.js";
import type { Device } from "../../../devices/index.js";
import { DAY_MS, HOUR_MS, offsetMsAt } from "../../../sync/internal.js";
import { isStorageError } from "../../sqlite.js";
import { Reader, type Visit } from "./reader.js";

const FIRST_READING_TIMEOUT_MS = 30_000;
const CLOCK_EVERY_MS = 6 * HOUR_MS;

export abstract class LiveReader extends Reader {
  private clockKeptAtMs = Number.NEGATIVE_INFINITY;

  /** Keeps what it hears, for as long as the link lasts. */
  protected abstract follow(device: Device, signal: AbortSignal, onReading: () => void): Promise<void>;

  /** Resolves when a single visit has heard enough after its first reading. */
  protected abstract linger(signal: AbortSignal): Promise<void>;

  protected abstract summary(): { steps: number; message: string };

  protected async read(device: Device, visit: Visit): Promise<void> {
    const over = new AbortController();
    const unwatch = onAbort(visit.signal, ({ reason }) => over.abort(reason));
    const { signal } = over;
    let following: Promise<void> | undefined;
    try {
      // Connecting has a deadline and errors of its own, which the wait for a reading would hide.
      await device.exclusive(async () => {}, { signal });
      await this.readClock(device, signal);
      const firstReading = new Promise<void>((resolve) => {
        following = this.follow(device, signal, resolve);
      });
      const wait = { what: "Waiting for a reading", timeoutMs: FIRST_READING_TIMEOUT_MS, signal };
      await Promise.race([following, withDeadline(wait, () => firstReading)]);
      if (visit.stay) await Promise.race([following, this.reportEachPeriod(device, { ...visit, signal })]);
      else {
        // A reading has been had, so a link that ends now has done its job.
        await Promise.race([this.linger(signal), following?.catch(rethrowStorageError)]);
        await this.report(device, { ...visit, signal });
      }
    } finally {
      unwatch();
      over.abort();
      await following?.catch(rethrowStorageError);
    }
  }

  private async reportEachPeriod(device: Device, visit: Visit): Promise<void> {
    while (true) {
      await this.report(device, visit);
      await sleep(this.parts.periodMs, visit.signal);
      await this.readClock(device, visit.signal);
    }
  }

  private async report(device: Device, { signal, onRead }: Visit): Promise<void> {
    const { clock, report } = this.parts;
    report({ type: "read", source: this.source, ...this.summary() });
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

function rethrowStorageError(error: unknown): void {
  if (isStorageError(error)) throw error;
}

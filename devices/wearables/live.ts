// Reads a device that keeps no history. The reader stays connected and listens, and reports once in every period.

import { onAbort, sleep, unlessAborted, withDeadline } from "../../common/index.js";
import { AsyncBuffer } from "../async-buffer.js";
import type { Reading, Visit } from "./reader.js";

const FIRST_READING_TIMEOUT_MS = 30_000;
const CHECK_CLOCK_EVERY_MS = 6 * 3_600_000;
const POLL_MS = 60_000;

/** Does what `yield` does, for work that runs beside other work. Resolves when the reading is stored. */
export type Store = (reading: Reading) => Promise<void>;

export interface LiveDevice {
  /** Stores counts until the link ends or the signal is aborted, and calls `onHeard` for each sign of life. */
  listen(store: Store, signal: AbortSignal, onHeard: () => void): Promise<void>;
  /** Called after the first count of a visit that does not stay connected. Resolves when that visit may end. */
  finishSingleVisit?(store: Store, signal: AbortSignal): Promise<void>;
  /** Runs before the first count, and before each later report. */
  readClock?(signal: AbortSignal): Promise<Reading | undefined>;
  /** Runs for each report, after the first count. It reads the battery, for example. */
  report(signal: AbortSignal): AsyncIterable<Reading>;
  /** Called if the clock is due. */
  setClock?(signal: AbortSignal): Promise<void>;
}

/** The time between requests, for a device that does not send its count by itself. */
export function pollMs({ periodMs }: Visit): number {
  return Math.min(POLL_MS, periodMs);
}

/** Yields what the work stores. The work's signal is aborted when it ends, to stop whatever it has started. */
async function* readingsOf(
  outer: AbortSignal,
  work: (store: Store, ending: AbortController) => Promise<void>,
): AsyncGenerator<Reading> {
  const [ending, consumerGone] = [new AbortController(), new AbortController()];
  const unwatch = onAbort(outer, ({ reason }) => ending.abort(reason));
  const waiting = new AsyncBuffer<{ reading: Reading; resume: () => void }>({}, () => {});
  const store: Store = (reading) =>
    unlessAborted(new Promise((resume) => waiting.put({ reading, resume })), consumerGone.signal, "Storing");
  const running = work(store, ending).then(
    () => waiting.end(),
    (error: unknown) => waiting.fail(error),
  );
  try {
    for await (const { reading, resume } of waiting) {
      yield reading;
      resume();
    }
  } finally {
    unwatch();
    consumerGone.abort();
    ending.abort();
    await running;
  }
}

/** The device must be connected already. Otherwise the deadline for a count would hide the errors of connecting. */
export function readLive(device: LiveDevice, visit: Visit): AsyncIterable<Reading> {
  return readingsOf(visit.signal, async (store, ending) => {
    const { signal } = ending;
    let clockCheckedAtMs = Number.NEGATIVE_INFINITY;
    const readClock = async (): Promise<void> => {
      const clock = await device.readClock?.(signal);
      if (clock) await store(clock);
    };
    const report = async (): Promise<void> => {
      for await (const reading of device.report(signal)) await store(reading);
      if (device.setClock && visit.uptimeMs() - clockCheckedAtMs >= CHECK_CLOCK_EVERY_MS) {
        if (await visit.isClockDue()) await device.setClock(signal);
        clockCheckedAtMs = visit.uptimeMs();
      }
      await store({ kind: "done" });
    };
    const reportEachPeriod = async (): Promise<void> => {
      while (true) {
        await report();
        await sleep(visit.periodMs, signal);
        await readClock();
      }
    };

    let listening: Promise<void> | undefined;
    try {
      await readClock();
      const firstCount = new Promise<void>((resolve) => {
        listening = device.listen(store, signal, resolve);
      });
      const deadline = { what: "Waiting for a reading", timeoutMs: FIRST_READING_TIMEOUT_MS, signal };
      await Promise.race([listening, withDeadline(deadline, () => firstCount)]);
      if (visit.stayConnected) await Promise.race([listening, reportEachPeriod()]);
      else {
        // The visit has its count, so a link that ends now is not a failure.
        await Promise.race([device.finishSingleVisit?.(store, signal), listening?.catch(() => {})]);
        await report();
      }
    } finally {
      ending.abort();
      await listening?.catch(() => {});
    }
  });
}

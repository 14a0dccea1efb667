// Runs a reader with no agent, as a program from outside the project would.

import { offsetMsAt } from "../../dist/sync/internal.js";

/** Resolves to every reading of one visit. With `setTo`, a `LocalTime`, the clock is due. */
export async function readOnce(reader, link, { key, zone = "UTC", setTo, onReading, ...settings } = {}) {
  const visit = {
    link,
    reconnect: () => Promise.reject(new Error("This test has only one link.")),
    key: typeof key === "string" ? Uint8Array.from(Buffer.from(key, "hex")) : key,
    sinceMs: undefined,
    stayConnected: false,
    periodMs: 30 * 60_000,
    signal: new AbortController().signal,
    nowMs: () => Date.now(),
    uptimeMs: () => Date.now(),
    utcOffsetMinutesAt: (timeMs) => offsetMsAt(timeMs, zone) / 60_000,
    isClockDue: async () => setTo !== undefined,
    setClock: async (write) => void (await write(setTo)),
    ...settings,
  };
  const readings = [];
  try {
    for await (const reading of reader.read(visit)) {
      readings.push(reading);
      await onReading?.(reading);
    }
  } finally {
    await link.close();
  }
  return readings;
}

// Making connections. noble has no deadline for one, and cancelling any aborts whichever is under way.

import { StepwireError, sleep, withDeadline } from "../../../../common/index.js";
import { Queue } from "../../../../devices/internal.js";
import type { Peripheral } from "./noble.js";
import type { Scanner } from "./scanner.js";

const CONNECT_TIMEOUT_MS = 6000;
/** A connection made straight after a cancel is given the cancel's answer. */
const AFTER_CANCEL_MS = 300;
/** noble's own 420 ms drops a link whenever a hand covers the antenna. */
const SUPERVISION_TIMEOUT_MS = 4000;

function parameters(intervalMs: number | undefined): Parameters<Peripheral["connectAsync"]>[0] {
  const [minMs, maxMs] = intervalMs === undefined ? [7.5, 22.5] : [intervalMs, intervalMs];
  return {
    minInterval: Math.round(minMs / 1.25),
    maxInterval: Math.round(maxMs / 1.25),
    timeout: Math.round(Math.max(SUPERVISION_TIMEOUT_MS, 6 * maxMs) / 10),
  };
}

async function cancel(peripheral: Peripheral): Promise<void> {
  // The connection may be made all the same, and then it is nobody's.
  peripheral.removeAllListeners("connect").on("connect", (error: unknown) => {
    if (!error) peripheral.disconnectAsync().catch(() => {});
  });
  try {
    peripheral.cancelConnect();
  } catch {
    // macOS and Windows cannot cancel.
  }
  await sleep(AFTER_CANCEL_MS);
}

/** Connects to one device at a time. */
export class Dialler {
  private readonly queue = new Queue(false);

  constructor(private readonly scanner: Scanner) {}

  /** `onConnected` runs before noble has heard anything more from the device. */
  dial(
    peripheral: Peripheral,
    intervalMs: number | undefined,
    signal: AbortSignal,
    onConnected: () => void,
  ): Promise<void> {
    const connect = async (attempt: AbortSignal): Promise<void> => {
      // What a dropped link left waiting would otherwise be answered by this one.
      peripheral.removeAllListeners();
      peripheral.mtu = null;
      await peripheral.connectAsync(parameters(intervalMs));
      if (!attempt.aborted) onConnected();
    };
    return this.queue.add("Connecting", signal, () =>
      this.scanner.whilePaused(async () => {
        if (peripheral.state === "connected") {
          throw new StepwireError(
            "DEVICE_BUSY",
            "This process already has a link to the device. Share it, or close it.",
          );
        }
        try {
          await withDeadline({ what: "Connecting", timeoutMs: CONNECT_TIMEOUT_MS, signal }, connect);
        } catch (error) {
          if (peripheral.state === "connecting") await cancel(peripheral);
          throw error;
        }
      }),
    );
  }
}

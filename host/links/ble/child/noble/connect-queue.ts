// Makes connections one at a time. noble has no deadline for connecting, and its cancel aborts whichever connection is
// in progress, even another device's.

import { StepwireError, sleep, withDeadline } from "../../../../../common/index.js";
import { Queue } from "../../../../../devices/internal.js";
import type { Peripheral } from "./api.js";
import type { Scanner } from "./scanner.js";

const CONNECT_TIMEOUT_MS = 6000;
/** A connection that starts straight after a cancel would get the adapter's answer to the cancel. */
const AFTER_CANCEL_MS = 300;
/** noble's default of 420 ms drops a link whenever a hand covers the antenna. */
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
  // The connection may succeed despite the cancel. It then has no owner, and must be closed.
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

export class ConnectQueue {
  private readonly queue = new Queue(false);

  constructor(private readonly scanner: Scanner) {}

  /** `onConnected` runs before noble has received anything more from the device. */
  connect(
    peripheral: Peripheral,
    intervalMs: number | undefined,
    signal: AbortSignal,
    onConnected: () => void,
  ): Promise<void> {
    const connect = async (attempt: AbortSignal): Promise<void> => {
      // Remove the callbacks of an earlier, lost link. Otherwise they would get this connection's answers.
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
            "This process has a link to the device already. Share it or close it.",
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

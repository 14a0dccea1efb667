// Makes connections one at a time. noble has no deadline for connecting, and its cancel aborts whichever connection is
// in progress, even another device's.

import { StepwireError, sleep, withDeadline } from "../../../../../common/index.js";
import { Queue } from "../../../../../devices/internal.js";
import type { ConnectionParameters, Noble, Peripheral } from "./api.js";
import { noteConnectCancelled } from "./hci.js";
import type { Scanner } from "./scanner.js";

const CONNECT_TIMEOUT_MS = 6000;
/** A connection that starts straight after a cancel would get the adapter's answer to the cancel. */
const AFTER_CANCEL_MS = 300;

async function cancel(noble: Noble, peripheral: Peripheral): Promise<void> {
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
  noteConnectCancelled(noble);
  // @stoprocent/noble leaves this state, and ignores a request to connect while it lasts.
  if (peripheral.state === "connecting") peripheral.state = "disconnected";
}

export class ConnectQueue {
  private readonly queue = new Queue(false);

  constructor(
    private readonly noble: Noble,
    private readonly scanner: Scanner,
  ) {}

  /** `onConnected` runs before noble has received anything more from the device. */
  connect(
    peripheral: Peripheral,
    parameters: ConnectionParameters,
    signal: AbortSignal,
    onConnected: () => void,
  ): Promise<void> {
    const connect = async (attempt: AbortSignal): Promise<void> => {
      // Remove the callbacks of an earlier, lost link. Otherwise they would get this connection's answers.
      peripheral.removeAllListeners();
      // On macOS, noble reports the MTU again only if it has changed.
      if (process.platform !== "darwin") peripheral.mtu = null;
      await peripheral.connectAsync(parameters);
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
          if (peripheral.state === "connecting") await cancel(this.noble, peripheral);
          throw error;
        }
      }),
    );
  }
}

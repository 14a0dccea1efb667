import { backoffMs, failOption, failWithoutField, StepwireError, sleep } from "../../../common/index.js";
import type { Link } from "../../../devices/index.js";
import { type AttemptSettings, connect } from "./connect.js";
import { findDevice, linkNameOf, parseSelector } from "./find.js";
import { acquireRadio } from "./radios.js";

const ATTEMPTS = 3;
/** Errors that often do not happen again in a second attempt. */
const TRANSIENT_CODES = ["TIMEOUT", "LINK_LOST", "LINK_FAILED", "BLUETOOTH_CRASHED"];
/** The share of the remaining time that scanning may use. The rest is kept for connecting. */
const SEARCH_SHARE = 2 / 3;

export interface BleSettings extends AttemptSettings {
  readonly adapter: string | undefined;
  readonly timeoutMs: number;
}

export async function openBle(target: string, settings: BleSettings, signal: AbortSignal): Promise<Link> {
  const { adapter, intervalMs, timeoutMs } = settings;
  if (intervalMs !== undefined && !(intervalMs >= 7.5 && intervalMs <= 4000)) {
    failOption("The connection interval", "from 7.5 to 4000 ms", intervalMs, failWithoutField);
  }
  // Throws for a malformed UUID before Bluetooth is started.
  parseSelector(target);
  const endMs = performance.now() + timeoutMs;
  let wanted = target;
  for (let attempt = 1; ; attempt++) {
    const radio = await acquireRadio(adapter, signal);
    try {
      // Each attempt first waits for an advertisement. Connecting to a device that has gone would block the adapter.
      const device = await findDevice(radio, wanted, Math.max(1, SEARCH_SHARE * (endMs - performance.now())), signal);
      wanted = linkNameOf(device).slice("ble:".length);
      return await connect(radio, device, settings, signal);
    } catch (error) {
      await radio.release();
      if (signal.aborted || !(error instanceof StepwireError) || !TRANSIENT_CODES.includes(error.code)) throw error;
      if (attempt === ATTEMPTS) {
        const message = `Cannot connect to ble:${wanted} after ${ATTEMPTS} attempts. ${error.message} Move closer. If other devices are connected, the adapter may hold no more.`;
        throw new StepwireError("CONNECT_FAILED", message, { cause: error });
      }
    }
    await sleep(backoffMs(attempt - 1, 100, 1000), signal);
  }
}

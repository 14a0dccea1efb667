import { backoffMs, failOption, failWithoutField, StepwireError, sleep, unlessAborted } from "../../../common/index.js";
import type { Link } from "../../../devices/index.js";
import { GattLink } from "../../../devices/internal.js";
import { findDevice, linkNameOf, parseSelector } from "./find.js";
import type { Advertisement, ConnectSettings } from "./messages.js";
import { Radio } from "./radio.js";

const ATTEMPTS = 3;
/** Errors that often do not happen again in a second attempt. */
const TRANSIENT_CODES = ["TIMEOUT", "LINK_LOST", "LINK_FAILED", "BLUETOOTH_CRASHED"];
/** The share of the remaining time that scanning may use. The rest is kept for connecting. */
const SEARCH_SHARE = 2 / 3;

/** On success, the link releases the radio when it ends. On failure, the caller must release it. */
async function connect(
  radio: Radio,
  device: Advertisement,
  settings: ConnectSettings,
  signal: AbortSignal,
): Promise<Link> {
  const connection = radio.nextId();
  const disconnect = (): Promise<void> => {
    radio.connections.delete(connection);
    // This call fails only if the process has ended, which also disconnects.
    return radio.call("disconnect", connection).catch(() => {});
  };
  let lostEarly: Error | undefined;
  radio.connections.set(connection, {
    receive: () => {},
    end: (reason) => {
      lostEarly = reason;
    },
  });
  radio.connecting++;
  try {
    const connected = await unlessAborted(radio.call("connect", connection, device.id, settings), signal, "Connecting");
    if (lostEarly) throw new StepwireError("LINK_LOST", lostEarly.message);
    const link = new GattLink({
      ...connected,
      identity: linkNameOf(device),
      read: async (key) => new Uint8Array(await radio.call("read", connection, key)),
      write: (key, bytes, withResponse) => radio.call("write", connection, key, bytes, withResponse),
      setReporting: (key, reporting) => radio.call("setReporting", connection, key, reporting),
      disconnect: () => disconnect().then(() => radio.release()),
    });
    radio.connections.set(connection, link);
    return link;
  } catch (error) {
    await disconnect();
    throw error;
  } finally {
    radio.connecting--;
  }
}

export async function openBle(
  target: string,
  { bond, intervalMs, timeoutMs }: ConnectSettings & { readonly timeoutMs: number },
  signal: AbortSignal,
): Promise<Link> {
  if (intervalMs !== undefined && !(intervalMs >= 7.5 && intervalMs <= 4000)) {
    failOption("The connection interval", "from 7.5 to 4000 ms", intervalMs, failWithoutField);
  }
  // Throws for a malformed UUID before Bluetooth is started.
  parseSelector(target);
  const endMs = performance.now() + timeoutMs;
  let wanted = target;
  for (let attempt = 1; ; attempt++) {
    const radio = await Radio.acquire(signal);
    try {
      // Each attempt first waits for an advertisement. Connecting to a device that has gone would block the adapter.
      const device = await findDevice(radio, wanted, Math.max(1, SEARCH_SHARE * (endMs - performance.now())), signal);
      wanted = linkNameOf(device).slice("ble:".length);
      return await connect(radio, device, { bond, intervalMs }, signal);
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

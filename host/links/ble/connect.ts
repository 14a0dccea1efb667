// One attempt to connect to a device that has been found, and to pair with it.

import { linkError, StepwireError, unlessAborted } from "../../../common/index.js";
import type { Link } from "../../../devices/index.js";
import { GattLink } from "../../../devices/internal.js";
import { linkNameOf } from "./find.js";
import type { Advertisement, Connected, PairingQuestion } from "./messages.js";
import { answer, ioCapabilityOf, type Pairing, pairAdvice } from "./pairing.js";
import type { Radio } from "./radio.js";

/** Counted from the device's question. Most devices give up sooner: Bluetooth allows each step of a pairing 30 s. */
const PAIRING_TIMEOUT_MS = 120_000;

export interface AttemptSettings {
  readonly bond: boolean;
  readonly intervalMs: number | undefined;
  readonly pairing: Pairing;
  /** Called when the device asks a question. From then on the attempt has a deadline of its own. */
  onQuestion(): void;
}

/** Once a question was asked, no failure may lead to a new attempt: a device can lock itself after wrong passkeys. */
function afterQuestion(error: unknown): StepwireError {
  const failure = linkError(error, "Pairing");
  if (["PAIRING_FAILED", "ABORTED"].includes(failure.code)) return failure;
  const advice = failure.code === "LINK_LOST" ? " The passkey may have been wrong, or may have come too late." : "";
  return new StepwireError("PAIRING_FAILED", `Pairing did not finish. ${failure.message}${advice}`, { cause: error });
}

function withPairAdvice(error: unknown, link: string): unknown {
  if (!(error instanceof StepwireError) || error.code !== "PAIRING_FAILED" || error.message.includes("stepwire pair"))
    return error;
  return new StepwireError(error.code, `${error.message} ${pairAdvice(link)}`, { cause: error });
}

/** Asks the process to connect, and answers the device's questions meanwhile. */
async function open(
  radio: Radio,
  connection: number,
  device: Advertisement,
  settings: AttemptSettings,
  signal: AbortSignal,
): Promise<Connected> {
  const { bond, intervalMs, pairing } = settings;
  const [link, ioCapability] = [linkNameOf(device), ioCapabilityOf(pairing)];
  const finished = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  let lostEarly: Error | undefined;
  try {
    const connecting = new Promise<Connected>((resolve, reject) => {
      const ask = (question: PairingQuestion): void => {
        settings.onQuestion();
        const message = `Pairing did not finish within ${PAIRING_TIMEOUT_MS / 1000} s of the device's question.`;
        timer ??= setTimeout(() => reject(new StepwireError("PAIRING_FAILED", message)), PAIRING_TIMEOUT_MS);
        answer(question, pairing, { link, signal: finished.signal })
          .then((given) => radio.call("answerQuestion", connection, given))
          .catch((error: unknown) => reject(linkError(error, "Answering the device's question")));
      };
      const end = (reason: Error): void => {
        lostEarly = reason;
      };
      radio.connections.set(connection, { receive: () => {}, end, ask });
      radio.call("connect", connection, device.id, { bond, intervalMs, ioCapability }).then(resolve, reject);
    });
    const connected = await unlessAborted(connecting, signal, "Connecting");
    if (lostEarly) throw new StepwireError("LINK_LOST", lostEarly.message);
    return connected;
  } catch (error) {
    if (timer !== undefined) throw afterQuestion(error);
    // Only BlueZ could do better with somebody to ask.
    throw ioCapability === "NoInputNoOutput" && radio.backEnd === "bluez" ? withPairAdvice(error, link) : error;
  } finally {
    clearTimeout(timer);
    finished.abort();
  }
}

/** On success, the link releases the radio when it ends. On failure, the caller must release it. */
export async function connect(
  radio: Radio,
  device: Advertisement,
  settings: AttemptSettings,
  signal: AbortSignal,
): Promise<Link> {
  const connection = radio.nextId();
  const disconnect = (): Promise<void> => {
    radio.connections.delete(connection);
    // This call fails only if the process has ended, which also disconnects.
    return radio.call("disconnect", connection).catch(() => {});
  };
  radio.connecting++;
  try {
    const { bond, ...connected } = await open(radio, connection, device, settings, signal);
    if (bond !== undefined) settings.pairing.onPaired?.(bond);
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

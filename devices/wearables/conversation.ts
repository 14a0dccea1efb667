// What readers share: a `Device` on the visit's link, and the handling of replies that fail.

import { retry, StepwireError } from "../../common/index.js";
import { type Protocol, withoutResendAdvice } from "../../language/index.js";
import { Device, type DeviceOptions } from "../device.js";
import { NameFit, nameFit } from "../device-names.js";
import { type Connect, startingWith } from "../link.js";
import type { Reader, Reading, Visit } from "./reader.js";

const RETRY_AT_ONCE = { retries: 2, firstPauseMs: 0, maxPauseMs: 0 };

/** After these errors the device is still connected, and can be asked again. Any other error ends the visit. */
const BAD_REPLY_CODES = [
  "INCOMPLETE_REPLY",
  "CORRUPT_REPLY",
  "BAD_CHECKSUM",
  "BAD_VALUE",
  "OUT_OF_RANGE",
  "FRAME_TOO_SHORT",
  "WRONG_LENGTH",
  "DEVICE_ERROR",
];

export function isBadReply(error: unknown): error is StepwireError {
  return error instanceof StepwireError && BAD_REPLY_CODES.includes(error.code);
}

/** Whether a request got no answer, on a link that is still open. */
export function isUnanswered(error: unknown, device: Device): boolean {
  return error instanceof StepwireError && error.code === "TIMEOUT" && device.state === "connected";
}

/** Whether the device with this advertised name is a model that must be bonded. */
export function needsBond({ bondNames = [] }: Pick<Reader, "bondNames">, name: string | undefined): boolean {
  return bondNames.some((text) => nameFit(name, text) !== NameFit.none);
}

/** Gives the visit's link first, and new links after that. */
export function connectOn(visit: Visit): Connect {
  return startingWith(visit.link, (signal) => visit.reconnect(signal ?? visit.signal));
}

/** The caller closes the device. A command connects again if the device has hung up, but a listener ends. */
export function deviceOn(protocol: Protocol, visit: Visit, options: Pick<DeviceOptions, "onConnect"> = {}): Device {
  return new Device(protocol, connectOn(visit), { ...options, reconnect: false });
}

/** For what a visit can do without, such as the battery. It still throws a cancellation and `exceptCode`. */
export function ignoreFailure<T>(work: Promise<T>, signal: AbortSignal, exceptCode?: string): Promise<T | undefined> {
  return work.catch((error: unknown) => {
    if (error instanceof StepwireError && error.code !== exceptCode && !signal.aborted) return undefined;
    throw error;
  });
}

/**
 * Requests a part of the history until it arrives whole, three times at most, and yields a problem for each reply that
 * was discarded, unless `isQuiet`. `what` starts those messages, as in "Yesterday".
 */
export async function* requestWhole<T>(
  what: string,
  request: () => Promise<T>,
  signal: AbortSignal,
  isQuiet = false,
): AsyncGenerator<Reading, T> {
  const explain = (outcome: string, cause: StepwireError): StepwireError =>
    new StepwireError(cause.code, `${what} ${outcome}. ${withoutResendAdvice(cause)}`, { cause });
  const problems: Reading[] = [];
  const onRetry = (cause: StepwireError): void =>
    void problems.push({ kind: "problem", error: explain("is being read again", cause) });
  const outcome = retry(request, { ...RETRY_AT_ONCE, signal, shouldRetry: isBadReply, onRetry });
  await outcome.catch(() => {});
  if (!isQuiet) yield* problems;
  return outcome.catch((cause: unknown) => {
    throw isBadReply(cause) ? explain("could not be read, and none of it was stored", cause) : cause;
  });
}

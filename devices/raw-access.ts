// Reads, writes and subscriptions with no protocol file.

import { quote, StepwireError, withDeadline } from "../common/index.js";
import type { Channel } from "../language/index.js";
import { shortUuid } from "./gatt.js";
import type { GattService, Link, OnData } from "./link.js";

const CALL_TIMEOUT_MS = 30_000;
/** Generic Access and Generic Attribute. Every device has them, and its Bluetooth stack serves them. */
const GENERIC_SERVICES = ["1800", "1801"];
/** The properties that allow each operation. */
const PROPERTIES = { read: /^read$/, write: /^write/, subscribe: /^(notify|indicate)$/ };

type Operation = keyof typeof PROPERTIES;

export function isGenericService({ uuid }: GattService): boolean {
  return GENERIC_SERVICES.includes(shortUuid(uuid));
}

export function characteristicsFor(operation: Operation, service: GattService): GattService["characteristics"] {
  return service.characteristics.filter(({ properties }) =>
    properties.some((each) => PROPERTIES[operation].test(each)),
  );
}

/**
 * `name` is `[SERVICE/]CHARACTERISTIC`, where each part is a UUID or the start of one. It may be left out if only one
 * characteristic allows the operation. A link with no services is a socket, which has only one channel.
 */
export function findChannel(link: Link, operation: Operation, name: string | undefined): Channel {
  if (!link.services?.length) return { kind: link.stream ? "tcp" : "udp" };
  const digitsOf = (uuid: string): string => uuid.toLowerCase().replace(/^0x|-/g, "");
  const matches = (uuid: string, start = ""): boolean =>
    [uuid, shortUuid(uuid)].some((form) => digitsOf(form).startsWith(digitsOf(start)));
  const [characteristic, service] = name?.split("/").reverse() ?? [];
  const allowed = link.services
    .filter((each) => name !== undefined || !isGenericService(each))
    .flatMap((each) =>
      characteristicsFor(operation, each).map(({ uuid }) => ({
        kind: "ble" as const,
        service: each.uuid,
        characteristic: uuid,
      })),
    );
  const found = allowed.filter(
    (each) => matches(each.characteristic, characteristic) && matches(each.service, service),
  );
  if (found.length === 1) return found[0] as Channel;
  const choices = (found.length > 0 ? found : allowed)
    .map((each) => `\n  ${shortUuid(each.service)}/${shortUuid(each.characteristic)}`)
    .join("");
  if (found.length > 1) throw new StepwireError("USAGE", `Several characteristics match. Name one:${choices}`);
  const problem = `No characteristic${name === undefined ? "" : ` ${quote(name)}`} allows "${operation}".`;
  throw new StepwireError("CHANNEL_NOT_FOUND", `${problem}${choices && ` These do:${choices}`}`);
}

/** A link's three calls, each with a deadline, and each cancelled by the same signal. */
export function rawAccess(link: Link, cancel: AbortSignal) {
  const call = <T>(what: string, operation: (signal: AbortSignal) => Promise<T>): Promise<T> =>
    withDeadline({ what, timeoutMs: CALL_TIMEOUT_MS, signal: cancel }, operation);
  return {
    read: (channel: Channel) => call("Reading", (signal) => link.read(channel, { signal })),
    write: (channel: Channel, bytes: Uint8Array, withResponse: boolean) =>
      call("Writing", (signal) => link.write(channel, bytes, { withResponse, signal })),
    subscribe: (channel: Channel, onData: OnData) =>
      call("Subscribing", (signal) => link.subscribe(channel, onData, { signal })),
  };
}

import {
  abortError,
  failWithoutField,
  invalidArgument,
  linkError,
  requireDuration,
  requireInteger,
  StepwireError,
  unlessAborted,
  withDeadline,
} from "../../common/index.js";
import type { Link } from "../../devices/index.js";
import { disposable, fullUuid, LONG_WRITE_BYTES_MAX, servicesOf, startingWith } from "../../devices/internal.js";
import { modelOf, type Protocol, type ProtocolTypes, type Untyped } from "../../language/index.js";
import type { Bluetooth, BluetoothDevice, Filter } from "./api.js";
import { connectTo, hasName } from "./connect.js";

export const DEFAULT_WRITE_BYTES = 20;

export interface RequestLinkOptions<T extends ProtocolTypes<T> = Untyped> {
  /** Gives the services that the page may use, and the names and services of the devices that are offered. */
  readonly protocol?: Protocol<T> | undefined;
  /** Further services. A page can reach only those that it names beforehand. */
  readonly services?: readonly string[] | undefined;
  /** Offer the devices whose name begins with this, whatever the protocol says. "" offers all. */
  readonly namePrefix?: string | undefined;
  /** 20 by default, because a browser does not report the MTU. */
  readonly maxWriteBytes?: number | undefined;
  /** For connecting, once a device has been chosen: 30,000 by default. */
  readonly timeoutMs?: number | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface WebLink extends Link, AsyncDisposable {
  readonly name: string | undefined;
  /** Pass this to a `Device`. The first call gives this link. Later calls reconnect without showing the chooser. */
  readonly connect: (signal?: AbortSignal) => Promise<Link>;
}

function chooserError(error: unknown): StepwireError {
  if (hasName(error, "SecurityError")) {
    const message = `The browser refused (${error.message}). Call requestLink from a click, on a page that is allowed Bluetooth.`;
    return new StepwireError("BLUETOOTH_DENIED", message, { cause: error });
  }
  if (!hasName(error, "NotFoundError")) return linkError(error, "Choosing a device");
  if (/cancel/i.test(error.message)) return new StepwireError("ABORTED", "No device was chosen.", { cause: error });
  const message = `The browser cannot use Bluetooth (${error.message}). Turn it on, and allow the browser to use it.`;
  return new StepwireError("BLUETOOTH_NO_ADAPTER", message, { cause: error });
}

function requireBluetooth(): Bluetooth {
  const bluetooth = (globalThis.navigator as { bluetooth?: Bluetooth } | undefined)?.bluetooth;
  if (bluetooth === undefined) {
    const message =
      "This browser has no Web Bluetooth here. Use Chrome or Edge, on a page served by HTTPS or from localhost.";
    throw new StepwireError("UNSUPPORTED", message);
  }
  return bluetooth;
}

/** Shows the chooser, and does not connect. With no filter, it offers every device. */
export function chooseDevice(
  filters: readonly Filter[],
  optionalServices: readonly string[],
): Promise<BluetoothDevice> {
  const offered = filters.length > 0 ? { filters } : { acceptAllDevices: true };
  return requireBluetooth()
    .requestDevice({ ...offered, optionalServices })
    .catch((error) => Promise.reject(chooserError(error)));
}

function choose<T extends ProtocolTypes<T>>(options: RequestLinkOptions<T>): Promise<BluetoothDevice> {
  const { protocol, services = [], namePrefix } = options;
  requireBluetooth();
  const named = protocol ? servicesOf(modelOf(protocol)).map(({ uuid }) => uuid) : [];
  const optionalServices = [...new Set([...named, ...services].filter(Boolean).map(fullUuid))];
  if (optionalServices.length === 0) {
    throw invalidArgument(
      'A page can reach only the services that it names. Give "services", or a protocol whose commands have a "service".',
    );
  }
  const byName = (prefixes: readonly string[]): Filter[] =>
    prefixes.filter(Boolean).map((namePrefix) => ({ namePrefix }));
  const filters =
    namePrefix === undefined
      ? [...byName(protocol?.deviceNames ?? []), ...optionalServices.map((uuid) => ({ services: [uuid] }))]
      : byName([namePrefix]);
  return chooseDevice(filters, optionalServices);
}

/**
 * Shows the browser's chooser, and connects to the device that is picked. It must be called from a click.
 *
 * @example
 * button.onclick = async () => {
 *   const ring = new Device(protocol, (await requestLink({ protocol })).connect);
 * };
 */
export async function requestLink<T extends ProtocolTypes<T> = Untyped>(
  options: RequestLinkOptions<T>,
): Promise<WebLink> {
  const { maxWriteBytes = DEFAULT_WRITE_BYTES, timeoutMs = 30_000, signal } = options ?? {};
  requireDuration("timeoutMs", timeoutMs);
  requireInteger("maxWriteBytes", maxWriteBytes, 1, LONG_WRITE_BYTES_MAX, failWithoutField);
  if (signal?.aborted) throw abortError(signal, "Choosing a device");
  const device = await unlessAborted(choose(options ?? {}), signal, "Choosing a device");
  const open = (signal: AbortSignal | undefined): Promise<Link> =>
    withDeadline({ what: "Connecting", timeoutMs, signal, discard: (late: Link) => late.close() }, (opening) =>
      connectTo(device, maxWriteBytes, opening),
    );
  const first = await open(signal);
  return Object.assign(disposable(first), { name: device.name, connect: startingWith(first, open) });
}

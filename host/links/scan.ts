import { requireDuration, requireSignal } from "../../common/index.js";
import { AsyncBuffer, fullUuid } from "../../devices/internal.js";
import { SERVICE as METAWEAR_SERVICE } from "../../devices/metawear/internal.js";
import type { Protocol } from "../../language/index.js";
import { bundledNames, loadProtocol, METAWEAR } from "../protocol-files.js";
import { linkNameOf, parseSelector } from "./ble/find.js";
import type { Advertisement } from "./ble/messages.js";
import { Radio } from "./ble/radio.js";

export interface ScanOptions {
  /** The same as the text after `ble:`: a name, the start of one, or an address. */
  readonly match?: string | undefined;
  /** Only devices that advertise this service. */
  readonly service?: string | undefined;
  /** The loop ends after this long: 10,000 by default. */
  readonly durationMs?: number | undefined;
  /** Protocols to match besides the bundled ones. The keys are the names to use in a found device's `protocols`. */
  readonly protocols?: Readonly<Record<string, Pick<Protocol, "deviceNames">>> | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface FoundDevice {
  /** For `openLink`. */
  readonly link: string;
  readonly name: string | undefined;
  /** In dBm. Undefined if the adapter does not know it. */
  readonly rssi: number | undefined;
  readonly connectable: boolean;
  /** The services that it advertises. A device usually has more. */
  readonly services: readonly string[];
  /** The protocol files with a `deviceNames` entry that its name contains, and "metawear" for such a board. */
  readonly protocols: readonly string[];
}

/**
 * The BLE devices in range. Each is yielded once, and again if its name arrives later than its address.
 *
 * @example
 * for await (const { link, name, protocols } of scan({ durationMs: 5000 })) console.log(link, name, protocols);
 */
export async function* scan(options: ScanOptions = {}): AsyncGenerator<FoundDevice, void, undefined> {
  const { match, service, durationMs = 10_000, signal } = options;
  requireDuration("durationMs", durationMs);
  requireSignal(signal);
  const selector = match === undefined ? undefined : parseSelector(match);
  const uuid = service === undefined ? undefined : fullUuid(service);
  const bundled = Object.fromEntries(bundledNames().map((name) => [name, loadProtocol(name)]));
  const files = Object.entries({ ...bundled, ...options.protocols });
  const yieldedNames = new Map<string, string | undefined>();

  const onAdvertisement = (advertisement: Advertisement): void => {
    const { id, name, rssi, connectable, services } = advertisement;
    if (selector?.fits(advertisement) === false || (uuid !== undefined && !services.includes(uuid))) return;
    if (yieldedNames.has(id) && (name === undefined || yieldedNames.get(id) !== undefined)) return;
    yieldedNames.set(id, name);
    const protocols = files.flatMap(([file, { deviceNames }]) =>
      deviceNames.some((part) => name?.includes(part)) ? file : [],
    );
    // A MetaWear board is recognised by its service, because its name can be changed.
    if (services.includes(METAWEAR_SERVICE)) protocols.push(METAWEAR);
    found.put({ link: linkNameOf(advertisement), name, rssi, connectable, services, protocols });
  };

  const radio = await Radio.acquire(signal);
  const found = new AsyncBuffer<FoundDevice>({ buffer: 65_536 }, () => {
    clearTimeout(timer);
    stopScan();
    return radio.release();
  });
  const timer = setTimeout(() => found.end(), durationMs);
  const stopScan = radio.scan({ onAdvertisement, onFailure: (error) => found.fail(error) });
  found.abortOn(signal, "The scan");
  try {
    yield* found;
  } finally {
    await found.return();
  }
}

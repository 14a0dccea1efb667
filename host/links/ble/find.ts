// Finds the BLE device that a link's name refers to.

import { abortError, onAbort, quote, StepwireError } from "../../../common/index.js";
import { fullUuid } from "../../../devices/internal.js";
import type { Advertisement } from "./messages.js";
import type { Radio } from "./radio.js";

/** How long to keep scanning for another match after the first device that fits a name. */
const EXTRA_SCAN_MS = 2000;
const TICK_MS = 100;

export interface Selector {
  /** Whether at most one device can fit. */
  readonly unique: boolean;
  fits(advertisement: Advertisement): boolean;
}

export interface Candidate {
  readonly link: string;
  readonly name: string | undefined;
  readonly rssi: number | undefined;
}

/** Uses the id on macOS, which does not always show addresses. Its ids are longer than an address. */
export function linkNameOf({ id, address }: Advertisement): string {
  return `ble:${address !== undefined && id.length <= address.length ? address : id}`;
}

/** An address or a platform's id, `service=UUID`, or else a name or the start of one. */
export function parseSelector(text: string): Selector {
  const plain = (address = ""): string => address.toLowerCase().replace(/[:-]/g, "");
  if (text.startsWith("service=")) {
    const uuid = fullUuid(text.slice("service=".length));
    return { unique: false, fits: ({ services }) => services.includes(uuid) };
  }
  const named = ({ name }: Advertisement): boolean => name?.toLowerCase().startsWith(text.toLowerCase()) === true;
  if (!/^([0-9a-f]{12}|[0-9a-f]{32})$/.test(plain(text))) return { unique: false, fits: named };
  // Some devices are named by a serial number, which looks like an address.
  const fits = ({ id, address, name }: Advertisement): boolean =>
    plain(id) === plain(text) || plain(address) === plain(text) || name === text;
  return { unique: true, fits };
}

function ambiguousError(target: string, found: readonly Advertisement[]): StepwireError {
  const candidates: Candidate[] = found
    .map((each) => ({ link: linkNameOf(each), name: each.name, rssi: each.rssi }))
    .sort((a, b) => (b.rssi ?? -128) - (a.rssi ?? -128));
  const lines = candidates.map(
    ({ link, name, rssi }) => `\n  ${link}  ${quote(name ?? "")}${rssi === undefined ? "" : `  ${rssi} dBm`}`,
  );
  const message = `${quote(target)} fits ${found.length} devices. Use the link of one:${lines.join("")}`;
  return new StepwireError("AMBIGUOUS_DEVICE", message, { actual: candidates });
}

/** Scans for the one device that fits. An exact name wins over names that only begin with the target. */
export async function findDevice(
  radio: Radio,
  target: string,
  timeoutMs: number,
  signal: AbortSignal,
): Promise<Advertisement> {
  const { unique, fits } = parseSelector(target);
  const found = new Map<string, Advertisement>();
  const stops: (() => void)[] = [];
  await new Promise<void>((resolve, reject) => {
    let scannedSinceFirstMs = 0;
    const timer = setTimeout(resolve, timeoutMs);
    const ticker = setInterval(() => {
      if (found.size > 0 && radio.connecting === 0) scannedSinceFirstMs += TICK_MS;
      if (scannedSinceFirstMs >= EXTRA_SCAN_MS) resolve();
    }, TICK_MS);
    const onAdvertisement = (advertisement: Advertisement): void => {
      if (!advertisement.connectable || !fits(advertisement)) return;
      found.set(advertisement.id, advertisement);
      if (unique) resolve();
    };
    stops.push(
      () => clearTimeout(timer),
      () => clearInterval(ticker),
      radio.scan({ onAdvertisement, onFailure: reject }),
      onAbort(signal, (aborted) => reject(abortError(aborted, "Scanning"))),
    );
  }).finally(() => {
    for (const stop of stops) stop();
  });
  const exact = [...found.values()].filter(({ name }) => name === target);
  const best = exact.length > 0 ? exact : [...found.values()];
  if (best.length > 1) throw ambiguousError(target, best);
  if (best[0] !== undefined) return best[0];
  const message = `No device that fits ${quote(target)} advertised within ${(timeoutMs / 1000).toFixed(1)} s. Wake it, close any app that is connected to it, or run "stepwire scan".`;
  throw new StepwireError("DEVICE_NOT_FOUND", message);
}

// Finds the BLE device that a link's name refers to.

import { abortError, onAbort, quote, StepwireError } from "../../../common/index.js";
import { fullUuid, NameFit, nameFit } from "../../../devices/internal.js";
import type { Advertisement, KnownDevice } from "./messages.js";
import type { Radio } from "./radio.js";

/** How long to keep scanning for another match after the first device that fits a name. */
const EXTRA_SCAN_MS = 2000;
/** The wait while only a later word of a name fits. A device whose name begins with the text may advertise seldom. */
const LATER_WORD_SCAN_MS = 4000;
const TICK_MS = 100;
/** Below any RSSI that an adapter reports. */
const NO_SIGNAL_DBM = -128;

export interface Selector {
  /** Whether at most one device can fit. */
  readonly unique: boolean;
  /** A `NameFit`. An address or a service fits as a whole name does, or not at all. */
  fitOf(device: KnownDevice): number;
}

interface Heard {
  readonly rssi?: number | undefined;
}

export interface Candidate extends Heard {
  readonly link: string;
  readonly name: string | undefined;
}

export function strongestFirst(a: Heard, b: Heard): number {
  return (b.rssi ?? NO_SIGNAL_DBM) - (a.rssi ?? NO_SIGNAL_DBM);
}

/** Empty if the strength is not known. */
export function signalText({ rssi }: Heard): string {
  return rssi === undefined ? "" : `${rssi} dBm`;
}

/** One line in a list of devices to choose from. */
export function describeCandidate(candidate: Candidate): string {
  return `${candidate.name ?? "(no name)"}  ${candidate.link}  ${signalText(candidate)}`.trimEnd();
}

/** Uses the id on macOS, which does not always show addresses. Its ids are longer than an address. */
export function linkNameOf({ id, address }: KnownDevice): string {
  return `ble:${address !== undefined && id.length <= address.length ? address : id}`;
}

/** An address or a platform's id, `service=UUID`, or else a text that `nameFit` compares with the name. */
export function parseSelector(text: string): Selector {
  const plain = (address = ""): string => address.toLowerCase().replace(/[:-]/g, "");
  if (text.startsWith("service=")) {
    const uuid = fullUuid(text.slice("service=".length));
    return { unique: false, fitOf: ({ services }) => (services.includes(uuid) ? NameFit.whole : NameFit.none) };
  }
  if (!/^([0-9a-f]{12}|[0-9a-f]{32})$/.test(plain(text)))
    return { unique: false, fitOf: ({ name }) => nameFit(name, text) };
  // Some devices are named by a serial number, which looks like an address.
  const fitOf = ({ id, address, name }: KnownDevice): number =>
    plain(id) === plain(text) || plain(address) === plain(text) || name === text ? NameFit.whole : NameFit.none;
  return { unique: true, fitOf };
}

function ambiguousError(target: string, found: readonly (KnownDevice & Heard)[]): StepwireError {
  const candidates: Candidate[] = found
    .map((each) => ({ link: linkNameOf(each), name: each.name, rssi: each.rssi }))
    .sort(strongestFirst);
  const lines = candidates.map((each) => `\n  ${each.link}  ${quote(each.name ?? "")}  ${signalText(each)}`.trimEnd());
  const message = `${quote(target)} fits ${found.length} devices. Use the link of one:${lines.join("")}`;
  return new StepwireError("AMBIGUOUS_DEVICE", message, { actual: candidates });
}

/** The device that fits best, if any fits. Throws if several fit equally well. */
export function chooseDevice<T extends KnownDevice & Heard>(target: string, devices: readonly T[]): T | undefined {
  const { fitOf } = parseSelector(target);
  const bestFit = Math.max(NameFit.laterWord, ...devices.map(fitOf));
  const best = devices.filter((device) => fitOf(device) === bestFit);
  if (best.length > 1) throw ambiguousError(target, best);
  return best[0];
}

/** Scans for the one device that fits best. */
export async function findDevice(
  radio: Radio,
  target: string,
  timeoutMs: number,
  signal: AbortSignal,
): Promise<Advertisement> {
  const { unique, fitOf } = parseSelector(target);
  const found = new Map<string, Advertisement>();
  const stops: (() => void)[] = [];
  await new Promise<void>((resolve, reject) => {
    let scannedSinceFirstMs = 0;
    let waitMs = LATER_WORD_SCAN_MS;
    const timer = setTimeout(resolve, timeoutMs);
    const ticker = setInterval(() => {
      if (found.size > 0 && radio.connecting === 0) scannedSinceFirstMs += TICK_MS;
      if (scannedSinceFirstMs >= waitMs) resolve();
    }, TICK_MS);
    const onAdvertisement = (advertisement: Advertisement): void => {
      const fit = fitOf(advertisement);
      if (!advertisement.connectable || fit === NameFit.none) return;
      if (fit > NameFit.laterWord && waitMs === LATER_WORD_SCAN_MS) [waitMs, scannedSinceFirstMs] = [EXTRA_SCAN_MS, 0];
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
  const best = chooseDevice(target, [...found.values()]);
  if (best !== undefined) return best;
  const message = `No device that fits ${quote(target)} advertised within ${(timeoutMs / 1000).toFixed(1)} s. Wake it, close any app that is connected to it, or run "stepwire scan".`;
  throw new StepwireError("DEVICE_NOT_FOUND", message);
}

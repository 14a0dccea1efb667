// Access to the private state of noble's HCI back end (Linux), and workarounds for its bugs. Only this file and
// hci-link.ts touch noble's private members. With any other back end, these functions do nothing.

import type { EventEmitter } from "node:events";
import { constants } from "node:os";
import type { HciSocket, Noble, Peripheral } from "./api.js";
import { isExclusive } from "./errors.js";

const NO_BYTES = Buffer.alloc(0);
// The event types of advertising reports, from Bluetooth Core, Vol 4, Part E, 7.7.65.2 and 7.7.65.13.
const LEGACY_SCAN_RESPONSE = 0x04;
const ExtendedBit = { scanResponse: 0x08, moreToCome: 0x20 };
const EXTENDED_DATA_BYTES_MAX = 1650;

export interface Hci extends EventEmitter {
  /** Packets that wait for room in the controller, and how many packets the controller holds for each link. */
  readonly _aclQueue: readonly { readonly handle: number }[];
  readonly _aclConnections: ReadonlyMap<number, { readonly pending: number }>;
  readonly _socket: HciSocket;
  flushAcl(): Promise<void>;
  reset(): void;
  connUpdateLe(handle: number, minMs: number, maxMs: number, latency: number, timeoutMs: number): void;
  setScanEnabled(enabled: boolean, filterDuplicates: boolean): void;
}

export interface Gatt {
  readonly _aclStream: EventEmitter & { readonly _handle: number; encrypt(): void };
  readonly _currentCommand: unknown;
  _commandQueue: { readonly buffer: Buffer }[];
  _mtu: number;
  _security: string;
  readonly onAclStreamEncryptBinded: (encrypted: number) => void;
}

interface Gap {
  /** Only an extended report has `txPower`. */
  parseServices(
    address: string,
    bytes: Buffer,
    seen: boolean,
    type: number,
    txPower?: number,
  ): Peripheral["advertisement"];
}

interface Bindings {
  readonly _hci: Hci;
  readonly _gatts: Readonly<Record<string, Gatt | undefined>>;
  readonly _gap: Gap;
  _pendingConnectionUuid: string | null;
  /** Only @stoprocent/noble has these. */
  _cancelledConnectionUuid?: string | null;
  _isScanning?: boolean;
  _isScanningStarted?: boolean;
}

function bindingsOf(noble: Noble): Partial<Bindings> | undefined {
  return (noble as { _bindings?: Partial<Bindings> })._bindings;
}

export function hciBindings(noble: Noble): Bindings | undefined {
  const bindings = bindingsOf(noble);
  return bindings?._hci?._aclConnections && bindings._gatts ? (bindings as Bindings) : undefined;
}

/** noble throws an uncaught error if a packet is queued just as its link ends. That packet is gone, so flush the rest. */
function surviveLatePackets(hci: Hci): void {
  const flush = hci.flushAcl.bind(hci);
  hci.flushAcl = () => flush().catch(() => (hci._aclQueue.length > 0 ? hci.flushAcl() : undefined));
}

/** Call this before noble starts. `isShared` says that the adapter is the kernel's, so other programs may be using it. */
export function prepareHci(noble: Noble, { isShared }: { readonly isShared: boolean }): void {
  const prepare = (hci: Hci): void => {
    surviveLatePackets(hci);
    // The prebuilt addon's errors have no code, so noble would not notice that it is refused, and would wait for ever.
    hci._socket.prependListener("error", (error: NodeJS.ErrnoException) => {
      if (error.errno === constants.errno.EPERM) error.code = "EPERM";
    });
    // @stoprocent/noble resets the controller when it starts, and before its first connection. That would cut every
    // other program's connections, such as a keyboard's or a running agent's, and the kernel would not know.
    if (isShared && !isExclusive()) hci.reset = () => void hci.emit("reset");
  };
  const bindings = bindingsOf(noble);
  if (bindings?._hci) prepare(bindings._hci);
  // @stoprocent/noble creates this object and uses it in one call.
  if (bindings?._hci !== null) return;
  Object.defineProperty(bindings, "_hci", {
    set(hci: Hci) {
      Object.defineProperty(bindings, "_hci", { value: hci });
      prepare(hci);
    },
  });
}

/** Adds `packets` to each of noble's advertisements. It also joins the fragments of a long one, which noble does not. */
export function keepAdvertisingPackets(noble: Noble): void {
  const gap = hciBindings(noble)?._gap;
  if (gap === undefined) return;
  const parse = gap.parseServices.bind(gap);
  const unfinished = new Map<string, Buffer>();
  gap.parseServices = (address, fragment, seen, type, txPower) => {
    const isExtended = txPower !== undefined;
    const bytes = Buffer.concat([unfinished.get(address) ?? NO_BYTES, fragment]);
    unfinished.delete(address);
    if (isExtended && type & ExtendedBit.moreToCome) {
      unfinished.set(address, bytes.subarray(0, EXTENDED_DATA_BYTES_MAX));
      return parse(address, NO_BYTES, seen, type, txPower);
    }
    let parsed: Peripheral["advertisement"];
    try {
      parsed = parse(address, bytes, seen, type, txPower);
    } catch {
      // noble throws on some malformed fields, and in an extended report nothing catches that.
      parsed = parse(address, NO_BYTES, seen, type, txPower);
    }
    const isResponse = isExtended ? type & ExtendedBit.scanResponse : type === LEGACY_SCAN_RESPONSE;
    const before = parsed.packets ?? { advertisement: NO_BYTES, scanResponse: NO_BYTES };
    parsed.packets = isResponse ? { ...before, scanResponse: bytes } : { ...before, advertisement: bytes };
    return parsed;
  };
}

/** Once the adapter has refused to start or to stop a scan, @stoprocent/noble would never scan again. */
export function noteScanStopped(noble: Noble): void {
  const bindings = hciBindings(noble);
  if (bindings) Object.assign(bindings, { _isScanning: false, _isScanningStarted: false });
}

/** If the kernel gave up an attempt without an event, noble would wait for that event before any other connection. */
export function noteConnectCancelled(noble: Noble): void {
  const bindings = hciBindings(noble);
  if (bindings) Object.assign(bindings, { _pendingConnectionUuid: null, _cancelledConnectionUuid: null });
}

/** noble reports that a scan has started even if the adapter refused it. */
export function watchScanStatus(noble: Noble, onStatus: (status: number) => void): void {
  const hci = hciBindings(noble)?._hci;
  if (hci === undefined) return;
  const asked: boolean[] = [];
  const setScanEnabled = hci.setScanEnabled.bind(hci);
  hci.setScanEnabled = (enabled, filterDuplicates) => {
    asked.push(enabled);
    setScanEnabled(enabled, filterDuplicates);
  };
  hci.on("leScanEnableSet", (status: number) => asked.shift() && onStatus(status));
}

/** noble keeps every address that it has seen, and phones take a new one every few minutes. */
export function forget(noble: Noble, id: string, address: string): void {
  const bindings = hciBindings(noble);
  if (bindings === undefined) return;
  const tablesOf = (owner: object, names: string[]): unknown[] => names.map((name) => Reflect.get(owner, name));
  const tables = [
    ...tablesOf(noble, ["_peripherals", "_services", "_characteristics", "_descriptors"]),
    ...tablesOf(noble, ["_discoveredPeripheralUUids", "_discoveredPeripherals"]),
    ...tablesOf(bindings, ["_addresses", "_addresseTypes", "_connectable", "scannable"]),
    ...tablesOf(bindings._gap, ["_discoveries"]),
  ];
  for (const table of tables) {
    for (const key of [id, address]) {
      if (table instanceof Map || table instanceof Set) table.delete(key);
      else if (table instanceof Object) Reflect.deleteProperty(table, key);
    }
  }
}

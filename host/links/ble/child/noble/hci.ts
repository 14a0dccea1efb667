// Access to the private state of noble's HCI back end (Linux), and workarounds for its bugs. Only this file and
// hci-link.ts touch noble's private members. With any other back end, these functions do nothing.

import type { EventEmitter } from "node:events";
import type { Noble } from "./api.js";

export interface Hci extends EventEmitter {
  /** Packets that wait for room in the controller, and how many packets the controller holds for each link. */
  readonly _aclQueue: readonly { readonly handle: number }[];
  readonly _aclConnections: ReadonlyMap<number, { readonly pending: number }>;
  flushAcl(): Promise<void>;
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

interface Bindings {
  readonly _hci: Hci;
  readonly _gatts: Readonly<Record<string, Gatt | undefined>>;
  readonly _gap: object;
}

export function hciBindings(noble: Noble): Bindings | undefined {
  const bindings = (noble as { _bindings?: Partial<Bindings> })._bindings;
  return bindings?._hci?._aclConnections && bindings._gatts ? (bindings as Bindings) : undefined;
}

/** noble throws an uncaught error if a packet is queued just as its link ends. That packet is gone, so flush the rest. */
export function surviveLatePackets(noble: Noble): void {
  const hci = hciBindings(noble)?._hci;
  if (hci === undefined) return;
  const flush = hci.flushAcl.bind(hci);
  hci.flushAcl = () => flush().catch(() => (hci._aclQueue.length > 0 ? hci.flushAcl() : undefined));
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

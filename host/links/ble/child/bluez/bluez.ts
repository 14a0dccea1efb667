// BlueZ's objects and their properties, kept up to date from its signals, and the calls to those objects.

import type { Message } from "@jellybrick/dbus-next";
import { abortError, onAbort, withDeadline } from "../../../../../common/index.js";
import { Bus, type Call, DAEMON } from "./bus.js";
import { frozenError, generalError, isNamed, notRunningError, stoppedError } from "./errors.js";

export const BLUEZ = "org.bluez";
const PROPERTIES = "org.freedesktop.DBus.Properties";
const LIST_TIMEOUT_MS = 10_000;

/** The interfaces that we use, with their properties. BlueZ leaves out a property that has no value. */
interface Interfaces {
  Adapter1: { Powered: boolean; Roles: readonly string[] };
  AgentManager1: object;
  Device1: {
    Address: string;
    Name: string;
    /** Only a device with classic Bluetooth has one. */
    Class: number;
    RSSI: number;
    UUIDs: readonly string[];
    ManufacturerData: Readonly<Record<number, Uint8Array>>;
    ServiceData: Readonly<Record<string, Uint8Array>>;
    Connected: boolean;
    ServicesResolved: boolean;
    Paired: boolean;
    /** Older versions have only `Paired`. */
    Bonded: boolean;
    Blocked: boolean;
  };
  Battery1: { Percentage: number };
  GattService1: { UUID: string };
  GattCharacteristic1: { UUID: string; Flags: readonly string[]; Value: Uint8Array; Notifying: boolean };
  GattDescriptor1: { UUID: string };
}

export type Kind = keyof Interfaces;
export type Properties<K extends Kind> = Partial<Interfaces[K]>;
type Values = Record<string, unknown>;

/** `values` has only the properties that the signal carried. */
export type Change = {
  [K in Kind]: {
    readonly event: "added" | "changed" | "removed";
    readonly path: string;
    readonly kind: K;
    readonly values: Properties<K>;
  };
}[Kind];

export type Arguments = Pick<Call, "signature" | "body" | "onReply">;

export function callOf(path: string, kind: Kind, member: string, args: Arguments = {}): Call {
  return { destination: BLUEZ, path, interface: `${BLUEZ}.${kind}`, member, ...args };
}

export class Bluez {
  private readonly stopping = new AbortController();
  /** Aborted when bluetoothd or the bus has gone, with an error that says which. */
  readonly stopped = this.stopping.signal;
  /** The name of bluetoothd's connection to the bus. It is different after each restart. */
  owner = "";
  /** Differs for each run of bluetoothd, also across restarts of the bus. */
  runId = "";
  /** By the interface's full name, and then by path. */
  private readonly objects = new Map<string, Map<string, Values>>();
  private readonly watchers = new Set<(change: Change) => void>();

  static async open(): Promise<Bluez> {
    const bluez = new Bluez(await Bus.open());
    const list = (): Promise<void> =>
      bluez.list().catch((error: unknown) => {
        throw isNamed(error, "NameHasNoOwner") ? notRunningError() : generalError(error);
      });
    await withDeadline({ what: "Asking bluetoothd", timeoutMs: LIST_TIMEOUT_MS }, list).catch((error) => {
      bluez.bus.close();
      throw error.code === "TIMEOUT" ? frozenError() : error;
    });
    return bluez;
  }

  private constructor(readonly bus: Bus) {
    bus.onSignal = (signal, body) => this.receive(signal, body);
    onAbort(bus.closed, ({ reason }) => this.stopping.abort(reason));
  }

  get<K extends Kind>(path: string, kind: K): Properties<K> | undefined {
    return this.table(`${BLUEZ}.${kind}`).get(path) as Properties<K> | undefined;
  }

  /** The objects below a path, in the order of their paths. For GATT, that is the order of their handles. */
  below<K extends Kind>(parent: string, kind: K): [path: string, properties: Properties<K>][] {
    const found = [...this.table(`${BLUEZ}.${kind}`)].filter(([path]) => path.startsWith(`${parent}/`));
    return found.sort(([a], [b]) => (a < b ? -1 : 1)) as [string, Properties<K>][];
  }

  /** Returns the function that stops watching. */
  watch(watcher: (change: Change) => void): () => void {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  until(condition: () => boolean, signal: AbortSignal): Promise<void> {
    const stops: (() => void)[] = [];
    return new Promise<void>((resolve, reject) => {
      if (condition()) return resolve();
      stops.push(
        this.watch(() => condition() && resolve()),
        onAbort(signal, (aborted) => reject(abortError(aborted, "Waiting for BlueZ"))),
      );
    }).finally(() => {
      for (const stop of stops) stop();
    });
  }

  /** Rejects with a `BusError` if the error belongs to this call, and otherwise with a `StepwireError`. */
  async call(path: string, kind: Kind, member: string, args?: Arguments): Promise<unknown> {
    return this.send(callOf(path, kind, member, args));
  }

  /** Updates a property. BlueZ first sends every signal that it has held back, so all objects are then up to date. */
  fetch(path: string, kind: Kind, name: string): Promise<unknown> {
    const call = callOf(path, kind, "Get", { signature: "ss", body: [`${BLUEZ}.${kind}`, name] });
    const onReply = ([value]: readonly unknown[]): void => {
      const known = this.table(`${BLUEZ}.${kind}`).get(path)?.[name];
      if (value !== known) this.change(path, `${BLUEZ}.${kind}`, { [name]: value }, []);
    };
    return this.send({ ...call, interface: PROPERTIES, onReply });
  }

  private async send(call: Call): Promise<unknown> {
    const [result] = await this.bus.call(call).catch((error: unknown) => {
      throw generalError(error);
    });
    return result;
  }

  private async list(): Promise<void> {
    await this.bus.askDaemon("AddMatch", `type='signal',sender='${DAEMON}',member='NameOwnerChanged',arg0='${BLUEZ}'`);
    await this.bus.askDaemon("AddMatch", `type='signal',sender='${BLUEZ}'`);
    this.owner = String(await this.bus.askDaemon("GetNameOwner", BLUEZ));
    this.runId = `${await this.bus.askDaemon("GetId")}${this.owner}`;
    await this.bus.call({
      ...{
        destination: BLUEZ,
        path: "/",
        interface: "org.freedesktop.DBus.ObjectManager",
        member: "GetManagedObjects",
      },
      onReply: ([objects]) => {
        this.objects.clear();
        for (const [path, interfaces] of Object.entries(objects as Values)) this.add(path, interfaces);
      },
    });
  }

  private receive({ sender, member, path }: Message, body: readonly unknown[]): void {
    // The second argument is the earlier owner, which is empty when bluetoothd starts.
    if (sender === DAEMON && member === "NameOwnerChanged" && body[1] && body[1] === this.owner) {
      this.stopping.abort(stoppedError());
    }
    // Any program may address a signal to us.
    if (sender !== this.owner) return;
    if (member === "InterfacesAdded") this.add(body[0] as string, body[1]);
    if (member === "InterfacesRemoved") this.remove(body[0] as string, body[1] as string[]);
    if (member === "PropertiesChanged") this.change(path, ...(body as [string, Values, string[]]));
  }

  private add(path: string, interfaces: unknown): void {
    for (const [name, values] of Object.entries(interfaces as Record<string, Values>)) {
      this.table(name).set(path, values);
      this.tell("added", path, name, values);
    }
  }

  private remove(path: string, names: readonly string[]): void {
    for (const name of names) if (this.table(name).delete(path)) this.tell("removed", path, name, {});
  }

  private change(path: string, name: string, values: Values, invalidated: readonly string[]): void {
    const properties = this.table(name).get(path);
    if (properties === undefined) return;
    Object.assign(properties, values);
    for (const property of invalidated) properties[property] = undefined;
    this.tell("changed", path, name, values);
  }

  private tell(event: Change["event"], path: string, name: string, values: Values): void {
    if (!name.startsWith(`${BLUEZ}.`)) return;
    const change = { event, path, kind: name.slice(BLUEZ.length + 1), values } as Change;
    for (const watcher of this.watchers) watcher(change);
  }

  private table(name: string): Map<string, Values> {
    const table = this.objects.get(name) ?? new Map<string, Values>();
    this.objects.set(name, table);
    return table;
  }
}

export function hasBond(device: Properties<"Device1"> | undefined): boolean {
  return device?.Bonded ?? device?.Paired ?? false;
}

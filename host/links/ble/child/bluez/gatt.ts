// Reads, writes and subscriptions on one connection.

import { Variant } from "@jellybrick/dbus-next";
import { sleep, withDeadline } from "../../../../../common/index.js";
import { LONG_WRITE_BYTES_MAX } from "../../../../../devices/internal.js";
import type { Connected } from "../../messages.js";
import type { ConnectionEvents } from "../back-end.js";
import type { Arguments, Bluez, Change } from "./bluez.js";
import { isGone, isInProgress } from "./errors.js";
import { type GattTable, gattTableOf, missingAdvice } from "./gatt-table.js";
import { Notifications } from "./notifications.js";
import { inTurn } from "./turn.js";

const MTU_MIN = 23;
const ATT_HEADER_BYTES = 3;
/** BlueZ accepts any number of writes without response at once. After this many, we wait until the device has them. */
const UNCONFIRMED_WRITES_MAX = 32;
/** If that cannot be found out, packets are spaced by about one connection interval. */
const FALLBACK_PACE_MS = 15;
const BUSY_PAUSE_MS = 50;
const BUSY_RETRIES = 100;
const REDISCOVERY_TIMEOUT_MS = 10_000;
const NO_OPTIONS = { signature: "a{sv}", body: [{}] };

export class Gatt {
  private table: GattTable;
  private keys = new Map<string, string>();
  private readonly notifications: Notifications;
  /** The paths for which our StartNotify has succeeded, or is still running. */
  private readonly started = new Set<string>();
  private unconfirmedWrites = 0;
  private rediscovery: Promise<void> | undefined;

  /** `lose` ends the link, and `signal` is aborted when it has ended. */
  constructor(
    private readonly bluez: Bluez,
    private readonly device: string,
    onData: ConnectionEvents["onData"],
    private readonly lose: (reason: string) => void,
    private readonly signal: AbortSignal,
  ) {
    this.notifications = new Notifications(onData);
    this.table = this.load();
  }

  async describe(): Promise<Connected> {
    const [path] = [...this.table.paths.values()];
    // BlueZ does not signal a change of the MTU, and before 5.62 it does not tell the MTU at all.
    const mtu = path && (await this.bluez.fetch(path, "GattCharacteristic1", "MTU").catch(() => undefined));
    return {
      services: this.table.services,
      maxWriteBytes: Math.min(Math.max(Number(mtu ?? 0), MTU_MIN) - ATT_HEADER_BYTES, LONG_WRITE_BYTES_MAX),
      missingAdvice: missingAdvice(this.bluez, this.device, this.table),
    };
  }

  /** Takes each change of the device's objects. */
  hear({ event, path, kind, values }: Change): void {
    const key = this.keys.get(path);
    if (key === undefined) return;
    if (kind === "Battery1" && values.Percentage !== undefined) {
      this.notifications.receive(key, Uint8Array.of(values.Percentage));
    }
    if (kind !== "GattCharacteristic1") return;
    if (event === "removed") {
      this.started.delete(path);
      this.rediscovery ??= this.rediscover();
    }
    if (event !== "changed") return;
    if (values.Value) this.notifications.receive(key, values.Value);
    if (values.Notifying === false && this.notifications.keys.has(key)) {
      this.startNotify(key).catch(() => this.lose("Another program switched the device's notifications off."));
    }
  }

  async read(key: string): Promise<Uint8Array> {
    if (this.pathOf(key) === this.device) {
      return Uint8Array.of(Number(await this.bluez.fetch(this.device, "Battery1", "Percentage")));
    }
    this.notifications.startRead(key);
    const onReply: Arguments["onReply"] = ([bytes]) => this.notifications.endRead(bytes as Uint8Array);
    try {
      return (await this.request(key, "ReadValue", { ...NO_OPTIONS, onReply })) as Uint8Array;
    } finally {
      this.notifications.endRead();
    }
  }

  async write(key: string, bytes: Uint8Array, withResponse: boolean): Promise<void> {
    if (this.unconfirmedWrites >= UNCONFIRMED_WRITES_MAX) await this.flush();
    const type = new Variant("s", withResponse ? "request" : "command");
    if (!withResponse) this.unconfirmedWrites++;
    await this.request(key, "WriteValue", { signature: "aya{sv}", body: [Buffer.from(bytes), { type }] });
    if (withResponse) this.unconfirmedWrites = 0;
    else if (this.table.cccd === undefined) await sleep(FALLBACK_PACE_MS);
  }

  /** Waits until the device has every write. BlueZ sends a read after them, so any answer to it is the proof. */
  async flush(): Promise<void> {
    const { cccd } = this.table;
    if (this.unconfirmedWrites > 0 && cccd !== undefined) {
      await this.bluez.call(cccd, "GattDescriptor1", "ReadValue", NO_OPTIONS).catch(() => {});
    }
    this.unconfirmedWrites = 0;
  }

  async subscribe(key: string): Promise<void> {
    // Added first, because a device may notify before it confirms the subscription.
    this.notifications.keys.add(key);
    await this.startNotify(key).catch((error: unknown) => {
      this.notifications.keys.delete(key);
      throw error;
    });
  }

  async unsubscribe(key: string): Promise<void> {
    this.notifications.keys.delete(key);
    await this.stopNotify(this.pathOf(key));
  }

  /** BlueZ would keep the subscriptions, and renew them at the next connection before anybody listens. */
  async unsubscribeAll(): Promise<void> {
    this.notifications.endRead();
    this.notifications.keys.clear();
    await Promise.all([...this.started].map((path) => this.stopNotify(path)));
  }

  /**
   * BlueZ signals each notification to everybody, once for each program that has called StartNotify. So while another
   * program has notifications on, we only listen. When it switches them off, `hear` switches them on again.
   */
  private async startNotify(key: string): Promise<void> {
    if (this.pathOf(key) === this.device) return;
    const start = async (path: string): Promise<void> => {
      await this.bluez.fetch(path, "GattCharacteristic1", "Notifying").catch(() => {});
      if (!this.notifications.keys.has(key) || this.bluez.get(path, "GattCharacteristic1")?.Notifying) return;
      this.started.add(path);
      await this.bluez.call(path, "GattCharacteristic1", "StartNotify").catch((error: unknown) => {
        // If another program has acquired the notifications, our StopNotify would end them.
        this.started.delete(path);
        throw error;
      });
    };
    await this.whenReady(key, (path) => inTurn(this.bluez, path, this.signal, () => start(path)));
  }

  private async stopNotify(path: string): Promise<void> {
    // It fails only if the subscription has ended already.
    if (this.started.delete(path)) await this.bluez.call(path, "GattCharacteristic1", "StopNotify").catch(() => {});
  }

  private request(key: string, member: string, args: Arguments): Promise<unknown> {
    return this.whenReady(key, (path) => this.bluez.call(path, "GattCharacteristic1", member, args));
  }

  /** Waits while the services are discovered again, and while another program's call is in the way. */
  private async whenReady<T>(key: string, call: (path: string) => Promise<T>): Promise<T> {
    for (let retries = 0; ; retries++) {
      await this.rediscovery;
      this.signal.throwIfAborted();
      try {
        return await call(this.pathOf(key));
      } catch (error) {
        // In both cases nothing was sent to the device.
        const canRepeat = isInProgress(error) || (isGone(error) && this.rediscovery !== undefined);
        if (!canRepeat || retries === BUSY_RETRIES) throw error;
        await sleep(BUSY_PAUSE_MS, this.signal);
      }
    }
  }

  /**
   * When a device says that its services have changed, BlueZ removes their objects and makes new ones. Some devices say
   * so on every connection, so the link goes on if all its characteristics come back.
   */
  private async rediscover(): Promise<void> {
    const keys = [...this.table.paths.keys()];
    const isWhole = (): boolean => {
      const { paths } = gattTableOf(this.bluez, this.device);
      return keys.every((key) => paths.has(key));
    };
    try {
      const deadline = { what: "Discovering services", timeoutMs: REDISCOVERY_TIMEOUT_MS, signal: this.signal };
      await withDeadline(deadline, (signal) => this.bluez.until(isWhole, signal));
      this.table = this.load();
      this.rediscovery = undefined;
      for (const key of this.notifications.keys) await this.startNotify(key);
    } catch {
      this.lose("The device has changed its services.");
    }
  }

  private load(): GattTable {
    const table = gattTableOf(this.bluez, this.device);
    this.keys = new Map([...table.paths].map(([key, path]) => [path, key]));
    return table;
  }

  private pathOf(key: string): string {
    return this.table.paths.get(key) as string;
  }
}

// One link through BlueZ. All programs share one connection to a device, so a link disconnects only what stepwire has
// connected.

import { onAbort, StepwireError, sleep, unlessAborted, withDeadline } from "../../../../../common/index.js";
import type { Queue, SubscriptionMode } from "../../../../../devices/internal.js";
import type { Connected, ConnectSettings } from "../../messages.js";
import type { Connection, ConnectionEvents } from "../back-end.js";
import type { AdapterWatch } from "./adapters.js";
import { type Bluez, hasBond, type Properties } from "./bluez.js";
import { Claim } from "./claim.js";
import { BusError, connectError, gattError, isInProgress, lostBondError, lostError } from "./errors.js";
import { Gatt } from "./gatt.js";
import { needsPersonError, pair } from "./pairing.js";
import type { Scanner } from "./scanner.js";

/** Linux first waits for another advertisement, and some devices send one only every few seconds. */
const CONNECT_TIMEOUT_MS = 8000;
const DISCOVERY_TIMEOUT_MS = 20_000;
/** A weak signal often ends a new connection at once, which BlueZ calls "le-connection-abort-by-local". */
const ATTEMPTS = 3;
const RETRY_PAUSE_MS = 200;
const FLUSH_TIMEOUT_MS = 2000;
/** BlueZ waits for two or three seconds before it disconnects. */
const DISCONNECT_TIMEOUT_MS = 5000;
/** Connections end just before their adapter does, and operations fail just before their connection ends. */
const CAUSE_MS = 250;
/** The errors that BlueZ gives for an operation when the connection ends. A device can send the last one too. */
const MAY_BE_LOST = /^Not connected$|^Operation failed$|^Failed to |ATT error: 0x0e/i;
const DISCONNECTED = "The device went out of range, lost power or ended the connection.";

/** What all links on an adapter share. */
export interface Shared {
  readonly bluez: Bluez;
  readonly adapter: AdapterWatch;
  readonly scanner: Scanner;
  /** An adapter makes one connection at a time. */
  readonly connectQueue: Queue;
  /** Differs for each run of bluetoothd. */
  readonly runId: string;
  /** The link that this process has to each device, by the device's path. */
  readonly sessions: Map<string, Session>;
  /** Resolves when the fallback agent is registered. */
  prepare(): Promise<void>;
}

export class Session implements Connection {
  private readonly ending = new AbortController();
  private readonly bluez: Bluez;
  private readonly claim: Claim;
  private readonly stops: (() => void)[] = [];
  private gatt: Gatt | undefined;
  private isConnecting = false;
  /** How often the device has disconnected. */
  private drops = 0;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly shared: Shared,
    private readonly path: string,
    private readonly events: ConnectionEvents,
  ) {
    this.bluez = shared.bluez;
    this.claim = new Claim(`${shared.runId}${path}`);
  }

  open(settings: ConnectSettings): Promise<Connected> {
    return this.run(() => this.start(settings));
  }

  read(key: string): Promise<Uint8Array> {
    return this.operate((gatt) => gatt.read(key));
  }

  write(key: string, bytes: Uint8Array, withResponse: boolean): Promise<void> {
    return this.operate((gatt) => gatt.write(key, bytes, withResponse));
  }

  /** BlueZ chooses indications only for a characteristic that has no notifications. */
  setReporting(key: string, reporting: SubscriptionMode): Promise<void> {
    return this.operate((gatt) => (reporting === "off" ? gatt.unsubscribe(key) : gatt.subscribe(key)));
  }

  close(): Promise<void> {
    this.closing ??= this.disconnect();
    return this.closing;
  }

  /** Answers a question of a pairing that the device has started. The operation that caused it would hang. */
  refusePairing(): false {
    const error = needsPersonError(hasBond(this.device));
    this.fail(error, error.message);
    return false;
  }

  private get device(): Properties<"Device1"> {
    return this.bluez.get(this.path, "Device1") ?? {};
  }

  private async start({ bond, ioCapability = "NoInputNoOutput" }: ConnectSettings): Promise<Connected> {
    const { signal } = this.ending;
    await this.reserve();
    await this.shared.prepare();
    await this.connect();
    const bonded = bond ? await pair(this.bluez, this.path, ioCapability, this.events.ask, signal) : undefined;
    // BlueZ may signal that the services are resolved before it has signalled their objects.
    await this.bluez.fetch(this.path, "Device1", "ServicesResolved").catch(() => {});
    if (!this.device.ServicesResolved) throw lostError(DISCONNECTED);
    const lose = (reason: string): void => this.fail(lostError(reason), reason);
    this.gatt = new Gatt(this.bluez, this.path, this.events.onData, lose, signal);
    return { ...(await this.gatt.describe()), bond: bonded };
  }

  private async reserve(): Promise<void> {
    const { sessions, adapter } = this.shared;
    await sessions.get(this.path)?.closing;
    this.ending.signal.throwIfAborted();
    if (sessions.has(this.path)) {
      throw new StepwireError("DEVICE_BUSY", "This process has a link to the device already. Share it or close it.");
    }
    if (this.device.Blocked) {
      const message = `The system blocks this device. Run "bluetoothctl unblock ${this.device.Address}".`;
      throw new StepwireError("CONNECT_FAILED", message);
    }
    sessions.set(this.path, this);
    this.stops.push(
      () => sessions.delete(this.path),
      onAbort(adapter.failed, ({ reason }) => this.ending.abort(reason)),
      this.bluez.watch((change) => {
        if (!change.path.startsWith(this.path)) return;
        this.gatt?.hear(change);
        if (change.kind !== "Device1") return;
        const { Connected, ServicesResolved } = change.values;
        if (change.event !== "removed" && Connected !== false && ServicesResolved !== false) return;
        this.drops++;
        if (this.gatt) setTimeout(() => this.noteLoss(), CAUSE_MS);
      }),
    );
  }

  /** Resolves when the device is connected, and BlueZ knows its services. */
  private async connect(): Promise<void> {
    const { signal } = this.ending;
    let dropsWithBond = 0;
    for (let attempt = 1; ; attempt++) {
      const dropsBefore = this.drops;
      const hasDropped = (): boolean => this.drops > dropsBefore;
      try {
        await this.dial();
        await withDeadline({ what: "Discovering services", timeoutMs: DISCOVERY_TIMEOUT_MS, signal }, (waiting) =>
          this.bluez.until(
            () => hasDropped() || !this.device.Connected || this.device.ServicesResolved === true,
            waiting,
          ),
        );
        if (hasDropped() || !this.device.Connected) throw lostError("The device did not complete the connection.");
        return;
      } catch (error) {
        const isTransient = error instanceof StepwireError && ["LINK_FAILED", "LINK_LOST"].includes(error.code);
        if (!isTransient || signal.aborted) throw error;
        await sleep(RETRY_PAUSE_MS, signal);
        // Linux disconnects if the device does not know the key, and most versions of BlueZ do not say why.
        if (hasDropped() && hasBond(this.device)) dropsWithBond++;
        if (dropsWithBond === ATTEMPTS || error.message.includes("key-missing")) throw lostBondError();
        if (attempt === ATTEMPTS) throw error;
      }
    }
  }

  private dial(): Promise<void> {
    const { connectQueue, scanner } = this.shared;
    const deadline = { what: "Connecting", timeoutMs: CONNECT_TIMEOUT_MS, signal: this.ending.signal };
    return connectQueue.add(deadline.what, deadline.signal, async () => {
      if (this.claim.isShared) this.claim.take();
      if (!this.device.Connected)
        await scanner.whilePaused(() => withDeadline(deadline, (signal) => this.callConnect(signal)));
    });
  }

  private async callConnect(signal: AbortSignal): Promise<void> {
    while (!this.device.Connected) {
      const isShared = this.claim.isShared;
      this.claim.take();
      this.isConnecting = true;
      try {
        await this.bluez.call(this.path, "Device1", "Connect");
        return;
      } catch (error) {
        if (!isInProgress(error)) throw connectError(error);
        // Another program is connecting, so the connection will be its own.
        if (!isShared) this.claim.release();
      } finally {
        this.isConnecting = false;
      }
      await sleep(RETRY_PAUSE_MS, signal);
    }
  }

  private async disconnect(): Promise<void> {
    const attempt = (timeoutMs: number, step: () => Promise<unknown>): Promise<unknown> =>
      withDeadline({ what: "Disconnecting", timeoutMs }, step).catch(() => {});
    const { gatt } = this;
    // Disconnecting throws away whatever has not been sent.
    if (gatt && !this.ending.signal.aborted) await attempt(FLUSH_TIMEOUT_MS, () => gatt.flush());
    this.ending.abort(new StepwireError("LINK_LOST", "The link was closed."));
    await attempt(DISCONNECT_TIMEOUT_MS, async () => {
      const unsubscribed = gatt?.unsubscribeAll();
      // Disconnect is also the only way to cancel a Connect.
      if (this.claim.release() && (this.isConnecting || this.device.Connected)) {
        await this.bluez.call(this.path, "Device1", "Disconnect");
      }
      await unsubscribed;
    });
    for (const stop of this.stops) stop();
  }

  /** If the adapter is failing, that is the cause, and it ends every link. */
  private noteLoss(): void {
    if (!this.shared.adapter.isFailing) this.fail(lostError(DISCONNECTED), DISCONNECTED);
  }

  private fail(error: StepwireError, reason: string): void {
    if (this.ending.signal.aborted) return;
    // A notification that is held back for a read must be delivered before the link ends.
    void this.gatt?.unsubscribeAll();
    this.ending.abort(error);
    // Deferred, so that the running operation first fails with the exact error.
    setImmediate(() => this.events.onLost(reason));
  }

  private operate<T>(operation: (gatt: Gatt) => Promise<T>): Promise<T> {
    return this.run(() =>
      operation(this.gatt as Gatt).catch(async (error: unknown) => {
        const mayBeLost = error instanceof BusError && (MAY_BE_LOST.test(error.message) || !this.device.Connected);
        if (mayBeLost) await sleep(2 * CAUSE_MS);
        // The connection itself stays if the device is also connected by classic Bluetooth.
        if (mayBeLost && /^Not connected$/i.test(error.message)) this.noteLoss();
        throw gattError(error, hasBond(this.device));
      }),
    );
  }

  /** Fails the work when the link ends. If the adapter is failing, it waits for the error that names the cause. */
  private async run<T>(work: () => Promise<T>): Promise<T> {
    const { signal } = this.ending;
    const { adapter } = this.shared;
    signal.throwIfAborted();
    try {
      return await unlessAborted(work(), signal, "The operation");
    } catch (error) {
      if (adapter.isFailing) await unlessAborted(new Promise(() => {}), adapter.failed, "The operation");
      throw error;
    }
  }
}

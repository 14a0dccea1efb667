// Connects to one device, and disconnects. All programs share one connection to a device, so this disconnects only what
// stepwire has connected.

import { StepwireError, sleep, withDeadline } from "../../../../../common/index.js";
import type { Queue } from "../../../../../devices/internal.js";
import { type Bluez, type Change, hasBond, type Properties } from "./bluez.js";
import { Claim } from "./claim.js";
import { connectError, isInProgress, lostBondError, lostError } from "./errors.js";
import type { Scanner } from "./scanner.js";
import { inTurn } from "./turn.js";

/** Linux first waits for another advertisement, and some devices send one only every few seconds. */
const CONNECT_TIMEOUT_MS = 8000;
const DISCOVERY_TIMEOUT_MS = 20_000;
/** A weak signal often ends a new connection at once, which BlueZ calls "le-connection-abort-by-local". */
const ATTEMPTS = 3;
const RETRY_PAUSE_MS = 200;

export interface Adapter {
  readonly bluez: Bluez;
  readonly scanner: Scanner;
  /** An adapter makes one connection at a time. */
  readonly connectQueue: Queue;
}

/** `ServicesResolved` alone changes if the device stays connected by classic Bluetooth. */
export function isDisconnection(change: Change): boolean {
  if (change.kind !== "Device1") return false;
  return change.event === "removed" || change.values.Connected === false || change.values.ServicesResolved === false;
}

export class Connector {
  /** Set when the user is asked about a pairing that the device has started. Discovery may be waiting for that. */
  isWaitingForUser = false;
  private readonly bluez: Bluez;
  private readonly claim: Claim;
  private isConnecting = false;

  constructor(
    private readonly adapter: Adapter,
    private readonly path: string,
  ) {
    this.bluez = adapter.bluez;
    this.claim = new Claim(adapter.bluez.runId + path);
  }

  get device(): Properties<"Device1"> {
    return this.bluez.get(this.path, "Device1") ?? {};
  }

  /** Resolves when the device is connected, and BlueZ knows its services. */
  async connect(signal: AbortSignal): Promise<void> {
    if (this.device.Blocked) {
      const message = `The system blocks this device. Run "bluetoothctl unblock ${this.device.Address}".`;
      throw new StepwireError("CONNECT_FAILED", message);
    }
    // Another process may be disconnecting, and BlueZ shows the device as connected until that is done.
    await inTurn(this.bluez, this.path, signal, async () => {
      this.join();
      await this.askIfConnected();
    });
    let dropsWithBond = 0;
    for (let attempt = 1; ; attempt++) {
      let hasDropped = false;
      const unwatch = this.bluez.watch((change) => {
        hasDropped ||= change.path === this.path && isDisconnection(change);
      });
      try {
        await this.dial(signal);
        return await this.discover(() => hasDropped || !this.device.Connected, signal);
      } catch (error) {
        const isTransient = error instanceof StepwireError && ["LINK_FAILED", "LINK_LOST"].includes(error.code);
        if (!isTransient) throw error;
        await sleep(RETRY_PAUSE_MS, signal);
        // Linux disconnects if the device does not know the key, and most versions of BlueZ do not say why.
        if (hasDropped && hasBond(this.device)) dropsWithBond++;
        if (dropsWithBond === ATTEMPTS || error.message.includes("key-missing")) throw lostBondError();
        if (attempt === ATTEMPTS) throw error;
      } finally {
        unwatch();
      }
    }
  }

  /** Also cancels connecting. BlueZ has no other call for that. */
  disconnect(signal: AbortSignal): Promise<void> {
    return inTurn(this.bluez, this.path, signal, async () => {
      if (this.claim.release() && (this.isConnecting || this.device.Connected)) {
        await this.bluez.call(this.path, "Device1", "Disconnect");
      }
    });
  }

  /** For a connection that has ended with its adapter or with bluetoothd. */
  abandon(): void {
    this.claim.release();
  }

  /** Keeps another process of stepwire from ending its connection while we use it. */
  private join(): void {
    if (this.claim.isShared) this.claim.take();
  }

  private dial(signal: AbortSignal): Promise<void> {
    const { connectQueue, scanner } = this.adapter;
    const deadline = { what: "Connecting", timeoutMs: CONNECT_TIMEOUT_MS, signal };
    return connectQueue.add(deadline.what, signal, async () => {
      this.join();
      if (this.device.Connected) return;
      await scanner.whilePaused(() => withDeadline(deadline, (attempt) => this.callConnect(attempt)));
    });
  }

  private async callConnect(signal: AbortSignal): Promise<void> {
    // For a device that is connected, BlueZ would take Connect as a request for classic Bluetooth.
    while (!(await this.askIfConnected())) {
      signal.throwIfAborted();
      this.claim.take();
      this.isConnecting = true;
      try {
        await this.bluez.call(this.path, "Device1", "Connect");
        await this.askIfConnected();
        return;
      } catch (error) {
        if (!isInProgress(error)) throw connectError(error);
        // Another program is connecting, so the connection will be its own.
        if (!this.claim.isShared) this.claim.release();
      } finally {
        this.isConnecting = false;
      }
      await sleep(RETRY_PAUSE_MS, signal);
    }
  }

  /** BlueZ 5.66 does not signal `Connected` if it sees its socket connect before it reads the kernel's event. */
  private async askIfConnected(): Promise<boolean> {
    await this.bluez.fetch(this.path, "Device1", "Connected").catch(() => {});
    return this.device.Connected === true;
  }

  private async discover(isLost: () => boolean, signal: AbortSignal): Promise<void> {
    const isLifted = (): boolean => this.isWaitingForUser;
    const deadline = { what: "Discovering services", timeoutMs: DISCOVERY_TIMEOUT_MS, signal, isLifted };
    await withDeadline(deadline, (waiting) =>
      this.bluez.until(() => isLost() || this.device.ServicesResolved === true, waiting),
    );
    // BlueZ may signal that the services are resolved before it has signalled their objects.
    await this.bluez.fetch(this.path, "Device1", "ServicesResolved").catch(() => {});
    if (isLost()) throw lostError("The device did not complete the connection.");
  }
}

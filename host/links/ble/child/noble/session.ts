// One connection through noble.

import { StepwireError, sleep, unlessAborted, withDeadline } from "../../../../../common/index.js";
import type { GattService } from "../../../../../devices/index.js";
import { attributeKey, fullUuid, type SubscriptionMode } from "../../../../../devices/internal.js";
import type { Bond, Connected, ConnectSettings } from "../../messages.js";
import type { Connection, ConnectionEvents } from "../back-end.js";
import type { Characteristic, Noble, Peripheral } from "./api.js";
import type { ConnectQueue } from "./connect-queue.js";
import { firstLineOf } from "./errors.js";
import { HciLink, MTU_MAX } from "./hci-link.js";
import { isLong, parametersFor } from "./parameters.js";

const MTU_MIN = 23;
const ATT_HEADER_BYTES = 3;
const CCCD = fullUuid("2902");
const CCCD_VALUES = { off: 0, notify: 1, indicate: 2 };
const DISCOVERY_STEP_TIMEOUT_MS = 8000;
const FLUSH_TIMEOUT_MS = 2000;
const DISCONNECT_TIMEOUT_MS = 1500;
/** If the Bluetooth stack does not report what it has sent, packets are spaced by about one connection interval. */
const FALLBACK_PACE_MS = 15;
const FALLBACK_FLUSH_MS = 200;
const DISCONNECT_REASONS = new Map<unknown, string>([
  [0x08, "The device went out of range or lost power."],
  [0x13, "The device ended the connection."],
  [0x3e, "The device did not complete the connection."],
]);

export class Session implements Connection {
  private readonly ending = new AbortController();
  private readonly characteristics = new Map<string, Characteristic>();
  private hci: HciLink | undefined;
  /** On macOS, the reads that wait for their answers. */
  private readonly reads = new Map<Characteristic, { resolve(bytes: Buffer): void; reject(error: unknown): void }>();
  private connected = false;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly noble: Noble,
    private readonly peripheral: Peripheral,
    private readonly connectQueue: ConnectQueue,
    private readonly events: ConnectionEvents,
  ) {}

  async open({ bond, intervalMs }: ConnectSettings): Promise<Connected> {
    const { signal } = this.ending;
    const first = parametersFor(isLong(intervalMs) ? undefined : intervalMs);
    await this.connectQueue.connect(this.peripheral, first, signal, () => this.watch());
    const updating = this.hci?.update(first, signal);
    const services = await this.discover();
    const paired = bond ? await this.run(() => this.pair()) : undefined;
    // A controller may refuse an update while it is busy with the new connection. The link is usable meanwhile.
    void updating?.then((updated) => {
      if (!updated || isLong(intervalMs)) void this.hci?.update(parametersFor(intervalMs), signal);
    });
    // The MTU exchange has finished only now. If the platform does not report the MTU, assume the smallest.
    const mtu = this.hci?.limitMtu() ?? Math.min(this.peripheral.mtu ?? MTU_MIN, MTU_MAX);
    return {
      services,
      maxWriteBytes: Math.max(mtu, MTU_MIN) - ATT_HEADER_BYTES,
      bond: paired,
    };
  }

  read(key: string): Promise<Uint8Array> {
    const characteristic = this.characteristic(key);
    return this.run(() => {
      if (this.trustsReadLabels()) return characteristic.readAsync();
      return new Promise<Buffer>((resolve, reject) => {
        this.reads.set(characteristic, { resolve, reject });
        characteristic.read();
      });
    });
  }

  write(key: string, bytes: Uint8Array, withResponse: boolean): Promise<void> {
    const characteristic = this.characteristic(key);
    return this.run(async () => {
      characteristic.removeAllListeners("write");
      await characteristic.writeAsync(Buffer.from(bytes), !withResponse);
      if (!withResponse) await (this.hci?.drain("accepted", this.ending.signal) ?? sleep(FALLBACK_PACE_MS));
    });
  }

  setReporting(key: string, reporting: SubscriptionMode): Promise<void> {
    const characteristic = this.characteristic(key);
    return this.run(async () => {
      const descriptors = await characteristic.discoverDescriptorsAsync();
      const cccd = descriptors.find(({ uuid }) => fullUuid(uuid) === CCCD);
      // Without a CCCD there is nothing to switch on, and noble would hang. Such devices always notify.
      if (cccd === undefined) return;
      // noble would never choose indications over notifications. Other platforms forbid writing the descriptor.
      if (this.hci) await cccd.writeValueAsync(Buffer.of(CCCD_VALUES[reporting], 0));
      else await (reporting === "off" ? characteristic.unsubscribeAsync() : characteristic.subscribeAsync());
    });
  }

  close(): Promise<void> {
    this.closing ??= this.disconnect();
    return this.closing;
  }

  private async disconnect(): Promise<void> {
    const attempt = (timeoutMs: number, step: (signal: AbortSignal) => Promise<void>): Promise<void> =>
      withDeadline({ what: "Disconnecting", timeoutMs }, step).catch(() => {});
    // Disconnecting throws away whatever has not been sent.
    if (this.connected) {
      await attempt(FLUSH_TIMEOUT_MS, (signal) => this.hci?.drain("sent", signal) ?? sleep(FALLBACK_FLUSH_MS));
    }
    this.ending.abort(new StepwireError("LINK_LOST", "The link was closed."));
    if (this.connected) await attempt(DISCONNECT_TIMEOUT_MS, () => this.peripheral.disconnectAsync());
  }

  private watch(): void {
    this.connected = true;
    this.hci = HciLink.of(this.noble, this.peripheral.id, (error) => this.fail(error, error.message));
    this.peripheral.once("disconnect", (code: unknown) => {
      this.connected = false;
      const reason = DISCONNECT_REASONS.get(code) ?? `The connection ended (reason ${code ?? "unknown"}).`;
      this.fail(new StepwireError("LINK_LOST", `The link was lost: ${reason}`), reason);
    });
  }

  private fail(error: StepwireError, reason: string): void {
    if (this.ending.signal.aborted) return;
    this.ending.abort(error);
    // Deferred, so that the running operation first fails with the exact error.
    setImmediate(() => this.events.onLost(reason));
  }

  /** Runs on every connection, because calls on noble's old objects hang, and the firmware may have changed. */
  private async discover(): Promise<GattService[]> {
    const deadline = { what: "Discovering services", timeoutMs: DISCOVERY_STEP_TIMEOUT_MS, signal: this.ending.signal };
    const services: GattService[] = [];
    for (const service of await withDeadline(deadline, () => this.peripheral.discoverServicesAsync([]))) {
      const uuid = fullUuid(service.uuid);
      const found = await withDeadline(deadline, () => service.discoverCharacteristicsAsync([]));
      for (const characteristic of found)
        this.addCharacteristic(attributeKey(uuid, fullUuid(characteristic.uuid)), characteristic);
      services.push({
        uuid,
        characteristics: found.map((each) => ({ uuid: fullUuid(each.uuid), properties: each.properties })),
      });
    }
    return services;
  }

  private addCharacteristic(key: string, characteristic: Characteristic): void {
    this.characteristics.set(key, characteristic);
    characteristic.on("data", (bytes: Buffer | null, isNotification: boolean, error?: unknown) => {
      const read = this.reads.get(characteristic);
      this.reads.delete(characteristic);
      if (read && bytes) read.resolve(bytes);
      else if (read) read.reject(new StepwireError("GATT_REFUSED", `The device refused: ${firstLineOf(error)}`));
      else if (bytes && (isNotification || !this.trustsReadLabels())) this.events.onData(key, bytes);
    });
  }

  /**
   * macOS reports answers and notifications alike, and noble guesses from one flag for all devices. So during a read it
   * labels any notification as an answer, and the answer as a notification. There we go by the characteristic instead.
   */
  private trustsReadLabels(): boolean {
    return this.hci !== undefined || process.platform !== "darwin";
  }

  private async pair(): Promise<Bond> {
    if (this.hci) {
      await this.hci.pair(this.ending.signal);
      return "temporary";
    }
    const inSettings = "Pair the device in the system's Bluetooth settings, and leave bond out.";
    if (process.platform === "win32" && this.peripheral.pairAsync) {
      await this.peripheral.pairAsync().catch((error: unknown) => {
        const message = `Pairing failed (${firstLineOf(error)}). noble cannot take a passkey. ${inSettings}`;
        throw new StepwireError("PAIRING_FAILED", message);
      });
      // noble does not say whether Windows had the bond already.
      return "new";
    }
    const advice =
      process.platform === "darwin"
        ? "Leave bond out: macOS asks to pair by itself when the device demands it."
        : inSettings;
    throw new StepwireError("UNSUPPORTED", `This Bluetooth stack cannot be told to pair. ${advice}`);
  }

  /** Fails the operation if the device refuses it or the link ends. noble itself would report neither. */
  private async run<T>(operation: () => Promise<T>): Promise<T> {
    const { hci, ending } = this;
    ending.signal.throwIfAborted();
    await hci?.idle(ending.signal);
    const answered = new Promise<T>((resolve, reject) => {
      if (hci) hci.onAttError = reject;
      operation().then(resolve, reject);
    });
    return unlessAborted(answered, ending.signal, "The operation");
  }

  private characteristic(key: string): Characteristic {
    return this.characteristics.get(key) as Characteristic;
  }
}

// One link through BlueZ.

import { onAbort, StepwireError, sleep, unlessAborted, withDeadline } from "../../../../../common/index.js";
import type { SubscriptionMode } from "../../../../../devices/internal.js";
import type { Bond, Connected, ConnectSettings, IoCapability, PairingAnswer, PairingQuestion } from "../../messages.js";
import type { Connection, ConnectionEvents } from "../back-end.js";
import type { AdapterWatch } from "./adapters.js";
import { type Change, hasBond } from "./bluez.js";
import { type Adapter, Connector, isDisconnection } from "./connector.js";
import { BusError, gattError, lostError, needsUserError } from "./errors.js";
import { Gatt } from "./gatt.js";
import { pair } from "./pairing.js";

const FLUSH_TIMEOUT_MS = 2000;
/** BlueZ waits for two or three seconds before it disconnects. */
const DISCONNECT_TIMEOUT_MS = 5000;
/** Connections end just before their adapter does, and operations fail just before their connection ends. */
const CAUSE_MS = 250;
/** An operation that is still running this long after we refused a pairing is waiting for that pairing. */
const AFTER_REFUSAL_MS = 2000;
/** The errors that BlueZ gives for an operation when the connection ends. A device can send the last one too. */
const MAY_BE_LOST = /^Not connected$|^Operation failed$|^Failed to |ATT error: 0x0e/i;
const DISCONNECTED = "The device went out of range, lost power or ended the connection.";

/** What all links on an adapter share. */
export interface Shared extends Adapter {
  readonly watch: AdapterWatch;
  /** The link that this process has to each device, by the device's path. */
  readonly sessions: Map<string, Session>;
  /** Resolves when the fallback agent is registered. */
  prepare(): Promise<void>;
}

export class Session implements Connection {
  private readonly ending = new AbortController();
  private readonly connector: Connector;
  private readonly stops: (() => void)[] = [];
  private gatt: Gatt | undefined;
  private canAsk = false;
  /** Set when we have refused a pairing that the device started. That is then the likely cause of any failure. */
  private refusal: StepwireError | undefined;
  private operation: Promise<unknown> | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly shared: Shared,
    private readonly path: string,
    private readonly events: ConnectionEvents,
  ) {
    this.connector = new Connector(shared, path);
  }

  /** BlueZ has no way to ask for a connection interval, so `intervalMs` is not used. */
  open({ bond, ioCapability = "NoInputNoOutput" }: ConnectSettings): Promise<Connected> {
    const { signal } = this.ending;
    return this.run(async () => {
      await this.reserve();
      await this.shared.prepare();
      const hadBond = hasBond(this.connector.device);
      this.canAsk = ioCapability !== "NoInputNoOutput";
      await this.connector.connect(signal).catch((error: unknown) => {
        throw this.refusal ?? error;
      });
      const kept = bond ? await this.pair(ioCapability, hadBond) : undefined;
      this.canAsk = false;
      if (!this.connector.device.ServicesResolved) throw lostError(DISCONNECTED);
      const lose = (reason: string): void => this.fail(lostError(reason), reason);
      this.gatt = new Gatt(this.shared.bluez, this.path, this.events.onData, lose, signal);
      return { ...(await this.gatt.describe()), bond: kept };
    });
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

  /** Answers a question of a pairing that the device has started. Some devices work although it is refused. */
  async answerDevice(question: PairingQuestion): Promise<PairingAnswer> {
    this.connector.isWaitingForUser = this.canAsk;
    const answer = this.canAsk && (await this.events.ask(question));
    if (answer !== false) return answer;
    const refusal = needsUserError(hasBond(this.connector.device));
    this.refusal = refusal;
    const { operation } = this;
    // BlueZ never answers an operation that was waiting for the pairing.
    setTimeout(() => {
      if (operation && operation === this.operation) this.fail(refusal, refusal.message);
    }, AFTER_REFUSAL_MS);
    return false;
  }

  private async reserve(): Promise<void> {
    const { bluez, sessions, watch } = this.shared;
    await sessions.get(this.path)?.closing;
    this.ending.signal.throwIfAborted();
    if (sessions.has(this.path)) {
      throw new StepwireError("DEVICE_BUSY", "This process has a link to the device already. Share it or close it.");
    }
    sessions.set(this.path, this);
    this.stops.push(
      () => sessions.delete(this.path),
      bluez.watch((change) => this.hear(change)),
      onAbort(watch.failed, ({ reason }) => {
        this.ending.abort(reason);
        // The host kills this process next, so the claim on the connection must be given up now.
        this.connector.abandon();
      }),
    );
  }

  private async pair(capability: IoCapability, hadBond: boolean): Promise<Bond> {
    await pair(this.shared.bluez, this.path, capability, this.events.ask, this.ending.signal);
    if (hadBond) return "existing";
    return hasBond(this.connector.device) ? "new" : "temporary";
  }

  private hear(change: Change): void {
    if (this.gatt === undefined || !change.path.startsWith(this.path)) return;
    this.gatt.hear(change);
    if (isDisconnection(change)) setTimeout(() => this.noteLoss(), CAUSE_MS);
  }

  private async disconnect(): Promise<void> {
    const attempt = (timeoutMs: number, step: (signal: AbortSignal) => Promise<unknown>): Promise<unknown> =>
      withDeadline({ what: "Disconnecting", timeoutMs }, step).catch(() => {});
    const { gatt } = this;
    // Disconnecting throws away whatever has not been sent.
    if (gatt && !this.ending.signal.aborted) await attempt(FLUSH_TIMEOUT_MS, () => gatt.flush());
    this.ending.abort(new StepwireError("LINK_LOST", "The link was closed."));
    await attempt(DISCONNECT_TIMEOUT_MS, (signal) =>
      Promise.all([gatt?.unsubscribeAll(), this.connector.disconnect(signal)]),
    );
    for (const stop of this.stops) stop();
  }

  /** If the adapter is failing, that is the cause, and it ends every link. */
  private noteLoss(): void {
    const reason = this.refusal ? `${DISCONNECTED} ${this.refusal.message}` : DISCONNECTED;
    if (!this.shared.watch.isFailing) this.fail(lostError(reason), reason);
  }

  private fail(error: StepwireError, reason: string): void {
    if (this.ending.signal.aborted) return;
    // This also delivers a notification that is held back for a read.
    void this.gatt?.unsubscribeAll();
    this.ending.abort(error);
    // Deferred, so that the running operation first fails with the exact error.
    setImmediate(() => this.events.onLost(reason));
  }

  private operate<T>(work: (gatt: Gatt) => Promise<T>): Promise<T> {
    const explain = async (error: unknown): Promise<never> => {
      const { device } = this.connector;
      if (error instanceof BusError && (MAY_BE_LOST.test(error.message) || !device.Connected)) {
        await sleep(2 * CAUSE_MS);
        if (/^Not connected$/i.test(error.message)) this.noteLoss();
      }
      throw gattError(error, hasBond(device));
    };
    return this.run(() => work(this.gatt as Gatt).catch(explain));
  }

  /** Fails the work when the link ends. If the adapter is failing, it waits for the error that names the cause. */
  private async run<T>(work: () => Promise<T>): Promise<T> {
    const { signal } = this.ending;
    const { watch } = this.shared;
    signal.throwIfAborted();
    const operation = unlessAborted(work(), signal, "The operation");
    this.operation = this.gatt && operation;
    try {
      return await operation;
    } catch (error) {
      if (watch.isFailing) await unlessAborted(new Promise(() => {}), watch.failed, "The operation");
      throw error;
    } finally {
      this.operation = undefined;
    }
  }
}

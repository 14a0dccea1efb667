// A Link over a BLE stack, be it noble or a browser's.
//
// No stack can be trusted with two operations at once, or to end one when the device goes. So they run one at a
// time, each against a deadline and the end of the link. After a missed deadline the answer might still come, and be
// taken for the next operation's, so the link is dropped.

import { counted, listed, StepwireError, unlessAborted, withDeadline } from "../common/index.js";
import type { Channel } from "../language/index.js";
import { fullUuid, shortUuid } from "./gatt.js";
import { type CallOptions, type GattService, Lifetime, type Link, type OnData, type WriteOptions } from "./link.js";
import { Queue } from "./queue.js";

/** The most that an attribute holds, and so the most that a long write carries. */
export const LONG_WRITE_BYTES_MAX = 512;
/** ATT's own limit. An operation can wait for a person to accept a pairing, or for a slow chip to work out a key. */
const OPERATION_TIMEOUT_MS = 30_000;
const DISCONNECT_TIMEOUT_MS = 4000;

export type Reporting = "notify" | "indicate" | "off";

/** What a stack does for one connection. A characteristic is named by `attributeKey`. */
export interface GattClient {
  readonly identity: string | undefined;
  readonly maxWriteBytes: number;
  readonly services: readonly GattService[];
  read(key: string): Promise<Uint8Array>;
  /** Without response, it resolves once the stack is ready for another packet. */
  write(key: string, bytes: Uint8Array, withResponse: boolean): Promise<void>;
  setReporting(key: string, reporting: Reporting): Promise<void>;
  /** Called once, whichever end it was that ended the link. */
  disconnect(): Promise<void>;
}

interface Attribute {
  readonly key: string;
  readonly name: string;
  readonly properties: readonly string[];
}

export function attributeKey(service: string, characteristic: string): string {
  return `${service}/${characteristic}`;
}

export class GattLink implements Link {
  readonly stream = false;
  readonly identity: string | undefined;
  readonly maxWriteBytes: number;
  readonly services: readonly GattService[];
  private readonly lifetime = new Lifetime();
  readonly closed = this.lifetime.closed;
  private readonly queue = new Queue(false);
  private readonly subscribers = new Set<{ readonly key: string; readonly onData: OnData }>();
  private readonly reporting = new Set<string>();
  private disconnected: Promise<unknown> | undefined;

  constructor(private readonly client: GattClient) {
    this.identity = client.identity;
    this.maxWriteBytes = client.maxWriteBytes;
    this.services = client.services;
  }

  async read(channel: Channel, options: CallOptions = {}): Promise<Uint8Array> {
    const { key, name } = this.find(channel, "read", ["read"]);
    const what = `Reading ${name}`;
    return this.inTurn(what, options, () => this.step(what, () => this.client.read(key)));
  }

  /** A characteristic that has only one type of write gets that type. Without response, long bytes are split. */
  async write(channel: Channel, bytes: Uint8Array, options: WriteOptions = { withResponse: true }): Promise<void> {
    const { key, name, properties } = this.find(channel, "written", ["write", "writeWithoutResponse"]);
    const withResponse = options.withResponse
      ? properties.includes("write")
      : !properties.includes("writeWithoutResponse");
    const room = withResponse && options.withResponse ? LONG_WRITE_BYTES_MAX : this.maxWriteBytes;
    if (withResponse && options.withResponse && bytes.length > room) {
      const message = `A write with response holds ${room} bytes, not ${bytes.length}. Send it in pieces.`;
      throw new StepwireError("LIMIT_EXCEEDED", message, { expected: room, actual: bytes.length });
    }
    const what = `Writing ${counted(bytes.length, "byte")} to ${name}`;
    const copy = new Uint8Array(bytes);
    await this.inTurn(what, options, async () => {
      for (let at = 0; at === 0 || at < copy.length; at += room) {
        await this.step(what, () => this.client.write(key, copy.slice(at, at + room), withResponse));
      }
    });
  }

  async subscribe(channel: Channel, onData: OnData, options: CallOptions = {}): Promise<() => Promise<void>> {
    const { key, name, properties } = this.find(channel, "subscribed to", ["notify", "indicate"]);
    const wantsIndications = channel.kind === "ble" && channel.indicate && properties.includes("indicate");
    const reporting = wantsIndications || !properties.includes("notify") ? "indicate" : "notify";
    const what = `Subscribing to ${name}`;
    const subscriber = { key, onData };
    const unsubscribe = async (): Promise<void> => {
      if (!this.subscribers.delete(subscriber) || this.lifetime.ended.aborted) return;
      await this.inTurn(what, {}, () => this.syncReporting(`Unsubscribing from ${name}`, key, reporting));
    };
    // A device may speak before it has confirmed the subscription.
    this.subscribers.add(subscriber);
    try {
      await this.inTurn(what, options, () => this.syncReporting(what, key, reporting));
      return unsubscribe;
    } catch (error) {
      unsubscribe().catch(() => {});
      throw error;
    }
  }

  async close(): Promise<void> {
    this.end(undefined);
    await this.disconnected;
  }

  /** For the stack: a notification or an indication has come. */
  receive(key: string, bytes: Uint8Array, timeMs: number): void {
    for (const subscriber of this.subscribers) if (subscriber.key === key) subscriber.onData(bytes, { timeMs });
  }

  /** For the stack: the link has ended, with a reason if it was lost. */
  end(reason: Error | undefined): void {
    this.lifetime.end(reason);
    this.subscribers.clear();
    this.queue.rejectAll(this.lifetime.ended.reason);
    // There is nothing more to be done with a stack that cannot even disconnect.
    this.disconnected ??= withDeadline({ what: "Disconnecting", timeoutMs: DISCONNECT_TIMEOUT_MS }, () =>
      this.client.disconnect(),
    ).catch(() => {});
  }

  private async syncReporting(what: string, key: string, reporting: Reporting): Promise<void> {
    const wanted = [...this.subscribers].some((subscriber) => subscriber.key === key);
    if (wanted === this.reporting.has(key)) return;
    await this.step(what, () => this.client.setReporting(key, wanted ? reporting : "off"));
    if (wanted) this.reporting.add(key);
    else this.reporting.delete(key);
  }

  /** A cancelled caller leaves at once, but an operation that has begun keeps its turn until it ends. */
  private inTurn<T>(what: string, options: CallOptions, work: () => Promise<T>): Promise<T> {
    this.lifetime.admit(options);
    return unlessAborted(this.queue.add(what, options.signal, work), options.signal, what);
  }

  private async step<T>(what: string, operation: () => Promise<T>): Promise<T> {
    try {
      return await withDeadline({ what, timeoutMs: OPERATION_TIMEOUT_MS, signal: this.lifetime.ended }, operation);
    } catch (error) {
      if (error instanceof StepwireError && error.code === "TIMEOUT") this.end(error);
      throw error;
    }
  }

  private find(channel: Channel, done: string, needsOneOf: readonly string[]): Attribute {
    if (channel.kind !== "ble") {
      throw new StepwireError("UNSUPPORTED", `A BLE link has no ${channel.kind} channel. Use a net: link.`);
    }
    const wanted = fullUuid(channel.characteristic);
    const service = channel.service ? fullUuid(channel.service) : undefined;
    const name = shortUuid(wanted);
    for (const { uuid, characteristics } of this.services) {
      const properties = characteristics.find((each) => each.uuid === wanted)?.properties;
      if (properties === undefined || (service ?? uuid) !== uuid) continue;
      if (needsOneOf.some((property) => properties.includes(property))) {
        return { key: attributeKey(uuid, wanted), name, properties };
      }
      throw new StepwireError("UNSUPPORTED", `${name} cannot be ${done}. It allows: ${listed(properties)}.`);
    }
    const where = service === undefined ? "" : ` in service ${shortUuid(service)}`;
    const message = `The device has no characteristic ${name}${where}. "stepwire inspect" lists what it has.`;
    throw new StepwireError("CHANNEL_NOT_FOUND", message);
  }
}

import { type Channel, StepwireError } from "../../bindings/index.js";
import { channelKey, type Link, type OnData } from "../../devices/link.js";

/** The device's end of one connection. Whatever it leaves out is refused or ignored, as a device would. */
export interface Peripheral {
  onWrite?(channel: Channel, bytes: Uint8Array): void;
  onRead?(channel: Channel): Uint8Array | undefined;
  /** May return what to do when the subscription ends. */
  onSubscribe?(channel: Channel): (() => void) | undefined;
  onClose?(): void;
}

export type Notify = (channel: Channel, bytes: Uint8Array) => void;

/** A link with no radio behind it. As on BLE, a notification that nobody has subscribed to is lost. */
export class SimulatedLink implements Link {
  readonly stream = false;
  readonly closed: Promise<Error | undefined>;
  private end: (reason: Error | undefined) => void = () => {};
  private open = true;
  private readonly subscribers = new Map<{ readonly key: string; readonly onData: OnData }, (() => void) | undefined>();
  private readonly peripheral: Peripheral;

  constructor(
    connect: (notify: Notify) => Peripheral,
    readonly maxWriteBytes = 20,
  ) {
    this.closed = new Promise((resolve) => {
      this.end = resolve;
    });
    this.peripheral = connect((channel, bytes) => queueMicrotask(() => this.deliver(channelKey(channel), bytes)));
  }

  async read(channel: Channel): Promise<Uint8Array> {
    this.requireOpen();
    const bytes = this.peripheral.onRead?.(channel);
    if (bytes === undefined) throw new StepwireError("UNSUPPORTED", "The simulated device has nothing to read there.");
    return bytes;
  }

  async write(channel: Channel, bytes: Uint8Array): Promise<void> {
    this.requireOpen();
    this.peripheral.onWrite?.(channel, bytes.slice());
  }

  async subscribe(channel: Channel, onData: OnData): Promise<() => Promise<void>> {
    this.requireOpen();
    const subscriber = { key: channelKey(channel), onData };
    this.subscribers.set(subscriber, this.peripheral.onSubscribe?.(channel));
    return async () => {
      this.subscribers.get(subscriber)?.();
      this.subscribers.delete(subscriber);
    };
  }

  async close(): Promise<void> {
    this.finish(undefined);
  }

  /** Ends the link as if the device had gone out of range. */
  drop(): void {
    this.finish(new Error("The simulated device went out of range."));
  }

  private finish(reason: Error | undefined): void {
    if (!this.open) return;
    this.open = false;
    for (const unsubscribed of this.subscribers.values()) unsubscribed?.();
    this.subscribers.clear();
    this.peripheral.onClose?.();
    this.end(reason);
  }

  private deliver(key: string, bytes: Uint8Array): void {
    for (const subscriber of [...this.subscribers.keys()]) if (subscriber.key === key) subscriber.onData(bytes);
  }

  private requireOpen(): void {
    if (!this.open) throw new StepwireError("LINK_LOST", "The simulated link has ended.");
  }
}

export interface SimulatedDevice {
  /** Each call is a new connection to the same device. */
  connect(): SimulatedLink;
}

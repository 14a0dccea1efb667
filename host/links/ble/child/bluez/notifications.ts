// Picks the notifications out of one device's signals.
//
// BlueZ sends one signal for each notification or indication, at once, and also if the value is the same as before. But
// it sends the same signal for the result of a read, just before the read's reply. So during a read, the latest value
// of that characteristic is held back. If another value comes next, the held one was a notification.

import type { ConnectionEvents } from "../back-end.js";

export class Notifications {
  /** The keys of the characteristics that are subscribed to. */
  readonly keys = new Set<string>();
  private reading: string | undefined;
  private held: { readonly key: string; readonly bytes: Uint8Array } | undefined;

  constructor(private readonly onData: ConnectionEvents["onData"]) {}

  receive(key: string, bytes: Uint8Array): void {
    if (!this.keys.has(key)) return;
    this.release();
    if (key === this.reading) this.held = { key, bytes };
    else this.onData(key, bytes);
  }

  startRead(key: string): void {
    this.reading = key;
  }

  /** Must be called before the signal that follows the reply is received. A read that failed has no result. */
  endRead(result?: Uint8Array): void {
    if (result && this.held && Buffer.compare(result, this.held.bytes) === 0) this.held = undefined;
    this.reading = undefined;
    this.release();
  }

  private release(): void {
    if (this.held) this.onData(this.held.key, this.held.bytes);
    this.held = undefined;
  }
}

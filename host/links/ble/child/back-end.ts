// What the Bluetooth child process needs from a Bluetooth stack.

import type { StepwireError } from "../../../../common/index.js";
import type { SubscriptionMode } from "../../../../devices/internal.js";
import type { Advertisement, Connected, ConnectSettings } from "../messages.js";

export interface BackEndEvents {
  onAdvertisement(advertisement: Advertisement): void;
  onScanFailure(error: StepwireError): void;
  /** The adapter or the stack has gone. The host ends every scan and link, and replaces the process. */
  onFailure(error: StepwireError): void;
}

export interface ConnectionEvents {
  onData(key: string, bytes: Uint8Array): void;
  onLost(reason: string): void;
}

/** One connection. The host sends one operation at a time, and enforces the deadlines. */
export interface Connection {
  open(settings: ConnectSettings): Promise<Connected>;
  read(key: string): Promise<Uint8Array>;
  write(key: string, bytes: Uint8Array, withResponse: boolean): Promise<void>;
  setReporting(key: string, reporting: SubscriptionMode): Promise<void>;
  /** Also cancels `open`. */
  close(): Promise<void>;
}

export interface BackEnd {
  setScanning(wanted: boolean): Promise<void>;
  /** `id` is from an advertisement. */
  connectionTo(id: string, events: ConnectionEvents): Connection;
}

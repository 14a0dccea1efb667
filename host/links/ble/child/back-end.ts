// What the Bluetooth child process needs from a Bluetooth stack.

import type { StepwireError } from "../../../../common/index.js";
import type { SubscriptionMode } from "../../../../devices/internal.js";
import type {
  Adapters,
  Advertisement,
  BackEndSettings,
  Connected,
  ConnectSettings,
  KnownDevice,
  PairingAnswer,
  PairingQuestion,
  Started,
} from "../messages.js";

export interface BackEndEvents {
  onAdvertisement(advertisement: Advertisement): void;
  onScanFailure(error: StepwireError): void;
  /** The adapter or the stack has gone. The host ends every scan and link, and replaces the process. */
  onFailure(error: StepwireError): void;
}

export interface ConnectionEvents {
  onData(key: string, bytes: Uint8Array): void;
  onLost(reason: string): void;
  /** Asks the user, during `open`. It never rejects, and answers `false` if nobody can answer. */
  ask(question: PairingQuestion): Promise<PairingAnswer>;
}

/** One connection. The host sends one operation at a time, and enforces the deadlines. */
export interface Connection {
  /**
   * A pairing may wait for a person, so the deadline for connecting must not cover it. A pairing that is refused, or has
   * a wrong passkey, fails with PAIRING_FAILED, after which `openLink` makes no further attempt.
   */
  open(settings: ConnectSettings): Promise<Connected>;
  read(key: string): Promise<Uint8Array>;
  write(key: string, bytes: Uint8Array, withResponse: boolean): Promise<void>;
  setReporting(key: string, reporting: SubscriptionMode): Promise<void>;
  /** Also cancels `open`. */
  close(): Promise<void>;
}

export interface BackEnd extends Started {
  setScanning(wanted: boolean): Promise<void>;
  /** `id` is from an advertisement. */
  connectionTo(id: string, events: ConnectionEvents): Connection;
  /** The devices that the adapter has a bond with, in range or not. UNSUPPORTED, with advice, if it cannot list them. */
  listBonds(): Promise<readonly KnownDevice[]>;
  /** Removes a bond, also if the device is out of range. `id` is from `listBonds`. */
  forget(id: string): Promise<void>;
  /** Ends what would outlive the process. It has a deadline of its own. */
  close?(): Promise<unknown>;
}

export interface Stack {
  start(settings: BackEndSettings, events: BackEndEvents): Promise<BackEnd>;
  /** Lists every adapter, and changes nothing. It rejects if the stack itself is missing or may not be used. */
  listAdapters(settings: BackEndSettings): Promise<Adapters>;
}

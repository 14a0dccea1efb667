// The messages between the host and its Bluetooth child process.

import type { GattService } from "../../../devices/index.js";
import type { SubscriptionMode } from "../../../devices/internal.js";

export interface Advertisement {
  /** noble's name for the device: its address on Linux, and a UUID where the platform hides addresses. */
  readonly id: string;
  readonly address: string | undefined;
  readonly name: string | undefined;
  readonly rssi: number;
  readonly connectable: boolean;
  readonly services: readonly string[];
}

export interface ConnectSettings {
  /** Pair before anything else. */
  readonly bond?: boolean | undefined;
  /** The connection interval to ask for, from 7.5 to 4,000. */
  readonly intervalMs?: number | undefined;
}

export interface Connected {
  readonly maxWriteBytes: number;
  readonly services: readonly GattService[];
}

/** The host numbers its connections, so that a late message about an old one is not applied to a new one. */
export interface Calls {
  start(): Promise<void>;
  setScanning(wanted: boolean): Promise<void>;
  connect(connection: number, id: string, settings: ConnectSettings): Promise<Connected>;
  read(connection: number, key: string): Promise<Uint8Array>;
  write(connection: number, key: string, bytes: Uint8Array, withResponse: boolean): Promise<void>;
  setReporting(connection: number, key: string, reporting: SubscriptionMode): Promise<void>;
  /** Also cancels a connection that is being made. */
  disconnect(connection: number): Promise<void>;
}

export interface Request {
  readonly id: number;
  readonly call: keyof Calls;
  readonly args: readonly unknown[];
}

export interface Failure {
  readonly code: string;
  readonly message: string;
}

export type ChildMessage =
  | { readonly kind: "answer"; readonly id: number; readonly result?: unknown; readonly failure?: Failure }
  | { readonly kind: "advertisement"; readonly advertisement: Advertisement }
  | { readonly kind: "scanFailed"; readonly failure: Failure }
  | {
      readonly kind: "data";
      readonly connection: number;
      readonly key: string;
      readonly bytes: Uint8Array;
      readonly timeMs: number;
    }
  | { readonly kind: "lost"; readonly connection: number; readonly reason: string }
  /** The process cannot go on, and must be replaced. */
  | { readonly kind: "failed"; readonly failure: Failure }
  | { readonly kind: "alive" };

export const HEARTBEAT_MS = 1000;

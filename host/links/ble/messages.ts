// The messages between the host and its Bluetooth child process.

import { StepwireError } from "../../../common/index.js";
import type { GattService } from "../../../devices/index.js";
import type { SubscriptionMode } from "../../../devices/internal.js";

export type BackEndName = "bluez" | "noble" | "abandonware";

export interface BackEndSettings {
  /** Undefined chooses BlueZ if bluetoothd runs, and otherwise the first noble package that works. */
  readonly backEnd: BackEndName | undefined;
  /** Such as "hci0". Undefined takes the first adapter that works. */
  readonly adapter: string | undefined;
  /** With no `backEnd`, take noble even if bluetoothd runs. */
  readonly prefersNoble?: boolean | undefined;
  /** An earlier process of this host has used BlueZ. */
  readonly hadBluez?: boolean | undefined;
}

export interface Started {
  /** "noble" is @stoprocent/noble, and "abandonware" is @abandonware/noble. */
  readonly name: BackEndName;
  /** Undefined where the platform does not name its adapters. */
  readonly adapter: string | undefined;
}

export interface AdapterState {
  /** Such as "hci0". Undefined where the platform does not name its adapters. */
  readonly name: string | undefined;
  /** Why it cannot be used, and the cure: the error that starting on it would give. */
  readonly problem: Failure | undefined;
}

export interface Adapters {
  readonly backEnd: BackEndName;
  readonly adapters: readonly AdapterState[];
}

export interface KnownDevice {
  /** The back end's name for the device: its address on Linux, and a UUID where the platform hides addresses. */
  readonly id: string;
  /** In lower case, with colons. */
  readonly address: string | undefined;
  readonly name: string | undefined;
  /** Full UUIDs. */
  readonly services: readonly string[];
}

/**
 * A back end reports every advertisement, repeats included. A device that the system has connected does not advertise,
 * so a back end that can share that connection reports the device in each scan, with no `rssi`.
 */
export interface Advertisement extends KnownDevice {
  /** In dBm. Undefined if it is not known, which HCI reports as 127. */
  readonly rssi: number | undefined;
  readonly connectable: boolean;
  /** By company identifier. The bytes are those after the identifier. */
  readonly manufacturerData: Readonly<Record<number, Uint8Array>>;
  /** By the service's full UUID. */
  readonly serviceData: Readonly<Record<string, Uint8Array>>;
}

/** Which pairing questions can be answered, by the names of Bluetooth Core, Vol 3, Part H, 2.3.2, which BlueZ uses too. */
export type IoCapability = "NoInputNoOutput" | "DisplayOnly" | "DisplayYesNo" | "KeyboardOnly" | "KeyboardDisplay";

/** A passkey is a number from 0 to 999,999. It is a secret, and must not appear in a message or a log. */
export type PairingQuestion =
  /** Asks for the passkey that the device shows. */
  | { readonly kind: "passkey" }
  /** Asks whether the device shows this passkey too. */
  | { readonly kind: "confirm"; readonly passkey: number }
  /** Shows a passkey that the user must type on the device. */
  | { readonly kind: "display"; readonly passkey: number };

/** The passkey, or `true` to go on after "confirm" and "display". `false` refuses any question. */
export type PairingAnswer = number | boolean;

export interface ConnectSettings {
  /** Pair before anything else, unless a bond is kept already. */
  readonly bond?: boolean | undefined;
  /** The connection interval to ask for, from 7.5 to 4,000. */
  readonly intervalMs?: number | undefined;
  /** "NoInputNoOutput" by default, which means that nobody can answer. */
  readonly ioCapability?: IoCapability | undefined;
}

/** The system keeps a "new" bond, and had an "existing" one already. A "temporary" pairing ends with the connection. */
export type Bond = "new" | "existing" | "temporary";

export interface Connected {
  readonly maxWriteBytes: number;
  readonly services: readonly GattService[];
  /** Why a characteristic that the device has may be missing from `services`. */
  readonly missingAdvice?: string;
  /** Present if `bond` was asked for. */
  readonly bond?: Bond | undefined;
}

/** The host numbers its connections, so that a late message about an old one is not applied to a new one. */
export interface Calls {
  start(settings: BackEndSettings): Promise<Started>;
  /** Needs no `start`. */
  listAdapters(settings: BackEndSettings): Promise<Adapters>;
  setScanning(wanted: boolean): Promise<void>;
  connect(connection: number, id: string, settings: ConnectSettings): Promise<Connected>;
  read(connection: number, key: string): Promise<Uint8Array>;
  write(connection: number, key: string, bytes: Uint8Array, withResponse: boolean): Promise<void>;
  setReporting(connection: number, key: string, reporting: SubscriptionMode): Promise<void>;
  /** Also cancels a connection that is being made. */
  disconnect(connection: number): Promise<void>;
  answerQuestion(connection: number, answer: PairingAnswer): Promise<void>;
  listBonds(): Promise<readonly KnownDevice[]>;
  forget(id: string): Promise<void>;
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
  | { readonly kind: "question"; readonly connection: number; readonly question: PairingQuestion }
  | { readonly kind: "lost"; readonly connection: number; readonly reason: string }
  /** The process cannot go on, and must be replaced. */
  | { readonly kind: "failed"; readonly failure: Failure }
  | { readonly kind: "alive" };

export const HEARTBEAT_MS = 1000;

export function crashed(what: string): StepwireError {
  const advice = "The next connection starts another. If it happens again, set DEBUG=1 to see more, and report it.";
  return new StepwireError("BLUETOOTH_CRASHED", `The Bluetooth process ${what}. ${advice}`);
}

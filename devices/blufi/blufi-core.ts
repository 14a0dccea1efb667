// The interface of the blufi-core library, for programs that do their own Bluetooth.
//
// Such a program never asks the version, so the first offer is of scheme 1. If the device refuses it, a detour asks the
// version and offers scheme 2. Its frames reach the program as NEG callbacks, which it already writes to the device.

import type { Scheme } from "../../bindings/blufi/ciphers.js";
import {
  bare,
  DeviceFault,
  isData,
  isSealable,
  kindOf,
  type Message,
  SECURE_MODE,
  subtypeOf,
  Type,
} from "../../bindings/blufi/messages.js";
import { type Fault, isSealed, Receiver, SEALED } from "../../bindings/blufi/receiver.js";
import { FRAME_BYTES_MIN, Sender } from "../../bindings/blufi/sender.js";
import { Flag, Header, Receipt, Rules } from "../../bindings/generated/blufi.js";
import { quote, StepwireError } from "../../common/index.js";
import { Detour } from "./detour.js";
import { deviceError, frameError, unaskedError } from "./faults.js";
import { KeyOffer, requireScheme, schemeOfVersion } from "./key-exchange.js";
import type { WifiMode } from "./reports.js";
import { customMessage, modeMessage, type SoftApSettings, softApMessages, stationMessages } from "./settings.js";

export const MsgType = { CONTROL_VALUE: 0, VALUE: 1 } as const;

export const MsgSubType = {
  NEG: 0x00,
  SET_SEC_MODE: 0x01,
  SET_SSID: 0x02,
  SET_PWD: 0x03,
  WIFI_STATUS: 0x0f,
  VERSION: 0x10,
  WIFI_LIST_NEG: 0x11,
  ERROR: 0x12,
  CUSTOM_DATA: 0x13,
  ACK: 0x00,
  END: 0x03,
  WIFI_NEG: 0x09,
} as const;

const Code = {
  fine: 0x00,
  short: 0x10,
  sequence: 0x20,
  empty: 0x30,
  key: 0x40,
  control: 0x50,
  corrupt: 0x60,
  device: 0x70,
  unhandled: 0x80,
} as const;

const CODE_OF_FAULT: Readonly<Record<Fault, number>> = {
  [Receipt.NoHeader]: Code.short,
  [Receipt.WrongLength]: Code.short,
  [Receipt.WrongSequence]: Code.sequence,
  [Receipt.NoKey]: Code.key,
  [Receipt.NotSealed]: Code.key,
  [Receipt.BadCrc]: Code.corrupt,
  [Receipt.BadTotal]: Code.corrupt,
  [Receipt.BadState]: Code.corrupt,
};

/** What the callback gets whenever it comes. */
const DELIVERED: readonly number[] = [Type.wifiList, Type.status, Type.customData];

const ATT_HEADER_BYTES = 3;
/** Every BLE link carries this much. */
const SAFE_FRAME_BYTES = 20;

export type OnMessage = (type: number, subType: number, bytes: Uint8Array) => void;

export interface BlufiCoreOptions {
  /** The only security scheme to offer. */
  readonly scheme?: Scheme | undefined;
  /** Asks for an ack of each message, which the callback then gets. */
  readonly acks?: boolean | undefined;
}

/** Programs pass arrays and buffers as well. */
function asBytes(bytes: ArrayLike<number> | ArrayBuffer | DataView): Uint8Array {
  if (bytes instanceof Uint8Array) return bytes;
  if (bytes instanceof DataView) return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  if (bytes instanceof ArrayBuffer || (typeof bytes === "object" && bytes?.length >= 0)) return new Uint8Array(bytes);
  throw new StepwireError("INVALID_ARGUMENT", `BlufiCore takes bytes, not ${quote(bytes)}.`);
}

function flagsOf(type: number): number {
  if (type === Type.setSecurityMode) return Flag.Crc;
  return isSealable(type) ? SEALED : 0;
}

/** All that a new connection starts afresh. */
class Connection {
  readonly sender = new Sender();
  readonly receiver = new Receiver(Rules.Client);
  offer: KeyOffer | undefined;
  /** What the device's version calls for, once that is known. */
  scheme: Scheme | undefined;
  versionsOwed = 0;
  detour: Detour | undefined;
  /** Frames that are numbered, and that the callback has yet to be given. */
  outgoing: Uint8Array[] = [];
}

/**
 * BluFi with no I/O. Write every frame that a method returns or a NEG callback brings, one at a time and in that
 * order, and give every notification to `onReceiveData`.
 *
 * @example
 * const core = new BlufiCore(128, (type, subType, bytes) => subType === MsgSubType.NEG && writes.push(bytes));
 * writes.push(...core.negotiateKey());
 */
export class BlufiCore {
  /** Why a call last gave no frames, or a code other than 0. */
  lastError: StepwireError | undefined;
  #connection = new Connection();
  readonly #limitBytes: number;
  readonly #onMessage: OnMessage;
  readonly #options: BlufiCoreOptions;

  /** `mtu` may be the ATT MTU or the longest write: frames fit either. */
  constructor(mtu: number, onMessage: OnMessage, options: BlufiCoreOptions = {}) {
    if (!Number.isInteger(mtu) || mtu < FRAME_BYTES_MIN) {
      const message = `mtu must be a whole number from ${FRAME_BYTES_MIN}, not ${quote(mtu)}. 20 suits every link.`;
      throw new StepwireError("INVALID_ARGUMENT", message);
    }
    if (typeof onMessage !== "function") throw new StepwireError("INVALID_ARGUMENT", "BlufiCore needs a callback.");
    requireScheme(options.scheme);
    this.#limitBytes = Math.max(mtu - ATT_HEADER_BYTES, Math.min(mtu, SAFE_FRAME_BYTES));
    this.#onMessage = onMessage;
    this.#options = options;
  }

  /** Empty if a key is agreed or on its way, unless `again` is set. */
  negotiateKey({ again = false }: { readonly again?: boolean } = {}): Uint8Array[] {
    const { sender, offer, detour, scheme } = this.#connection;
    if (offer || detour?.waiting || (sender.cipher && !again)) {
      return this.#nothing("A key is agreed or on its way. For a new one, wait for it and pass { again: true }.");
    }
    return this.#offer(this.#options.scheme ?? scheme ?? 1);
  }

  scanWifi(): Uint8Array[] {
    return this.#request([bare(Type.getWifiList)]);
  }

  connectWifi(ssid: string | Uint8Array, password: string | Uint8Array, bssid?: string): Uint8Array[] {
    return this.#request([...stationMessages({ ssid, password, bssid }), bare(Type.connect)]);
  }

  custom(bytes: ArrayLike<number> | ArrayBuffer): Uint8Array[] {
    return this.#request([customMessage(asBytes(bytes))]);
  }

  /** The answer also chooses the scheme of a later `negotiateKey`. */
  getVersion(): Uint8Array[] {
    this.#connection.versionsOwed++;
    return this.#request([bare(Type.getVersion)]);
  }

  /** A device says nothing of a failure to join unless it is asked. */
  getStatus(): Uint8Array[] {
    return this.#request([bare(Type.getStatus)]);
  }

  setMode(mode: WifiMode): Uint8Array[] {
    return this.#request([modeMessage(mode)]);
  }

  setSoftAp(settings: SoftApSettings): Uint8Array[] {
    return this.#request(softApMessages(settings));
  }

  disconnectWifi(): Uint8Array[] {
    return this.#request([bare(Type.disconnect)]);
  }

  /** For a new Bluetooth connection. */
  reset(): void {
    this.#connection = new Connection();
    this.lastError = undefined;
  }

  /** Emscripten's objects had to be freed. This one need not be. */
  delete(): void {
    this.reset();
  }

  /** Returns 0, or the code of what was wrong. */
  onReceiveData(bytes: ArrayLike<number> | ArrayBuffer | DataView): number {
    const { receiver } = this.#connection;
    const frame = asBytes(bytes);
    const taken = receiver.take(frame);
    if (typeof taken === "number") return this.#fail(CODE_OF_FAULT[taken], frameError(taken, frame, receiver));
    if (frame[Header.Length] === 0) return this.#fail(Code.empty, unaskedError(frame[Header.Type] ?? 0));
    // Once the device has shown that it encrypts, what comes in the clear is not its own.
    receiver.sealed ||= isSealed(frame);
    return taken === undefined ? Code.fine : this.#handle(taken);
  }

  #handle(message: Message): number {
    const connection = this.#connection;
    const { type, payload } = message;
    if (type === Type.error) return this.#onError(payload);
    if (type === Type.negotiate && connection.offer) return this.#onKey(connection.offer, payload);
    if (type === Type.version && connection.detour?.waiting && !connection.offer) return this.#onDetourVersion(payload);
    if (type === Type.version && connection.versionsOwed > 0) {
      connection.versionsOwed--;
      connection.scheme = schemeOfVersion(payload[0] ?? 0, payload[1] ?? 0);
    } else if (type === Type.ack ? !this.#options.acks : !DELIVERED.includes(type)) {
      return this.#fail(isData(type) ? Code.unhandled : Code.control, unaskedError(type));
    }
    this.#onMessage(kindOf(type), subtypeOf(type), payload.slice());
    return Code.fine;
  }

  #onError(payload: Uint8Array): number {
    const connection = this.#connection;
    const [fault = 0] = payload;
    const mayBeNewer = connection.offer?.scheme === 1 && (this.#options.scheme ?? connection.scheme) === undefined;
    if (fault !== DeviceFault.wifiScan) [connection.offer, connection.detour] = [undefined, undefined];
    if (fault !== DeviceFault.dhParameter || !mayBeNewer) return this.#fail(Code.device | fault, deviceError(payload));
    // Scheme 2 is never offered on a guess: its key overflows a buffer of older firmware.
    connection.detour = new Detour();
    return this.#handOver(this.#frames([bare(Type.getVersion)]));
  }

  #onDetourVersion([major = 0, minor = 0]: Uint8Array): number {
    this.#connection.scheme = schemeOfVersion(major, minor);
    if (this.#connection.scheme === 2) return this.#handOver(this.#offer(2));
    return this.#onError(Uint8Array.of(DeviceFault.dhParameter));
  }

  #onKey(offer: KeyOffer, deviceKey: Uint8Array): number {
    const connection = this.#connection;
    const { sender, receiver } = connection;
    const deferred = connection.detour?.end() ?? [];
    connection.offer = undefined;
    try {
      ({ encrypt: sender.cipher, decrypt: receiver.cipher } = offer.accept(deviceKey));
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      connection.detour = undefined;
      return this.#fail(Code.key, error);
    }
    return this.#handOver(this.#frames([SECURE_MODE, ...deferred]));
  }

  #offer(scheme: Scheme): Uint8Array[] {
    const offer = new KeyOffer(scheme);
    // The device forgets its key at the first frame.
    this.#connection.sender.cipher = undefined;
    this.#connection.offer = offer;
    return this.#frames(offer.payloads.map((payload) => ({ type: Type.negotiate, payload })));
  }

  #handOver(frames: Uint8Array[]): number {
    const connection = this.#connection;
    connection.outgoing = frames;
    try {
      for (let frame = frames.shift(); frame; frame = frames.shift()) {
        if (connection.detour) connection.detour.callbacks++;
        this.#onMessage(MsgType.VALUE, MsgSubType.NEG, frame);
      }
    } finally {
      connection.outgoing = [];
    }
    return Code.fine;
  }

  /** A call from a NEG callback takes over the frames that are still to be handed over, since they come before its own. */
  #request(messages: readonly Message[]): Uint8Array[] {
    const { sender, detour, outgoing } = this.#connection;
    const earlier = outgoing.splice(0);
    if (detour?.absorbs(messages)) return earlier;
    if (sender.cipher || !messages.some(({ type }) => isSealable(type))) return [...earlier, ...this.#frames(messages)];
    return this.#nothing("There is no key yet. Write the frames of negotiateKey(), and wait for the NEG callback.");
  }

  /** Each has a buffer of its own, since some Bluetooth APIs take `frame.buffer`. */
  #frames(messages: readonly Message[]): Uint8Array[] {
    const ack = this.#options.acks ? Flag.WantsAck : 0;
    const { sender } = this.#connection;
    return messages
      .flatMap(({ type, payload }) => sender.frames(type, payload, flagsOf(type) | ack, this.#limitBytes))
      .map((frame) => frame.slice());
  }

  #nothing(message: string): Uint8Array[] {
    this.lastError = new StepwireError("BLUFI_KEY_FAILED", message);
    return [];
  }

  #fail(code: number, error: StepwireError): number {
    this.lastError = error;
    return code;
  }
}

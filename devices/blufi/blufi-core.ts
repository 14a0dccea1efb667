// The interface of the blufi-core library, for programs that do their own Bluetooth.
//
// Such a program never asks the version, so the first offer is of scheme 1. If the device refuses it, we ask the
// version and then offer scheme 2 (see scheme-upgrade.ts). Those frames reach the program as NEG callbacks, because it
// already writes the bytes of a NEG callback to the device.

import {
  FrameFlag,
  FrameHeader,
  type Message,
  type ReceiveFault,
  ReceiveStatus,
  Strictness,
} from "../../bindings/index.js";
import { failOption, failWithoutField, invalidArgument, quote, StepwireError } from "../../common/index.js";
import type { Scheme } from "./ciphers.js";
import { deviceError, frameError, unexpectedMessageError } from "./errors.js";
import { FRAME_BYTES_MIN, isSecure, Receiver, SECURE_FLAGS, Sender } from "./frames.js";
import { KeyOffer, requireScheme, schemeOfVersion } from "./key-exchange.js";
import { DeviceFault, emptyMessage, isData, isEncryptable, kindOf, SECURE_MODE, subtypeOf, Type } from "./messages.js";
import { SchemeUpgrade } from "./scheme-upgrade.js";
import { customMessage, modeMessage, type SoftApSettings, softApMessages, stationMessages } from "./settings.js";
import type { WifiMode } from "./wifi-status.js";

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

const CODE_OF_FAULT: Readonly<Record<ReceiveFault, number>> = {
  [ReceiveStatus.NoHeader]: Code.short,
  [ReceiveStatus.WrongLength]: Code.short,
  [ReceiveStatus.WrongSequence]: Code.sequence,
  [ReceiveStatus.NoKey]: Code.key,
  [ReceiveStatus.NotSecure]: Code.key,
  [ReceiveStatus.BadCrc]: Code.corrupt,
  [ReceiveStatus.BadTotal]: Code.corrupt,
  [ReceiveStatus.BadState]: Code.corrupt,
};

/** The callback gets messages of these types even if the program did not ask for them. */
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

/** Programs may also pass plain arrays and buffers. */
function asBytes(bytes: ArrayLike<number> | ArrayBuffer | DataView): Uint8Array {
  if (bytes instanceof Uint8Array) return bytes;
  if (bytes instanceof DataView) return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  if (bytes instanceof ArrayBuffer || (typeof bytes === "object" && bytes?.length >= 0)) return new Uint8Array(bytes);
  throw invalidArgument(`BlufiCore takes bytes, not ${quote(bytes)}.`);
}

function flagsOf(type: number): number {
  if (type === Type.setSecurityMode) return FrameFlag.Crc;
  return isEncryptable(type) ? SECURE_FLAGS : 0;
}

/** The state that is reset for each new connection. */
class Connection {
  readonly sender = new Sender();
  readonly receiver = new Receiver(Strictness.Client);
  offer: KeyOffer | undefined;
  /** The scheme that the device's version needs, once the version is known. */
  scheme: Scheme | undefined;
  versionsExpected = 0;
  upgrade: SchemeUpgrade | undefined;
  /** Frames that already have sequence numbers, and have not yet been given to the callback. */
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
  /** The reason why a call last returned no frames, or a code other than 0. */
  lastError: StepwireError | undefined;
  #connection = new Connection();
  readonly #limitBytes: number;
  readonly #onMessage: OnMessage;
  readonly #options: BlufiCoreOptions;

  /** `mtu` may be the ATT MTU or the longest write: frames fit either. */
  constructor(mtu: number, onMessage: OnMessage, options: BlufiCoreOptions = {}) {
    if (!Number.isInteger(mtu) || mtu < FRAME_BYTES_MIN) {
      failOption("mtu", `a whole number of at least ${FRAME_BYTES_MIN} (20 suits every link)`, mtu, failWithoutField);
    }
    if (typeof onMessage !== "function") throw invalidArgument("BlufiCore needs a callback.");
    requireScheme(options.scheme);
    this.#limitBytes = Math.max(mtu - ATT_HEADER_BYTES, Math.min(mtu, SAFE_FRAME_BYTES));
    this.#onMessage = onMessage;
    this.#options = options;
  }

  /** Returns no frames while a key is being negotiated. The same holds once a key is agreed, unless `again` is set. */
  negotiateKey({ again = false }: { readonly again?: boolean } = {}): Uint8Array[] {
    const { sender, offer, upgrade, scheme } = this.#connection;
    if (offer || upgrade?.waiting || (sender.cipher && !again)) {
      return this.#noFrames(
        "A key is already agreed, or is being negotiated. To replace it, wait until it is agreed and pass { again: true }.",
      );
    }
    return this.#offer(this.#options.scheme ?? scheme ?? 1);
  }

  scanWifi(): Uint8Array[] {
    return this.#request([emptyMessage(Type.getWifiList)]);
  }

  connectWifi(ssid: string | Uint8Array, password: string | Uint8Array, bssid?: string): Uint8Array[] {
    return this.#request([...stationMessages({ ssid, password, bssid }), emptyMessage(Type.connect)]);
  }

  custom(bytes: ArrayLike<number> | ArrayBuffer): Uint8Array[] {
    return this.#request([customMessage(asBytes(bytes))]);
  }

  /** The answer also chooses the scheme of a later `negotiateKey`. */
  getVersion(): Uint8Array[] {
    this.#connection.versionsExpected++;
    return this.#request([emptyMessage(Type.getVersion)]);
  }

  /** A device reports a failure to join only when it is asked for its status. */
  getStatus(): Uint8Array[] {
    return this.#request([emptyMessage(Type.getStatus)]);
  }

  setMode(mode: WifiMode): Uint8Array[] {
    return this.#request([modeMessage(mode)]);
  }

  setSoftAp(settings: SoftApSettings): Uint8Array[] {
    return this.#request(softApMessages(settings));
  }

  disconnectWifi(): Uint8Array[] {
    return this.#request([emptyMessage(Type.disconnect)]);
  }

  /** Call this for each new Bluetooth connection. */
  reset(): void {
    this.#connection = new Connection();
    this.lastError = undefined;
  }

  /** Exists because blufi-core's Emscripten objects had to be freed. Calling it is optional. */
  delete(): void {
    this.reset();
  }

  /** Returns 0, or the code of what was wrong. */
  onReceiveData(bytes: ArrayLike<number> | ArrayBuffer | DataView): number {
    const { receiver } = this.#connection;
    const frame = asBytes(bytes);
    const taken = receiver.take(frame);
    if (typeof taken === "number") return this.#fail(CODE_OF_FAULT[taken], frameError(taken, frame, receiver));
    if (frame[FrameHeader.Length] === 0)
      return this.#fail(Code.empty, unexpectedMessageError(frame[FrameHeader.Type] ?? 0));
    // Once the device has shown that it encrypts, an unencrypted message cannot have come from it.
    receiver.requiresSecure ||= isSecure(frame);
    return taken === undefined ? Code.fine : this.#handle(taken);
  }

  #handle(message: Message): number {
    const connection = this.#connection;
    const { type, payload } = message;
    if (type === Type.error) return this.#onError(payload);
    if (type === Type.negotiate && connection.offer) return this.#onKey(connection.offer, payload);
    if (type === Type.version && connection.upgrade?.waiting && !connection.offer)
      return this.#onUpgradeVersion(payload);
    if (type === Type.version && connection.versionsExpected > 0) {
      connection.versionsExpected--;
      connection.scheme = schemeOfVersion(payload[0] ?? 0, payload[1] ?? 0);
    } else if (type === Type.ack ? !this.#options.acks : !DELIVERED.includes(type)) {
      return this.#fail(isData(type) ? Code.unhandled : Code.control, unexpectedMessageError(type));
    }
    this.#onMessage(kindOf(type), subtypeOf(type), payload.slice());
    return Code.fine;
  }

  #onError(payload: Uint8Array): number {
    const connection = this.#connection;
    const [fault = 0] = payload;
    const mayBeNewer = connection.offer?.scheme === 1 && (this.#options.scheme ?? connection.scheme) === undefined;
    if (fault !== DeviceFault.wifiScan) [connection.offer, connection.upgrade] = [undefined, undefined];
    if (fault !== DeviceFault.dhParameter || !mayBeNewer) return this.#fail(Code.device | fault, deviceError(payload));
    // Scheme 2 is never offered on a guess: its key overflows a buffer of older firmware.
    connection.upgrade = new SchemeUpgrade();
    return this.#emit(this.#frames([emptyMessage(Type.getVersion)]));
  }

  #onUpgradeVersion([major = 0, minor = 0]: Uint8Array): number {
    this.#connection.scheme = schemeOfVersion(major, minor);
    if (this.#connection.scheme === 2) return this.#emit(this.#offer(2));
    return this.#onError(Uint8Array.of(DeviceFault.dhParameter));
  }

  #onKey(offer: KeyOffer, deviceKey: Uint8Array): number {
    const connection = this.#connection;
    const { sender, receiver } = connection;
    const deferred = connection.upgrade?.end() ?? [];
    connection.offer = undefined;
    try {
      ({ encrypt: sender.cipher, decrypt: receiver.cipher } = offer.accept(deviceKey));
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      connection.upgrade = undefined;
      return this.#fail(Code.key, error);
    }
    return this.#emit(this.#frames([SECURE_MODE, ...deferred]));
  }

  #offer(scheme: Scheme): Uint8Array[] {
    const offer = new KeyOffer(scheme);
    // The device discards its old key when it receives the first frame.
    this.#connection.sender.cipher = undefined;
    this.#connection.offer = offer;
    return this.#frames(offer.payloads.map((payload) => ({ type: Type.negotiate, payload })));
  }

  #emit(frames: Uint8Array[]): number {
    const connection = this.#connection;
    connection.outgoing = frames;
    try {
      for (let frame = frames.shift(); frame; frame = frames.shift()) {
        if (connection.upgrade) connection.upgrade.callbacks++;
        this.#onMessage(MsgType.VALUE, MsgSubType.NEG, frame);
      }
    } finally {
      connection.outgoing = [];
    }
    return Code.fine;
  }

  /** A call made inside a NEG callback also returns the frames still waiting for a callback, since they go first. */
  #request(messages: readonly Message[]): Uint8Array[] {
    const { sender, upgrade, outgoing } = this.#connection;
    const earlier = outgoing.splice(0);
    if (upgrade?.intercepts(messages)) return earlier;
    if (sender.cipher || !messages.some(({ type }) => isEncryptable(type)))
      return [...earlier, ...this.#frames(messages)];
    return this.#noFrames("There is no key yet. Write the frames of negotiateKey(), and wait for the NEG callback.");
  }

  /** Each frame has a buffer of its own, since some Bluetooth APIs take `frame.buffer`. */
  #frames(messages: readonly Message[]): Uint8Array[] {
    const ack = this.#options.acks ? FrameFlag.WantsAck : 0;
    const { sender } = this.#connection;
    return messages
      .flatMap(({ type, payload }) => sender.frames(type, payload, flagsOf(type) | ack, this.#limitBytes))
      .map((frame) => frame.slice());
  }

  #noFrames(message: string): Uint8Array[] {
    this.lastError = new StepwireError("BLUFI_KEY_FAILED", message);
    return [];
  }

  #fail(code: number, error: StepwireError): number {
    this.lastError = error;
    return code;
  }
}

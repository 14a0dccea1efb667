// ESP-IDF's BluFi library, during one connection: frames in, messages for the application out.

import {
  BSSID_BYTES,
  DeviceFault,
  FrameFlag,
  FrameHeader,
  isData,
  isEncryptable,
  type Message,
  Mode,
  nameOf,
  type ReceiveFault,
  Receiver,
  ReceiveStatus,
  type Scheme,
  Sender,
  Strictness,
  Type,
  type TypeName,
} from "../../../devices/blufi/internal.js";
import { Security } from "./security.js";

export interface Release {
  readonly minorVersion: number;
  readonly scheme: Scheme;
  readonly strictness: Strictness;
}

export interface Application {
  /** The MTU that was last exchanged, on this connection or an earlier one. */
  readonly mtu: number;
  onEvent(name: TypeName, payload: Uint8Array): void;
}

const ERROR_OF_FAULT = new Map<ReceiveFault, number>([
  [ReceiveStatus.WrongSequence, DeviceFault.sequence],
  [ReceiveStatus.BadCrc, DeviceFault.checksum],
  [ReceiveStatus.NoKey, DeviceFault.decrypt],
  [ReceiveStatus.BadState, DeviceFault.messageState],
]);

/** These faults are found only after the frame has been acknowledged. */
const LATE_FAULTS: readonly ReceiveFault[] = [ReceiveStatus.BadTotal, ReceiveStatus.BadState];

const PAYLOAD_BYTES_MIN = new Map<number, number>([
  [Type.setSecurityMode, 1],
  [Type.setOpMode, 1],
  [Type.softApMaxConnections, 1],
  [Type.softApAuthMode, 1],
  [Type.softApChannel, 1],
  [Type.staBssid, BSSID_BYTES],
]);

const IGNORED: readonly number[] = [Type.ack, Type.status, Type.version, Type.wifiList, Type.error];

/** Lax firmware reads past the end of a payload that is too short. Here it finds zeros. */
function resized(payload: Uint8Array, length: number): Uint8Array {
  return Uint8Array.from({ length }, (_, index) => payload[index] ?? 0);
}

export class Profile {
  private readonly sender = new Sender();
  private readonly receiver: Receiver;
  private readonly security: Security;
  private mode = 0;

  constructor(
    private readonly release: Release,
    private readonly application: Application,
    private readonly notify: (frame: Uint8Array) => void,
  ) {
    this.receiver = new Receiver(release.strictness);
    this.security = new Security(release.scheme);
  }

  onWrite(frame: Uint8Array): void {
    const taken = this.receiver.take(frame);
    const arrived = typeof taken !== "number" || LATE_FAULTS.includes(taken);
    if (arrived && (frame[FrameHeader.Flags] ?? 0) & FrameFlag.WantsAck) {
      this.send(Type.ack, frame.subarray(FrameHeader.Sequence, FrameHeader.Length));
    }
    if (typeof taken === "number") this.sendError(ERROR_OF_FAULT.get(taken) ?? DeviceFault.dataFormat);
    else if (taken !== undefined) this.dispatch(taken);
  }

  send(type: number, payload: Uint8Array): void {
    const { sender } = this;
    const flags = this.flagsOf(type);
    if (flags & FrameFlag.Encrypted && sender.cipher === undefined) {
      // The frame that cannot be sent still uses up a sequence number.
      sender.sequence = (sender.sequence + 1) & 255;
      this.sendError(DeviceFault.encrypt);
      return;
    }
    for (const frame of sender.deviceFrames(type, payload, flags, this.application.mtu)) this.notify(frame.slice());
  }

  sendError(error: number): void {
    this.send(Type.error, Uint8Array.of(error));
  }

  private flagsOf(type: number): number {
    if (!isData(type)) return this.mode & Mode.controlCrc ? FrameFlag.Crc : 0;
    if (!isEncryptable(type)) return 0;
    return (this.mode & Mode.dataCrc ? FrameFlag.Crc : 0) | (this.mode & Mode.dataEncrypted ? FrameFlag.Encrypted : 0);
  }

  private dispatch({ type, payload }: Message): void {
    const minBytes = PAYLOAD_BYTES_MIN.get(type) ?? 0;
    const name = nameOf(type);
    if (payload.length < minBytes && this.release.strictness === Strictness.Strict)
      this.sendError(DeviceFault.dataFormat);
    else if (name === undefined || IGNORED.includes(type)) return;
    else if (type === Type.getVersion) this.send(Type.version, Uint8Array.of(1, this.release.minorVersion));
    else if (type === Type.setSecurityMode) this.mode = payload[0] ?? 0;
    else if (type === Type.negotiate) this.negotiate(payload);
    else if (minBytes === 0) this.application.onEvent(name, isData(type) ? payload : new Uint8Array(0));
    else this.application.onEvent(name, resized(payload, minBytes));
  }

  private negotiate(payload: Uint8Array): void {
    const outcome = this.security.negotiate(payload);
    this.sender.cipher = this.security.ciphers?.encrypt;
    this.receiver.cipher = this.security.ciphers?.decrypt;
    if (typeof outcome === "number") this.sendError(outcome);
    else if (outcome !== undefined) this.send(Type.negotiate, outcome);
  }
}

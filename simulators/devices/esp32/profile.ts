// ESP-IDF's BluFi library for the length of one connection: frames in, messages for the application out.

import type { Scheme } from "../../../devices/blufi/internal.js";
import {
  BSSID_BYTES,
  DeviceFault,
  type Fault,
  Flag,
  Header,
  isData,
  isSealable,
  type Message,
  Mode,
  nameOf,
  Receipt,
  Receiver,
  Rules,
  Sender,
  Type,
  type TypeName,
} from "../../../devices/blufi/internal.js";
import { Security } from "./security.js";

export interface Release {
  readonly minorVersion: number;
  readonly scheme: Scheme;
  readonly rules: Rules;
}

export interface Application {
  /** The MTU that was last exchanged, on this connection or an earlier one. */
  readonly mtu: number;
  onEvent(name: TypeName, payload: Uint8Array): void;
}

const ERROR_OF_FAULT = new Map<Fault, number>([
  [Receipt.WrongSequence, DeviceFault.sequence],
  [Receipt.BadCrc, DeviceFault.checksum],
  [Receipt.NoKey, DeviceFault.decrypt],
  [Receipt.BadState, DeviceFault.messageState],
]);

/** These are found only after the frame has been acknowledged. */
const LATE_FAULTS: readonly Fault[] = [Receipt.BadTotal, Receipt.BadState];

const LEAST_BYTES = new Map<number, number>([
  [Type.setSecurityMode, 1],
  [Type.setOpMode, 1],
  [Type.softApMaxConnections, 1],
  [Type.softApAuthMode, 1],
  [Type.softApChannel, 1],
  [Type.staBssid, BSSID_BYTES],
]);

const IGNORED: readonly number[] = [Type.ack, Type.status, Type.version, Type.wifiList, Type.error];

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
    this.receiver = new Receiver(release.rules);
    this.security = new Security(release.scheme);
  }

  onWrite(frame: Uint8Array): void {
    const taken = this.receiver.take(frame);
    const arrived = typeof taken !== "number" || LATE_FAULTS.includes(taken);
    if (arrived && (frame[Header.Flags] ?? 0) & Flag.WantsAck) {
      this.send(Type.ack, frame.subarray(Header.Sequence, Header.Length));
    }
    if (typeof taken === "number") this.sendError(ERROR_OF_FAULT.get(taken) ?? DeviceFault.dataFormat);
    else if (taken !== undefined) this.dispatch(taken);
  }

  send(type: number, payload: Uint8Array): void {
    const { sender } = this;
    const flags = this.flagsOf(type);
    if (flags & Flag.Encrypted && sender.cipher === undefined) {
      // The frame that cannot be sent has been numbered all the same.
      sender.sequence = (sender.sequence + 1) & 255;
      this.sendError(DeviceFault.encrypt);
    } else
      for (const frame of sender.deviceFrames(type, payload, flags, this.application.mtu)) this.notify(frame.slice());
  }

  sendError(error: number): void {
    this.send(Type.error, Uint8Array.of(error));
  }

  private flagsOf(type: number): number {
    if (!isData(type)) return this.mode & Mode.controlCrc ? Flag.Crc : 0;
    if (!isSealable(type)) return 0;
    return (this.mode & Mode.dataCrc ? Flag.Crc : 0) | (this.mode & Mode.dataEncrypted ? Flag.Encrypted : 0);
  }

  private dispatch({ type, payload }: Message): void {
    const leastBytes = LEAST_BYTES.get(type) ?? 0;
    const name = nameOf(type);
    if (payload.length < leastBytes && this.release.rules === Rules.Strict) this.sendError(DeviceFault.dataFormat);
    else if (name === undefined || IGNORED.includes(type)) return;
    else if (type === Type.getVersion) this.send(Type.version, Uint8Array.of(1, this.release.minorVersion));
    else if (type === Type.setSecurityMode) this.mode = payload[0] ?? 0;
    else if (type === Type.negotiate) this.negotiate(payload);
    else if (leastBytes === 0) this.application.onEvent(name, isData(type) ? payload : new Uint8Array(0));
    // Lax firmware reads past a payload that is too short. Here it finds zeros.
    else
      this.application.onEvent(
        name,
        Uint8Array.from({ length: leastBytes }, (_, index) => payload[index] ?? 0),
      );
  }

  private negotiate(payload: Uint8Array): void {
    const outcome = this.security.negotiate(payload);
    this.sender.cipher = this.security.ciphers?.encrypt;
    this.receiver.cipher = this.security.ciphers?.decrypt;
    if (typeof outcome === "number") this.sendError(outcome);
    else if (outcome !== undefined) this.send(Type.negotiate, outcome);
  }
}

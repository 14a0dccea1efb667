// BluFi's message types, and the Bluetooth characteristics that carry them.

import type { Message } from "../../bindings/index.js";
import type { Channel } from "../../language/index.js";

/** The service that a BluFi device advertises. */
export const BLUFI_SERVICE = "0000ffff-0000-1000-8000-00805f9b34fb";
export const TO_DEVICE = channel("0000ff01-0000-1000-8000-00805f9b34fb");
export const FROM_DEVICE = channel("0000ff02-0000-1000-8000-00805f9b34fb");

function channel(characteristic: string): Channel & { readonly kind: "ble" } {
  return { kind: "ble", service: BLUFI_SERVICE, characteristic };
}

/** A frame's first byte: the subtype times four, plus 0 for a control message or 1 for data. */
export const Type = {
  ack: 0x00,
  setSecurityMode: 0x04,
  setOpMode: 0x08,
  connect: 0x0c,
  disconnect: 0x10,
  getStatus: 0x14,
  deauthenticate: 0x18,
  getVersion: 0x1c,
  closeLink: 0x20,
  getWifiList: 0x24,

  negotiate: 0x01,
  staBssid: 0x05,
  staSsid: 0x09,
  staPassword: 0x0d,
  softApSsid: 0x11,
  softApPassword: 0x15,
  softApMaxConnections: 0x19,
  softApAuthMode: 0x1d,
  softApChannel: 0x21,
  username: 0x25,
  caCert: 0x29,
  clientCert: 0x2d,
  serverCert: 0x31,
  clientKey: 0x35,
  serverKey: 0x39,
  status: 0x3d,
  version: 0x41,
  wifiList: 0x45,
  error: 0x49,
  customData: 0x4d,
} as const;

export type TypeName = keyof typeof Type;

const NAMES = new Map<number, TypeName>(Object.entries(Type).map(([name, type]) => [type, name as TypeName]));

export function emptyMessage(type: number): Message {
  return { type, payload: new Uint8Array(0) };
}

export function nameOf(type: number): TypeName | undefined {
  return NAMES.get(type);
}

export function kindOf(type: number): number {
  return type & 3;
}

export function subtypeOf(type: number): number {
  return type >> 2;
}

export function isData(type: number): boolean {
  return kindOf(type) === 1;
}

/** Whether the message is a password, or may repeat one. */
export function holdsPassword(type: number): boolean {
  return type === Type.staPassword || type === Type.softApPassword || type === Type.status;
}

/** Whether a device encrypts the message, once it has been told to encrypt. */
export function isEncryptable(type: number): boolean {
  return isData(type) && type !== Type.negotiate && type !== Type.error;
}

/** The bits of `setSecurityMode`, which affects only what the device sends. */
export const Mode = { dataCrc: 0x01, dataEncrypted: 0x02, controlCrc: 0x10 } as const;
export const SECURE_MODE: Message = {
  type: Type.setSecurityMode,
  payload: Uint8Array.of(Mode.dataCrc | Mode.dataEncrypted),
};

/** The payload of an `error`. */
export const DeviceFault = {
  sequence: 0,
  checksum: 1,
  decrypt: 2,
  encrypt: 3,
  dhParameter: 6,
  readParameter: 7,
  dataFormat: 9,
  wifiScan: 11,
  messageState: 12,
} as const;

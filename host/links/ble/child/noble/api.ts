// Types for the API that both noble packages share. Their own types have mistakes, and the packages may be missing.

import type { EventEmitter } from "node:events";

export interface Descriptor {
  readonly uuid: string;
  writeValueAsync(data: Buffer): Promise<void>;
}

export interface Characteristic extends EventEmitter {
  readonly uuid: string;
  readonly properties: readonly string[];
  /** The answer comes as a "data" event. */
  read(): void;
  readAsync(): Promise<Buffer>;
  writeAsync(data: Buffer, withoutResponse: boolean): Promise<void>;
  subscribeAsync(): Promise<void>;
  unsubscribeAsync(): Promise<void>;
  discoverDescriptorsAsync(): Promise<Descriptor[]>;
}

export interface Service {
  readonly uuid: string;
  discoverCharacteristicsAsync(uuids: string[]): Promise<Characteristic[]>;
}

/** Intervals are in units of 1.25 ms, and the supervision timeout in units of 10 ms. */
export interface ConnectionParameters {
  readonly minInterval: number;
  readonly maxInterval: number;
  readonly timeout: number;
}

export interface Peripheral extends EventEmitter {
  readonly id: string;
  readonly address: string | undefined;
  readonly connectable: boolean | undefined;
  readonly rssi: number;
  readonly advertisement: {
    readonly localName?: string;
    readonly serviceUuids?: readonly string[];
    readonly serviceData?: readonly { readonly uuid: string; readonly data: Buffer }[];
    readonly manufacturerData?: Buffer;
    /** The latest bytes of each. hci.ts adds this on the HCI back end. */
    packets?: { readonly advertisement: Buffer; readonly scanResponse: Buffer };
  };
  state: string;
  mtu: number | null;
  connectAsync(parameters: ConnectionParameters): Promise<void>;
  cancelConnect(): void;
  disconnectAsync(): Promise<void>;
  discoverServicesAsync(uuids: string[]): Promise<Service[]>;
  /** Only @stoprocent/noble has this method, and it works only on Windows. */
  pairAsync?(): Promise<void>;
}

/** The addon through which noble talks to the Linux kernel. */
export interface HciSocket extends EventEmitter {
  getDeviceList(): { readonly devId: number; readonly devUp: boolean }[];
  bindControl(): void;
  start(): void;
  write(packet: Buffer): void;
}

export interface Noble extends EventEmitter {
  startScanningAsync(services: string[], allowDuplicates: boolean): Promise<void>;
  stopScanningAsync(): Promise<void>;
}

// Types for the part of Web Bluetooth that we use. TypeScript's library lacks them, and global types would leak to users.

export interface Characteristic extends EventTarget {
  readonly uuid: string;
  readonly properties: Readonly<Record<string, boolean | undefined>>;
  readonly value: DataView | null | undefined;
  readValue(): Promise<DataView>;
  writeValueWithResponse(bytes: Uint8Array): Promise<void>;
  writeValueWithoutResponse(bytes: Uint8Array): Promise<void>;
  startNotifications(): Promise<unknown>;
  stopNotifications(): Promise<unknown>;
}

export interface Service {
  readonly uuid: string;
  getCharacteristics(): Promise<Characteristic[]>;
}

export interface BluetoothDevice extends EventTarget {
  readonly name?: string | undefined;
  readonly gatt: {
    readonly connected: boolean;
    connect(): Promise<unknown>;
    disconnect(): void;
    getPrimaryServices(): Promise<Service[]>;
  };
}

export type Filter = { readonly namePrefix: string } | { readonly services: readonly string[] };

export interface Bluetooth {
  requestDevice(options: {
    readonly filters?: readonly Filter[];
    readonly acceptAllDevices?: boolean;
    readonly optionalServices: readonly string[];
  }): Promise<BluetoothDevice>;
}

// The board's wire format. A packet is `module, register, [index], payload`, little-endian, of at most 20 bytes.

import type { Channel } from "../../language/index.js";

export const SERVICE = "326a9000-85cb-9195-d9dd-464cfbbae75a";
export const DEVICE_INFORMATION = "0000180a-0000-1000-8000-00805f9b34fb";
/** The services that a web page must ask for: `requestLink({ services: METAWEAR_SERVICES })`. */
export const METAWEAR_SERVICES: readonly string[] = [SERVICE, DEVICE_INFORMATION];
export const COMMANDS = {
  kind: "ble",
  service: SERVICE,
  characteristic: "326a9001-85cb-9195-d9dd-464cfbbae75a",
} as const satisfies Channel;
export const NOTIFICATIONS = {
  ...COMMANDS,
  characteristic: "326a9006-85cb-9195-d9dd-464cfbbae75a",
} as const satisfies Channel;

/** The driver asks for the modules' information in this order. */
export const Module = {
  Switch: 0x01,
  Led: 0x02,
  Accelerometer: 0x03,
  Temperature: 0x04,
  Gpio: 0x05,
  Beacon: 0x07,
  Haptic: 0x08,
  Processors: 0x09,
  Events: 0x0a,
  Logging: 0x0b,
  Timers: 0x0c,
  Serial: 0x0d,
  Macros: 0x0f,
  Settings: 0x11,
  Barometer: 0x12,
  Gyro: 0x13,
  Light: 0x14,
  Magnetometer: 0x15,
  Humidity: 0x16,
  Fusion: 0x19,
  Debug: 0xfe,
} as const;

export const ProcessorRegister = {
  Create: 0x02,
  Data: 0x03,
  State: 0x04,
  Modify: 0x05,
  Remove: 0x06,
  Notify: 0x07,
  RemoveAll: 0x08,
} as const;

export const EventRegister = { Create: 0x02, Parameters: 0x03, Remove: 0x04, RemoveAll: 0x05 } as const;

export const TimerRegister = { Create: 0x02, Start: 0x03, Stop: 0x04, Remove: 0x05, Fired: 0x06 } as const;

export const LogRegister = {
  Enable: 0x01,
  Create: 0x02,
  Remove: 0x03,
  Clock: 0x04,
  Length: 0x05,
  Readout: 0x06,
  Entries: 0x07,
  Progress: 0x08,
  Erase: 0x09,
  RemoveAll: 0x0a,
  Overwrite: 0x0b,
  PageEnd: 0x0d,
  ConfirmPage: 0x0e,
  Flush: 0x10,
} as const;

/** Bits of the register byte. The value of a silent read goes only to the board's own loggers. */
export const READ = 0x80;
export const SILENT = 0x40;
export const NO_INDEX = 0xff;
export const PACKET_BYTES = 20;
export const DESCRIPTOR_BYTES = 4;
/** As the repeat count of a timer. */
export const TIMER_FOREVER = 0xffff;

/** A log entry has a logger id, a reset id, a tick, and one chunk of a sample. */
export const ENTRY_BYTES = 9;
export const CHUNK_BYTES = 4;
/** From this revision of the logging module on, a page is erased only after the host confirms it. */
export const PAGES_REVISION = 2;
/** From this revision on, the last page stays in memory until it is flushed. */
export const FLUSH_REVISION = 3;

/** One packet to the board. */
export type Command = readonly number[];

/** Where packets come from and, with `offset` and `length`, which part of their payload is wanted. */
export interface Address {
  readonly module: number;
  readonly register: number;
  readonly index?: number | undefined;
  readonly offset?: number;
  readonly length?: number;
}

/** The bytes that a processor or a logger reads. */
export interface DataAddress extends Address {
  readonly offset: number;
  readonly length: number;
}

export function u16(value: number): number[] {
  return [value & 0xff, (value >>> 8) & 0xff];
}

export function u32(value: number): number[] {
  return [...u16(value), ...u16(value >>> 16)];
}

export function littleEndian(value: number, bytes: number): number[] {
  return Array.from({ length: bytes }, (_, index) => (value >>> (8 * index)) & 0xff);
}

export function integerAt(bytes: Uint8Array, offset: number, length: number, signed: boolean): number {
  let value = 0;
  for (let index = length - 1; index >= 0; index--) value = value * 256 + (bytes[offset + index] ?? 0);
  return signed && value >= 2 ** (8 * length - 1) ? value - 2 ** (8 * length) : value;
}

export function moduleName(id: number): string {
  const name = Object.entries(Module).find(([, known]) => known === id)?.[0];
  return name?.toLowerCase() ?? String(id);
}

/** The four bytes that name a data address. The length has three bits, and the board expects a longer one to wrap. */
export function descriptorOf({ module, register, index = NO_INDEX, offset, length }: DataAddress): number[] {
  return [module, register, index, (((length - 1) << 5) | offset) & 0xff];
}

export function parseDescriptor([module = 0, register = 0, index = NO_INDEX, span = 0]: Iterable<number>): DataAddress {
  const bytes = { offset: span & 0x1f, length: (span >> 5) + 1 };
  return { module, register, index: index === NO_INDEX ? undefined : index, ...bytes };
}

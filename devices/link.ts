import type { Channel } from "../bindings/index.js";

export type OnData = (bytes: Uint8Array, info?: { timeMs?: number; from?: string }) => void;

/** One connection to a device: all that a transport must supply. */
export interface Link {
  /** The most that one packet holds. Only an acknowledged BLE write is ever given more. */
  readonly maxWriteBytes: number;
  /** True where all channels are one byte stream, false where chunks are packets. Unset, each channel's kind decides. */
  readonly stream?: boolean;
  /** Resolves when the link ends, with the reason if it was lost. */
  readonly closed: Promise<Error | undefined>;
  read(channel: Channel, options: { signal?: AbortSignal }): Promise<Uint8Array>;
  write(channel: Channel, bytes: Uint8Array, options: { withResponse: boolean; signal?: AbortSignal }): Promise<void>;
  /** Resolves once the subscription is live, to the function that ends it. */
  subscribe(channel: Channel, onData: OnData, options: { signal?: AbortSignal }): Promise<() => Promise<void>>;
  close(): Promise<void>;
}

/** Opens a new link each time, which lets its user reconnect. */
export type Connect = (signal: AbortSignal) => Promise<Link>;

/** Equal for channels that are the same place. */
export function channelKey(channel: Channel): string {
  return channel.kind === "ble"
    ? `ble ${channel.service} ${channel.characteristic}`
    : `${channel.kind} ${channel.address ?? ""} ${channel.port ?? ""}`;
}

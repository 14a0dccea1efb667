// Everything that passes over a link, as events that are plain JSON. Written one to a line they are a capture.

import type { Channel } from "../bindings/index.js";
import { toHex } from "../bindings/notation.js";
import { shortUuid } from "./gatt.js";
import type { CallOptions, GattService, Link } from "./link.js";
import { linkError } from "./waiting.js";

export const CAPTURE_VERSION = 1;
export const MASK = "**";
/** A run of this many bytes of a secret is recognised if the device repeats it, as modems do. */
const ECHO_BYTES = 4;
const ECHOES_MAX = 4096;

type Call = "read" | "write" | "subscribe";

type Happening =
  | {
      readonly event: "open";
      readonly captureVersion: number;
      readonly identity?: string | undefined;
      readonly maxWriteBytes: number;
      readonly stream?: boolean | undefined;
      readonly services?: readonly GattService[] | undefined;
    }
  /** In `hex` a secret byte is `**`, and so is a run of them at the end, to hide its length. */
  | {
      readonly event: "write" | "read" | "data";
      readonly channel: string;
      readonly hex: string;
      readonly from?: string;
    }
  | { readonly event: "subscribe" | "unsubscribe"; readonly channel: string }
  | {
      readonly event: "error";
      readonly channel: string;
      readonly call: Call;
      readonly code: string;
      readonly message: string;
    }
  /** With a message if the link was lost. */
  | { readonly event: "close"; readonly message?: string };

/** `connection` tells apart the links of one process. */
export type TraceEvent = Happening & { readonly connection: number; readonly timeMs: number };

let lastConnection = 0;

/** A link that is one stream has one channel, whatever the file calls it. */
export function channelName(channel: Channel, stream: boolean | undefined): string {
  if (stream) return "stream";
  if (channel.kind === "ble") return shortUuid(channel.characteristic);
  return channel.port ? `${channel.kind}:${channel.port}` : channel.kind;
}

class Masker {
  private readonly echoes = new Set<string>();

  hexOf(bytes: Uint8Array, { isSecret }: CallOptions, direction: "out" | "in"): string {
    if (isSecret === undefined && this.echoes.size === 0) return toHex(bytes);
    const secret = Array.from(bytes, (_, index) => isSecret?.(index, bytes) === true);
    for (let at = 0; at + ECHO_BYTES <= bytes.length; at++) {
      const run = bytes.subarray(at, at + ECHO_BYTES);
      if (direction === "in" && this.echoes.has(toHex(run))) secret.fill(true, at, at + ECHO_BYTES);
      else if (direction === "out" && secret.slice(at, at + ECHO_BYTES).every(Boolean)) this.remember(run);
    }
    const shownBytes = Math.min(bytes.length, secret.lastIndexOf(false) + 2);
    return Array.from(bytes.subarray(0, shownBytes), (byte, index) =>
      secret[index] ? MASK : toHex(Uint8Array.of(byte)),
    ).join("");
  }

  private remember(run: Uint8Array): void {
    // Padding is no secret, and would hide the zeros of every reply.
    if (run.some((byte) => byte !== 0) && this.echoes.size < ECHOES_MAX) this.echoes.add(toHex(run));
  }
}

/**
 * The same link, telling of all that passes over it. Fields that a protocol file marks secret are masked.
 *
 * @example
 * const link = traceLink(await openLink("sim:colmi-r02"), (event) => console.log(JSON.stringify(event)));
 */
export function traceLink(link: Link, onEvent: (event: TraceEvent) => void): Link {
  const { identity, maxWriteBytes, stream, services } = link;
  const connection = ++lastConnection;
  const masker = new Masker();
  /** Subscribers to one channel hear the same bytes, which are told once, by the oldest. */
  const subscribers = new Set<{ readonly channel: string }>();
  const oldestOn = (channel: string) => [...subscribers].find((each) => each.channel === channel);
  const tell = (happening: Happening, timeMs = Date.now()): void => onEvent({ connection, timeMs, ...happening });
  const noting = <T>(call: Call, channel: string, result: Promise<T>): Promise<T> =>
    result.catch((error: unknown) => {
      const { code, message } = linkError(error, `The ${call}`);
      tell({ event: "error", channel, call, code, message });
      throw error;
    });

  tell({ event: "open", captureVersion: CAPTURE_VERSION, identity, maxWriteBytes, stream, services });
  const closed = link.closed.then((reason) => {
    tell({ event: "close", ...(reason && { message: reason.message }) });
    return reason;
  });
  return {
    identity,
    maxWriteBytes,
    stream,
    services,
    closed,
    async read(place, options = {}) {
      const channel = channelName(place, stream);
      const bytes = await noting("read", channel, link.read(place, options));
      tell({ event: "read", channel, hex: masker.hexOf(bytes, options, "in") });
      return bytes;
    },
    async write(place, bytes, options = { withResponse: true }) {
      const channel = channelName(place, stream);
      // Before the call, since the reply can beat its confirmation.
      if (!options.signal?.aborted) tell({ event: "write", channel, hex: masker.hexOf(bytes, options, "out") });
      await noting("write", channel, link.write(place, bytes, options));
    },
    async subscribe(place, onData, options = {}) {
      const channel = channelName(place, stream);
      const subscriber = { channel };
      subscribers.add(subscriber);
      tell({ event: "subscribe", channel });
      const subscribing = link.subscribe(
        place,
        (bytes, info) => {
          if (oldestOn(channel) === subscriber) {
            const hex = masker.hexOf(bytes, options, "in");
            tell({ event: "data", channel, hex, ...(info?.from && { from: info.from }) }, info?.timeMs);
          }
          onData(bytes, info);
        },
        options,
      );
      subscribing.catch(() => subscribers.delete(subscriber));
      const unsubscribe = await noting("subscribe", channel, subscribing);
      return async () => {
        if (subscribers.delete(subscriber)) tell({ event: "unsubscribe", channel });
        await unsubscribe();
      };
    },
    async close() {
      await link.close();
      await closed;
    },
  };
}

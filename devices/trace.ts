// Everything that passes over a link, as events that are plain JSON. Written one to a line they are a capture.

import { linkError } from "../common/index.js";
import type { Channel } from "../language/index.js";
import { shortUuid } from "./gatt.js";
import type { GattService, Link } from "./link.js";
import { Masker } from "./trace-redaction.js";

export const CAPTURE_VERSION = 1;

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
      tell({ event: "read", channel, hex: masker.received(channel, bytes, options) });
      return bytes;
    },
    async write(place, bytes, options = { withResponse: true }) {
      const channel = channelName(place, stream);
      // Before the call, since the reply can beat its confirmation.
      if (!options.signal?.aborted) {
        tell({ event: "write", channel, hex: masker.written(channel, bytes, options, stream ?? place.kind === "tcp") });
      }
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
            const hex = masker.received(channel, bytes, options);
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

import { abortError, StepwireError } from "../common/index.js";
import type { Channel } from "../language/index.js";

export type OnData = (bytes: Uint8Array, info?: { timeMs?: number; from?: string }) => void;

export interface CallOptions {
  readonly signal?: AbortSignal | undefined;
  /** Says which bytes of a packet must never be shown. Only a link that keeps a log need look at it. */
  readonly isSecret?: ((index: number, packet: Uint8Array) => boolean) | undefined;
}

export interface WriteOptions extends CallOptions {
  readonly withResponse: boolean;
}

export interface GattService {
  readonly uuid: string;
  /** Properties are such as "read", "write", "writeWithoutResponse", "notify" and "indicate". */
  readonly characteristics: readonly { readonly uuid: string; readonly properties: readonly string[] }[];
}

/** One connection to a device: all that a transport must supply. */
export interface Link {
  /** The most that one packet holds. Only an acknowledged BLE write is ever given more. */
  readonly maxWriteBytes: number;
  /** True where all channels are one byte stream, false where chunks are packets. Unset, each channel's kind decides. */
  readonly stream?: boolean | undefined;
  /** A link name that reaches this very device again, such as `ble:c0:ff:ee:00:00:01`. */
  readonly identity?: string | undefined;
  /** What a BLE device offers. */
  readonly services?: readonly GattService[] | undefined;
  /** Resolves when the link ends, with the reason if it was lost. */
  readonly closed: Promise<Error | undefined>;
  read(channel: Channel, options: CallOptions): Promise<Uint8Array>;
  write(channel: Channel, bytes: Uint8Array, options: WriteOptions): Promise<void>;
  /** Resolves once the subscription is live, to the function that ends it. */
  subscribe(channel: Channel, onData: OnData, options: CallOptions): Promise<() => Promise<void>>;
  close(): Promise<void>;
}

/** Opens a new link each time, which lets its user reconnect. */
export type Connect = (signal: AbortSignal) => Promise<Link>;

/** A link may be anyone's, and one with no room in a packet would have us write nothing, or write for ever. */
export function requireLink(link: Link): Link {
  const refuse = (problem: string): never => {
    throw new StepwireError("INVALID_ARGUMENT", `A Device needs a Link, or a function that opens one. ${problem}`);
  };
  if (typeof link?.write !== "function") refuse("If it is a promise, await it. A function must return its link.");
  if (typeof link.closed?.then !== "function") refuse('Its "closed" must be a promise.');
  if (!(link.maxWriteBytes >= 1)) refuse(`Its "maxWriteBytes" must be 1 or more, not ${link.maxWriteBytes}.`);
  return link;
}

/** Equal for channels that are the same place. */
export function channelKey(channel: Channel): string {
  return channel.kind === "ble"
    ? `ble ${channel.service} ${channel.characteristic}`
    : `${channel.kind} ${channel.address ?? ""} ${channel.port ?? ""}`;
}

/** What the links of this package share: one end, after which every call is refused. */
export class Lifetime {
  readonly closed: Promise<Error | undefined>;
  private readonly ending = new AbortController();
  /** Aborted with the error that calls get from then on. */
  readonly ended = this.ending.signal;
  private resolve: (reason: Error | undefined) => void = () => {};

  constructor() {
    this.closed = new Promise((resolve) => {
      this.resolve = resolve;
    });
  }

  /** With a reason if the link was lost. Only the first call counts. */
  end(reason?: Error): void {
    this.resolve(reason);
    this.ending.abort(lossError(reason));
  }

  /** Throws unless a call may go ahead. */
  admit({ signal }: CallOptions = {}): void {
    if (this.ended.aborted) throw this.ended.reason;
    if (signal?.aborted) throw abortError(signal, "The call");
  }
}

export function lossError(cause: unknown): StepwireError {
  const what = cause instanceof Error ? `was lost: ${cause.message}` : "was closed.";
  return new StepwireError("LINK_LOST", `The link ${what}`, { cause });
}

/** For a link that had to be opened beforehand, with a person's help. It is passed over if it has ended meanwhile. */
export function startingWith(
  first: Link,
  reopen: (signal: AbortSignal | undefined) => Promise<Link>,
): (signal?: AbortSignal) => Promise<Link> {
  let unused: Link | undefined = first;
  void first.closed.then(() => {
    unused = undefined;
  });
  return async (signal) => {
    const link = unused;
    unused = undefined;
    return link ?? reopen(signal);
  };
}

/** For `await using`. */
export function disposable(link: Link): Link & AsyncDisposable {
  return Object.assign(link, { [Symbol.asyncDispose]: () => link.close() });
}

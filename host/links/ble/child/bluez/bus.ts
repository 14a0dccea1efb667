// One connection to the system's D-Bus.
//
// It uses the library only to send and receive messages. The library's own calls wait for ever once the socket has
// closed, and they hand over a reply later than the signals that followed it, while the order matters here.

import type { EventEmitter } from "node:events";
import { Message, type MessageBus, MessageFlag, MessageType, systemBus, Variant } from "@jellybrick/dbus-next";
import { withDeadline } from "../../../../../common/index.js";
import { BusError, busClosedError, noBusError } from "./errors.js";

export const DAEMON = "org.freedesktop.DBus";
const HELLO_TIMEOUT_MS = 10_000;

/** The library's types leave out the "error" event and the connection. */
type Library = Pick<MessageBus, "send" | "addMethodHandler" | "disconnect"> &
  EventEmitter & { readonly _connection: EventEmitter };

export interface Call {
  readonly destination: string;
  readonly path: string;
  readonly interface: string;
  readonly member: string;
  readonly signature?: string;
  readonly body?: unknown[];
  /** Runs before any later message is handled. */
  readonly onReply?: ((body: readonly unknown[]) => void) | undefined;
}

/** Replaces each variant with its value, at any depth. */
function plain(value: unknown): unknown {
  if (value instanceof Variant) return plain(value.value);
  if (Array.isArray(value)) return value.map(plain);
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return value;
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, plain(each)]));
}

export class Bus {
  onSignal: (signal: Message, body: readonly unknown[]) => void = () => {};
  private readonly closing = new AbortController();
  readonly closed = this.closing.signal;
  private readonly pending = new Map<number | null | undefined, (reply: Message | undefined) => void>();

  static async open(): Promise<Bus> {
    const bus = new Bus(systemBus() as unknown as Library);
    const hello = (): Promise<void> =>
      new Promise((resolve, reject) => {
        bus.library.once("connect", resolve).once("error", reject);
        bus.closed.addEventListener("abort", () => reject(new Error("it closed the connection")));
      });
    const what = "Connecting to D-Bus";
    await withDeadline({ what, timeoutMs: HELLO_TIMEOUT_MS }, hello).catch((error: Error) => {
      bus.close();
      throw noBusError(error.cause ?? new Error("it does not answer"));
    });
    return bus;
  }

  private constructor(private readonly library: Library) {
    library.on("message", (message: Message) => {
      try {
        this.receive(message);
      } catch (error) {
        // The library would swallow it.
        queueMicrotask(() => {
          throw error;
        });
      }
    });
    // Deferred, so that `open` rejects with the error itself.
    library.on("error", () => queueMicrotask(() => this.close()));
    // The library tells only its own connection object that the socket has closed.
    library._connection.on("end", () => this.close());
  }

  /** Rejects with a `BusError` if the reply is an error. It has no deadline. */
  call({ onReply, ...call }: Call): Promise<readonly unknown[]> {
    return new Promise((resolve, reject) => {
      this.closed.throwIfAborted();
      // Without this flag, the bus would start a bluetoothd that somebody has stopped.
      const message = new Message({ ...call, flags: MessageFlag.NO_AUTO_START });
      this.library.send(message);
      this.pending.set(message.serial, (reply) => {
        if (reply === undefined) return reject(this.closed.reason);
        if (reply.type === MessageType.ERROR) return reject(new BusError(reply.errorName, String(reply.body[0] ?? "")));
        const body = reply.body.map(plain);
        onReply?.(body);
        resolve(body);
      });
    });
  }

  /** Calls a method of the bus itself, and gives its first result. */
  async askDaemon(member: string, ...texts: string[]): Promise<unknown> {
    const target = { destination: DAEMON, path: "/org/freedesktop/DBus", interface: DAEMON };
    const [result] = await this.call({ ...target, member, signature: "s".repeat(texts.length), body: texts });
    return result;
  }

  /** Answers the calls to an object. `answer` gives a 32-bit number or nothing, or rejects with a `BusError`. */
  serve(path: string, answer: (call: Message) => Promise<number | undefined>): void {
    this.library.addMethodHandler((call: Message) => {
      if (call.path !== path) return false;
      void answer(call)
        .then(
          (result) =>
            result === undefined ? Message.newMethodReturn(call) : Message.newMethodReturn(call, "u", [result]),
          (error: BusError) => Message.newError(call, error.name, error.message),
        )
        .then((reply) => {
          if (!this.closed.aborted && !(call.flags & MessageFlag.NO_REPLY_EXPECTED)) this.library.send(reply);
        });
      return true;
    });
  }

  close(): void {
    if (this.closed.aborted) return;
    this.closing.abort(busClosedError());
    this.library.disconnect();
    for (const settle of this.pending.values()) settle(undefined);
    this.pending.clear();
  }

  private receive(message: Message): void {
    if (message.type === MessageType.SIGNAL) {
      this.onSignal(message, message.body.map(plain));
    } else if (message.type !== MessageType.METHOD_CALL) {
      this.pending.get(message.replySerial)?.(message);
      this.pending.delete(message.replySerial);
    }
  }
}

import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { type Channel, StepwireError } from "../../bindings/index.js";
import type { Link, OnData } from "../../devices/link.js";
import { codeOf } from "../text-file.js";
import { type Address, formatAddress } from "./address.js";

const KEEP_ALIVE_MS = 30_000;

/** Every channel is the one byte stream. */
class TcpLink implements Link {
  readonly maxWriteBytes = 1 << 20;
  readonly stream = true;
  readonly closed: Promise<Error | undefined>;
  private readonly subscribers = new Set<{ readonly onData: OnData }>();
  private closing = false;

  constructor(private readonly socket: Socket) {
    let failure: Error | undefined;
    socket.on("error", (error) => {
      failure = error;
    });
    this.closed = new Promise((resolve) => {
      socket.once("close", () =>
        resolve(this.closing ? undefined : (failure ?? new Error("The device closed the connection."))),
      );
    });
  }

  async read(): Promise<Uint8Array> {
    throw new StepwireError("UNSUPPORTED", "A byte stream has nothing to read on request. Subscribe instead.");
  }

  write(_channel: Channel, bytes: Uint8Array): Promise<void> {
    return new Promise((resolve, reject) => {
      this.socket.write(bytes, (cause) =>
        cause ? reject(new StepwireError("LINK_LOST", "The connection has ended.", { cause })) : resolve(),
      );
    });
  }

  async subscribe(_channel: Channel, onData: OnData): Promise<() => Promise<void>> {
    if (this.socket.destroyed) throw new StepwireError("LINK_LOST", "The connection has ended.");
    const subscriber = { onData };
    this.subscribers.add(subscriber);
    // Until the first subscriber comes the socket stays paused, which keeps a greeting for it.
    if (this.socket.listenerCount("data") === 0) {
      this.socket.on("data", (bytes) => {
        for (const each of this.subscribers) each.onData(bytes);
      });
    }
    return async () => void this.subscribers.delete(subscriber);
  }

  async close(): Promise<void> {
    this.closing = true;
    this.socket.destroy();
    await this.closed;
  }
}

export async function openTcp(address: Address, signal: AbortSignal): Promise<Link> {
  const socket = connect({ ...address, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
  try {
    await once(socket, "connect", { signal });
    return new TcpLink(socket);
  } catch (cause) {
    socket.destroy();
    const message = `Cannot connect to ${formatAddress(address)} (${codeOf(cause)}). Check the address, and that the device is on.`;
    throw new StepwireError("CONNECT_FAILED", message, { cause });
  }
}

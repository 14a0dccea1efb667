import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { StepwireError } from "../../common/index.js";
import type { CallOptions, Link, OnData } from "../../devices/index.js";
import { Lifetime, lossError } from "../../devices/internal.js";
import type { Channel } from "../../language/index.js";
import { codeOf } from "../text-file.js";
import { type Address, formatAddress } from "./address.js";

const KEEP_ALIVE_MS = 30_000;
const BACKLOG_BYTES_MAX = 1 << 16;

export function refuseRead(): never {
  throw new StepwireError("UNSUPPORTED", "A socket has nothing to read on request. Subscribe instead.");
}

/** Every channel is the one byte stream. */
class TcpLink implements Link {
  readonly maxWriteBytes = 1 << 20;
  readonly stream = true;
  private readonly lifetime = new Lifetime();
  readonly closed = this.lifetime.closed;
  private readonly subscribers = new Set<{ readonly onData: OnData }>();
  /** What came since the last write with nobody to hear it, such as a greeting. The next subscriber gets it. */
  private backlog: { readonly bytes: Uint8Array; readonly timeMs: number }[] = [];
  private backlogBytes = 0;

  constructor(
    private readonly socket: Socket,
    readonly identity: string,
  ) {
    socket.on("data", (bytes) => this.receive(bytes));
    socket.on("error", (error) => this.lifetime.end(error));
    socket.on("close", () => this.lifetime.end(new Error("The device closed the connection.")));
  }

  async read(): Promise<Uint8Array> {
    return refuseRead();
  }

  write(_channel: Channel, bytes: Uint8Array, options?: CallOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      this.lifetime.admit(options);
      if (this.backlogBytes > 0) this.takeBacklog();
      this.socket.write(bytes, (error) => (error ? reject(lossError(error)) : resolve()));
    });
  }

  async subscribe(_channel: Channel, onData: OnData, options?: CallOptions): Promise<() => Promise<void>> {
    this.lifetime.admit(options);
    const subscriber = { onData };
    this.subscribers.add(subscriber);
    for (const { bytes, timeMs } of this.takeBacklog()) onData(bytes, { timeMs });
    return async () => void this.subscribers.delete(subscriber);
  }

  async close(): Promise<void> {
    this.lifetime.end();
    this.socket.destroy();
  }

  private receive(bytes: Uint8Array): void {
    for (const { onData } of this.subscribers) onData(bytes);
    if (this.subscribers.size > 0 || this.backlogBytes >= BACKLOG_BYTES_MAX) return;
    this.backlog.push({ bytes, timeMs: Date.now() });
    this.backlogBytes += bytes.length;
  }

  private takeBacklog(): TcpLink["backlog"] {
    this.backlogBytes = 0;
    return this.backlog.splice(0);
  }
}

export async function openTcp(address: Address, signal: AbortSignal): Promise<Link> {
  const socket = connect({ ...address, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
  try {
    await once(socket, "connect", { signal });
    return new TcpLink(socket, `tcp:${formatAddress(address)}`);
  } catch (cause) {
    socket.destroy();
    const message = `Cannot connect to ${formatAddress(address)} (${codeOf(cause)}). Check the address, and that the device is on.`;
    throw new StepwireError("CONNECT_FAILED", message, { cause });
  }
}

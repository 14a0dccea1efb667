import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { StepwireError } from "../../common/index.js";
import type { CallOptions, Link, OnData } from "../../devices/index.js";
import { lossError } from "../../devices/internal.js";
import type { Channel } from "../../language/index.js";
import { codeOf } from "../text-file.js";
import { type Address, formatAddress } from "./address.js";
import { SOCKET, SocketLink } from "./socket-link.js";

const KEEP_ALIVE_MS = 30_000;
const BACKLOG_BYTES_MAX = 1 << 16;

/** All channels share the one byte stream. */
class TcpLink extends SocketLink {
  readonly maxWriteBytes = 1 << 20;
  readonly stream = true;
  /** Bytes that arrived since the last write while nobody was subscribed, such as a greeting. Kept for a subscriber. */
  private backlog: { readonly bytes: Uint8Array; readonly timeMs: number }[] = [];
  private backlogBytes = 0;

  constructor(
    private readonly socket: Socket,
    identity: string,
  ) {
    super(identity);
    socket.on("data", (bytes) => this.receive(bytes));
    socket.on("error", (error) => this.state.end(error));
    socket.on("close", () => this.state.end(new Error("The device closed the connection.")));
  }

  write(_channel: Channel, bytes: Uint8Array, options?: CallOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      this.state.checkCall(options);
      if (this.backlogBytes > 0) this.takeBacklog();
      this.socket.write(bytes, (error) => (error ? reject(lossError(error)) : resolve()));
    });
  }

  async subscribe(_channel: Channel, onData: OnData, options?: CallOptions): Promise<() => Promise<void>> {
    const unsubscribe = this.state.subscribe(SOCKET, onData, options);
    for (const { bytes, timeMs } of this.takeBacklog()) onData(bytes, { timeMs });
    return unsubscribe;
  }

  async close(): Promise<void> {
    this.state.end();
    this.socket.destroy();
  }

  private receive(bytes: Uint8Array): void {
    this.state.deliver(SOCKET, bytes);
    if (this.state.hasSubscriber(SOCKET) || this.backlogBytes >= BACKLOG_BYTES_MAX) return;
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

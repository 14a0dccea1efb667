// Lets the processes of stepwire take turns at a device or a characteristic.
//
// BlueZ does not show that a disconnection or a subscription is under way, so a process that starts one holds a lock.
// The lock is the name of an abstract socket, which Linux frees when the process dies.

import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer, type Server } from "node:net";
import { sleep, unlessAborted } from "../../../../../common/index.js";
import type { Bluez } from "./bluez.js";

const POLL_MS = 50;
/** Longer than BlueZ takes to disconnect. After that we go on without the lock, because its holder may be frozen. */
const WAIT_MS_MAX = 4000;

async function lock(name: string, signal: AbortSignal): Promise<Server | undefined> {
  const address = `\0stepwire-${createHash("sha256").update(name).digest("hex")}`;
  for (let waitedMs = 0; waitedMs < WAIT_MS_MAX; waitedMs += POLL_MS) {
    const server = createServer((socket) => socket.destroy());
    try {
      await once(server.listen(address), "listening");
      return server;
    } catch (error) {
      // A sandbox may forbid such sockets.
      if ((error as NodeJS.ErrnoException).code !== "EADDRINUSE") return undefined;
    }
    await sleep(POLL_MS, signal);
  }
  return undefined;
}

/** The turn ends with the work, or when the signal is aborted. */
export async function inTurn<T>(bluez: Bluez, path: string, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  const server = await lock(bluez.runId + path, signal);
  try {
    signal.throwIfAborted();
    return await unlessAborted(work(), signal, "The operation");
  } finally {
    server?.close();
  }
}

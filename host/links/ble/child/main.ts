// The Bluetooth child process. noble runs here, because it can crash, block the event loop and keep a process alive.

import { linkError, StepwireError } from "../../../../common/index.js";
import { type Calls, type ChildMessage, type Failure, HEARTBEAT_MS, type Request } from "../messages.js";
import { ConnectQueue } from "./connect-queue.js";
import { surviveLatePackets } from "./hci.js";
import type { Noble } from "./noble.js";
import { Scanner } from "./scanner.js";
import { Session } from "./session.js";
import { startNoble, stateError } from "./start.js";

function send(message: ChildMessage): void {
  // Without a callback, sending to a host that has exited would throw an uncaught error.
  process.send?.(message, undefined, undefined, () => {});
}

function failureOf(error: unknown): Failure {
  const { code, message } = linkError(error, "Bluetooth");
  return { code, message };
}

/** Ctrl-C reaches the whole process group, but the host still needs its links to send its last commands. */
function ignoreSignals(): void {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.removeAllListeners(signal).on(signal, () => {});
}

function callsOf(noble: Noble): Omit<Calls, "start"> {
  const scanner = new Scanner(
    noble,
    (advertisement) => send({ kind: "advertisement", advertisement }),
    (error) => send({ kind: "scanFailed", failure: failureOf(error) }),
  );
  const connectQueue = new ConnectQueue(scanner);
  const sessions = new Map<number, Session>();
  const session = (connection: number): Session => sessions.get(connection) as Session;
  return {
    setScanning: (wanted) => scanner.setWanted(wanted),
    connect: async (connection, id, settings) => {
      const peripheral = scanner.peripheral(id);
      if (peripheral === undefined) throw new StepwireError("DEVICE_NOT_FOUND", "The device has stopped advertising.");
      const opening = new Session(noble, peripheral, {
        onData: (key, bytes) => send({ kind: "data", connection, key, bytes, timeMs: Date.now() }),
        onLost: (reason) => send({ kind: "lost", connection, reason }),
      });
      sessions.set(connection, opening);
      return opening.open(connectQueue, settings);
    },
    read: (connection, key) => session(connection).read(key),
    write: (connection, key, bytes, withResponse) => session(connection).write(key, bytes, withResponse),
    setReporting: (connection, key, reporting) => session(connection).setReporting(key, reporting),
    disconnect: async (connection) => {
      await sessions.get(connection)?.close();
      sessions.delete(connection);
    },
  };
}

const calls: Partial<Calls> = {
  start: async () => {
    const noble = await startNoble();
    // noble has added a signal handler of its own, which would exit.
    ignoreSignals();
    surviveLatePackets(noble);
    // When the adapter is switched off, noble does not end its links, and it does not always recover afterwards.
    noble.on("stateChange", (state: string) => {
      if (state !== "poweredOn") send({ kind: "failed", failure: failureOf(stateError(state)) });
    });
    Object.assign(calls, callsOf(noble));
  },
};

process.on("message", async ({ id, call, args }: Request) => {
  try {
    send({ kind: "answer", id, result: await Reflect.apply(calls[call] as () => unknown, undefined, args) });
  } catch (error) {
    send({ kind: "answer", id, failure: failureOf(error) });
  }
});
process.on("uncaughtException", (error) => {
  const message = `The Bluetooth process crashed (${error.message}). The next connection starts another.`;
  send({ kind: "failed", failure: { code: "BLUETOOTH_CRASHED", message } });
});
process.on("disconnect", () => process.exit(0));
ignoreSignals();
setInterval(() => send({ kind: "alive" }), HEARTBEAT_MS);

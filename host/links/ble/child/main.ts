// The Bluetooth process. noble can crash or block its event loop, and never lets a process end, so it lives here.

import { linkError, StepwireError } from "../../../../common/index.js";
import { type Calls, type Failure, HEARTBEAT_MS, type Report, type Request } from "../messages.js";
import { Dialler } from "./dial.js";
import { surviveLatePackets } from "./hci.js";
import type { Noble } from "./noble.js";
import { Scanner } from "./scanner.js";
import { Session } from "./session.js";
import { startNoble, stateError } from "./start.js";

function report(message: Report): void {
  // Without a callback, a host that has gone would be an uncaught error.
  process.send?.(message, undefined, undefined, () => {});
}

function failureOf(error: unknown): Failure {
  const { code, message } = linkError(error, "Bluetooth");
  return { code, message };
}

/** Ctrl-C reaches the whole process group, and the host still needs its links to say goodbye on. */
function ignoreSignals(): void {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.removeAllListeners(signal).on(signal, () => {});
}

function callsOf(noble: Noble): Omit<Calls, "start"> {
  const scanner = new Scanner(
    noble,
    (advertisement) => report({ kind: "advertisement", advertisement }),
    (error) => report({ kind: "scanFailed", failure: failureOf(error) }),
  );
  const dialler = new Dialler(scanner);
  const sessions = new Map<number, Session>();
  const session = (connection: number): Session => sessions.get(connection) as Session;
  return {
    setScanning: (wanted) => scanner.setWanted(wanted),
    connect: async (connection, id, settings) => {
      const peripheral = scanner.peripheral(id);
      if (peripheral === undefined) throw new StepwireError("DEVICE_NOT_FOUND", "The device has stopped advertising.");
      const opening = new Session(noble, peripheral, {
        onData: (key, bytes) => report({ kind: "data", connection, key, bytes, timeMs: Date.now() }),
        onLost: (reason) => report({ kind: "lost", connection, reason }),
      });
      sessions.set(connection, opening);
      return opening.open(dialler, settings);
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
    // noble has added a listener of its own, which would exit.
    ignoreSignals();
    surviveLatePackets(noble);
    // noble ends no link when the radio goes off, and does not always come back from it.
    noble.on("stateChange", (state: string) => {
      if (state !== "poweredOn") report({ kind: "failed", failure: failureOf(stateError(state)) });
    });
    Object.assign(calls, callsOf(noble));
  },
};

process.on("message", async ({ id, call, args }: Request) => {
  try {
    report({ kind: "answer", id, result: await Reflect.apply(calls[call] as () => unknown, undefined, args) });
  } catch (error) {
    report({ kind: "answer", id, failure: failureOf(error) });
  }
});
process.on("uncaughtException", (error) => {
  const message = `The Bluetooth process crashed (${error.message}). The next connection starts another.`;
  report({ kind: "failed", failure: { code: "BLUETOOTH_CRASHED", message } });
});
process.on("disconnect", () => process.exit(0));
ignoreSignals();
setInterval(() => report({ kind: "alive" }), HEARTBEAT_MS);

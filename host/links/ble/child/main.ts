// The Bluetooth child process. Every back end runs here, because noble can crash, block the event loop and keep a process alive.

import { linkError } from "../../../../common/index.js";
import {
  type Calls,
  type ChildMessage,
  crashed,
  type Failure,
  HEARTBEAT_MS,
  type PairingAnswer,
  type Request,
} from "../messages.js";
import type { BackEnd, Connection } from "./back-end.js";
import { chooseStack } from "./choose.js";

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

function callsOf(backEnd: BackEnd): Omit<Calls, "start" | "listAdapters"> {
  const connections = new Map<number, Connection>();
  const questions = new Map<number, (answer: PairingAnswer) => void>();
  const answerQuestion = async (connection: number, answer: PairingAnswer): Promise<void> => {
    questions.get(connection)?.(answer);
    questions.delete(connection);
  };
  const numbered = (connection: number): Connection => connections.get(connection) as Connection;
  return {
    setScanning: (wanted) => backEnd.setScanning(wanted),
    connect: async (connection, id, settings) => {
      const opening = backEnd.connectionTo(id, {
        onData: (key, bytes) => send({ kind: "data", connection, key, bytes, timeMs: Date.now() }),
        onLost: (reason) => send({ kind: "lost", connection, reason }),
        ask: (question) =>
          new Promise((resolve) => {
            void answerQuestion(connection, false);
            questions.set(connection, resolve);
            send({ kind: "question", connection, question });
          }),
      });
      connections.set(connection, opening);
      return opening.open(settings);
    },
    read: (connection, key) => numbered(connection).read(key),
    write: (connection, key, bytes, withResponse) => numbered(connection).write(key, bytes, withResponse),
    setReporting: (connection, key, reporting) => numbered(connection).setReporting(key, reporting),
    disconnect: async (connection) => {
      await answerQuestion(connection, false);
      await connections.get(connection)?.close();
      connections.delete(connection);
    },
    answerQuestion,
    listBonds: () => backEnd.listBonds(),
    forget: (id) => backEnd.forget(id),
  };
}

let backEndInUse: BackEnd | undefined;

const calls: Partial<Calls> = {
  listAdapters: async (settings) => (await chooseStack(settings)).listAdapters(settings),
  start: async (settings) => {
    const stack = await chooseStack(settings);
    const backEnd = await stack.start(settings, {
      onAdvertisement: (advertisement) => send({ kind: "advertisement", advertisement }),
      onScanFailure: (error) => send({ kind: "scanFailed", failure: failureOf(error) }),
      onFailure: (error) => send({ kind: "failed", failure: failureOf(error) }),
    });
    // noble has added a signal handler of its own, which would exit.
    ignoreSignals();
    backEndInUse = backEnd;
    Object.assign(calls, callsOf(backEnd));
    return { name: backEnd.name, adapter: backEnd.adapter };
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
  // The host shows this process's stderr only if DEBUG is set.
  console.error(error);
  send({ kind: "failed", failure: failureOf(crashed(`crashed (${error.message})`)) });
});
// If the host has died with links open, BlueZ would keep their devices connected.
process.on("disconnect", () => void Promise.allSettled([backEndInUse?.close?.()]).then(() => process.exit(0)));
ignoreSignals();
setInterval(() => send({ kind: "alive" }), HEARTBEAT_MS);

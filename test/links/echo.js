// A device that repeats what it is told, for the contract and for tests of the links beneath it.

import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished } from "vitest";
import { SimulatedLink } from "../../dist/simulators/devices/index.js";

export const uuid = (short) => `0000${short}-0000-1000-8000-00805f9b34fb`;
export const ble = (short, more) => ({ kind: "ble", service: uuid("fff0"), characteristic: uuid(short), ...more });
export const ECHO_CHANNELS = { writeTo: ble("fff1"), hearOn: ble("fff2"), readFrom: ble("fff2") };

/** `characteristics` is by short UUID. */
export function services(
  characteristics = { fff1: ["write", "writeWithoutResponse"], fff2: ["read", "notify"] },
  secure = [],
) {
  const listed = Object.entries(characteristics).map(([short, properties]) => ({
    uuid: uuid(short),
    properties,
    secure,
  }));
  return [{ uuid: uuid("fff0"), characteristics: listed }];
}

export class EchoDevice {
  written = [];

  connect() {
    return new SimulatedLink((notify) => ({
      onWrite: (_, bytes) => {
        this.written.push(bytes);
        notify(ECHO_CHANNELS.hearOn, bytes);
      },
      onRead: () => this.written.at(-1),
    }));
  }
}

/** Like `udpServer`, it is closed when the test ends. */
export async function tcpServer(onSocket = (socket) => socket.pipe(socket)) {
  const sockets = [];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket.on("error", () => {}));
    onSocket(socket);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const drop = () => {
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    drop();
    server.close();
  });
  return { port: server.address().port, drop };
}

/** `onMessage` is given the bytes, a function that answers, and the sender. */
export async function udpServer(onMessage = (bytes, answer) => answer(bytes), address = "127.0.0.1") {
  const socket = createSocket("udp4");
  const send = (bytes, port) => new Promise((resolve) => socket.send(bytes, port, "127.0.0.1", resolve));
  socket.on("message", (bytes, sender) => onMessage(bytes, (answer) => send(answer, sender.port), sender));
  await once(socket.bind(0, address), "listening");
  onTestFinished(() => void socket.close());
  return { port: socket.address().port, send };
}

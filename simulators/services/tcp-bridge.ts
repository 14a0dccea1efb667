// Serves a simulated device on a TCP port, like a serial bridge: all its channels share one stream.

import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { StepwireError } from "../../common/index.js";
import { channelKey } from "../../devices/internal.js";
import type { ResidentPlan } from "../../language/index.js";
import { type CommandCodec, codecOf, type Protocol, StreamFramer, streamPlan } from "../../language/index.js";
import type { SimulatedDevice, SimulatedLink } from "../devices/index.js";
import { requestsIn } from "../devices/internal.js";

export interface TcpBridge {
  readonly port: number;
  close(): Promise<void>;
}

/** Undefined if the file does not say where requests end. Each chunk is then treated as one request. */
function requestPlan(codecs: readonly CommandCodec[]): ResidentPlan | undefined {
  const [first, ...others] = codecs.flatMap(({ command: { request } }) =>
    request ? { layouts: [request.layout], framing: request.framing } : [],
  );
  return first && streamPlan(first, others);
}

/** Each connection to the port opens a new link to the device. */
export async function serveDevice(
  device: SimulatedDevice,
  relay: (socket: Socket, link: SimulatedLink) => Promise<unknown>,
  { host = "127.0.0.1", port = 0 } = {},
): Promise<TcpBridge> {
  const sockets = new Set<Socket>();
  const accept = async (socket: Socket): Promise<void> => {
    const link = device.connect();
    void link.closed.then(() => socket.destroy());
    socket.on("error", () => socket.destroy()).on("close", () => link.close());
    await relay(socket, link);
  };
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    accept(socket).catch(() => socket.destroy());
  });
  await once(server.listen(port, host), "listening").catch((cause: NodeJS.ErrnoException) => {
    const message = `Cannot listen on ${host} port ${port} (${cause.code}). Choose another, or 0 for any free port.`;
    throw new StepwireError("LISTEN_FAILED", message, { cause });
  });
  return {
    port: (server.address() as AddressInfo).port,
    close: async () => {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

async function relayCommands(
  socket: Socket,
  link: SimulatedLink,
  codecs: CommandCodec[],
  plan: ResidentPlan | undefined,
): Promise<void> {
  const framer = plan && new StreamFramer("", plan);
  const fallback = codecs.find(({ command }) => command.request);
  socket.on("data", (chunk) => {
    for (const bytes of framer?.push(chunk) ?? [chunk]) {
      const codec = requestsIn(codecs, bytes)[0]?.codec ?? fallback;
      if (codec) link.write(codec.request.channel, bytes).catch(() => socket.destroy());
    }
  });
  const replyChannels = codecs.flatMap(({ command: { response } }) => response?.channel ?? []);
  for (const channel of new Map(replyChannels.map((each) => [channelKey(each), each])).values()) {
    await link.subscribe(channel, (bytes) => socket.write(bytes));
  }
}

export async function serveOverTcp(
  protocol: Protocol,
  device: SimulatedDevice,
  { host = "127.0.0.1", port = 0 } = {},
): Promise<TcpBridge> {
  const codecs = protocol.commands
    .map((command) => codecOf(protocol, command))
    .filter(({ command }) => command.request?.channel.kind !== "udp");
  const plan = requestPlan(codecs);
  return serveDevice(device, (socket, link) => relayCommands(socket, link, codecs, plan), { host, port });
}

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";

export interface Listening {
  readonly url: string;
  close(): Promise<void>;
}

/** Serves the handler on a free loopback port. If the handler rejects, the connection is closed without an answer. */
export async function listenOnLoopback(handle: (request: Request) => Promise<Response>): Promise<Listening> {
  const listener = getRequestListener(
    async (request, { incoming }) => {
      const body = request.method === "GET" || request.method === "HEAD" ? null : await request.text();
      return handle(new Request(request.url, { method: request.method, headers: request.headers, body })).catch(() => {
        incoming.socket.destroy();
        return new Response(null, { status: 500 });
      });
    },
    { overrideGlobalObjects: false },
  );
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  const close = (): Promise<void> => new Promise((resolve) => server.close(() => resolve()).closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, close };
}

import { fork } from "node:child_process";
import { once } from "node:events";
import { Protocol } from "../../dist/devices/index.js";

const frame = (constant, ...payloads) => ({ type: "tcp", payloads: [{ const: constant }, ...payloads] });
const key = { name: "key", type: "UINT8", value: 0 };

export const protocol = Protocol.parse({
  commands: [
    { identifier: "GET", request: frame("01", key), response: frame("81", key, { name: "value", type: "UINT16" }) },
    // The server hangs up after one report.
    { identifier: "REPORT", request: frame("02", key), response: frame("82", key) },
  ],
});

/** Runs the work with the port of server.js. */
export async function withServer(work) {
  const server = fork(new URL("server.js", import.meta.url), { execArgv: [] });
  const exited = once(server, "exit");
  try {
    await work((await once(server, "message"))[0]);
  } finally {
    server.disconnect();
    await exited;
  }
}

// Servers on loopback for tests of the command line: the Worker, the stand-ins behind it, and simulated devices.

import { once } from "node:events";
import { createAdaptorServer } from "@hono/node-server";
import { expect, onTestFinished, vi } from "vitest";
import { GoogleStandIn } from "../../dist/simulators/services/index.js";
import { serveOverTcp } from "../../dist/simulators/services/internal.js";
import { SyncClient } from "../../dist/sync/index.js";
import { run, scratchFolder, start } from "./cli.js";

/** Resolves to the stand-in's address. The server is closed when the test ends. */
export async function listening(standIn) {
  const server = await standIn.listen();
  onTestFinished(() => server.close());
  return server.url;
}

/** Resolves to the name of a link to the simulated device. */
export async function overTcp(protocol, device) {
  const bridge = await serveOverTcp(protocol, device);
  onTestFinished(() => bridge.close());
  return `tcp:127.0.0.1:${bridge.port}`;
}

/** Resolves to the address of a server with this `fetch` handler. The server is closed when the test ends. */
export async function serveHandler(fetch) {
  const server = createAdaptorServer({ fetch, overrideGlobalObjects: false }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** What a test needs to act as the user with this token. `stepwire` runs a verb as that user. */
export function userOf(url, token) {
  const login = { STEPWIRE_URL: url, STEPWIRE_TOKEN: token };
  const agentData = scratchFolder();
  return {
    ...{ agentData, url, token, login },
    client: new SyncClient({ url, token }),
    stepwire: (args, more = {}) => run([...args, "--data", agentData], { ...more, env: { ...login, ...more.env } }),
  };
}

/** The real bundle on real workerd, started by `stepwire serve`. */
export async function serve({ data = scratchFolder(), zone = "UTC", env = {}, ...options } = {}) {
  const process = start(["serve", "--port", "0", "--data", data, "--zone", zone, "--json"], { env, ...options });
  const { url, token, adminToken } = await process.firstJson();
  return { process, data, adminToken, ...userOf(url, token) };
}

export async function serveWithGoogle(options = {}) {
  const google = new GoogleStandIn();
  const env = { ...google.variables(await listening(google)), ...options.env };
  const served = await serve({ ...options, env });
  expect((await fetch((await served.client.call("connectGoogleFit", { history: true })).url)).status).toBe(200);
  return { ...served, google, env };
}

/** Waits until every destination is up to date. */
export function relayed(client) {
  const check = async () =>
    expect((await client.call("account")).destinations.filter(({ backlogDays }) => backlogDays > 0)).toEqual([]);
  return vi.waitFor(check, { timeout: 90_000, interval: 100 });
}

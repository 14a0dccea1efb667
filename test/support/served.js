// The real bundle on real workerd, started as a user would start it, with stand-ins on loopback behind it.

import { expect, onTestFinished, vi } from "vitest";
import { GoogleStandIn } from "../../dist/simulators/services/index.js";
import { serveOverTcp } from "../../dist/simulators/services/tcp-bridge.js";
import { SyncClient } from "../../dist/sync/index.js";
import { run, scratchFolder, start } from "./cli.js";

/** Resolves to its address. It is closed when the test ends. */
export async function listening(standIn) {
  const server = await standIn.listen();
  onTestFinished(() => server.close());
  return server.url;
}

/** Resolves to the link that reaches it. */
export async function overTcp(protocol, device) {
  const bridge = await serveOverTcp(protocol, device);
  onTestFinished(() => bridge.close());
  return `tcp:127.0.0.1:${bridge.port}`;
}

export async function serve({ data = scratchFolder(), zone = "UTC", env = {}, ...options } = {}) {
  const process = start(["serve", "--port", "0", "--data", data, "--zone", zone, "--json"], { env, ...options });
  const { url, token, adminToken } = await process.firstJson();
  const login = { STEPWIRE_URL: url, STEPWIRE_TOKEN: token };
  const agentData = scratchFolder();
  return {
    ...{ process, data, agentData, url, token, adminToken, login },
    client: new SyncClient({ url, token }),
    /** Runs a verb as the ready user. */
    stepwire: (args, more = {}) => run([...args, "--data", agentData], { ...more, env: { ...login, ...more.env } }),
  };
}

export async function serveWithGoogle(options = {}) {
  const google = new GoogleStandIn();
  const env = { ...google.variables(await listening(google)), ...options.env };
  const served = await serve({ ...options, env });
  expect((await fetch((await served.client.call("connectGoogleFit")).url)).status).toBe(200);
  return { ...served, google, env };
}

/** Waits until every destination is up to date. */
export function relayed(client) {
  const check = async () =>
    expect((await client.call("account")).destinations.filter(({ backlogDays }) => backlogDays > 0)).toEqual([]);
  return vi.waitFor(check, { timeout: 90_000, interval: 100 });
}

// The verbs agent and status, run as a user would run them. end-to-end.long.test.js runs them against real workerd.

import { readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { runAgent } from "../../dist/host/index.js";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { SyncClient } from "../../dist/sync/index.js";
import { run, scratchFolder, start } from "../support/cli.js";
import { overTcp } from "../support/served.js";
import { PROTOCOLS, SimulatedBand } from "../support/wearables.js";
import { ledgerTotal } from "./harness.js";
import { serveInProcess } from "./serve-in-process.js";

const fixture = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));
const agentOn = (link, ...more) => ["agent", "--protocol", "colmi-r02", "--link", link, "--once", ...more];

test("a token that is refused keeps the backlog, and another user's token gets the buckets too", async () => {
  const { stepwire, url, adminToken, token } = await serveInProcess();
  const ring = new SimulatedRing({ utcOffsetMinutes: 0 });
  const sync = agentOn(await overTcp(PROTOCOLS.ring, ring), "--zone", "UTC");
  const refused = await stepwire(sync, { env: { STEPWIRE_TOKEN: `${token}0` } });
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("stepwire login") });
  expect(refused.stderr + refused.stdout).not.toContain(token);
  const other = (await new SyncClient({ url, token: adminToken }).call("createUser", { zone: "UTC" })).token;
  for (const STEPWIRE_TOKEN of [token, other]) {
    expect((await stepwire(sync, { env: { STEPWIRE_TOKEN } })).code).toBe(0);
    expect(await ledgerTotal(new SyncClient({ url, token: STEPWIRE_TOKEN }))).toBe(ring.total);
  }
});

test("several devices are read from one configuration file, with hooks, until a signal; a second agent is refused", async () => {
  const { agentData, login, stepwire } = await serveInProcess();
  const [ring, band] = [new SimulatedRing({ utcOffsetMinutes: 0 }), new SimulatedBand()];
  band.minutes.set(60 * Math.floor(Date.now() / 60_000) - 600, 42);
  const devices = [
    { source: "ring", protocol: "colmi-r02", link: await overTcp(PROTOCOLS.ring, ring) },
    {
      source: "band",
      protocol: fixture("band.json"),
      link: await overTcp(PROTOCOLS.band, band),
      hooks: fixture("band-hooks.js"),
    },
  ];
  writeFileSync(join(agentData, "agent.json"), `\uFEFF// Mine.\r\n${JSON.stringify({ zone: "UTC", devices })}`);
  const agent = start(["agent", "--data", agentData], { env: login });
  await Promise.all([agent.printed(/ring: Uploaded/), agent.printed(/band: Uploaded/)]);
  expect(await stepwire(["agent", "--once"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("already running"),
  });
  expect(await stepwire(["status"])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/band: last read .*\n.*ring: last read .* battery 76%[\s\S]*Nothing is waiting/),
  });
  expect((await agent.stop("SIGTERM")).code).toBe(0);
  const totalOf = async (source) => (await stepwire(["history", "--source", source, "--json"])).json()[0].total;
  expect([await totalOf("ring"), await totalOf("band"), band.minutes.size]).toEqual([ring.total, 42, 0]);
});

test("status exits 1 for what was set aside, until that is dismissed", async () => {
  const { stepwire } = await serveInProcess();
  const ring = new SimulatedRing({ utcOffsetMinutes: 0, history: false });
  ring.walk(65_535);
  await stepwire(agentOn(await overTcp(PROTOCOLS.ring, ring), "--zone", "UTC"));
  expect(await stepwire(["status"])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/! Set aside +colmi-r02: 65,535 steps/),
  });
  expect((await stepwire(["status", "--dismiss"])).code).toBe(0);
});

describe("without a Worker", () => {
  const env = { STEPWIRE_URL: "http://127.0.0.1:1", STEPWIRE_TOKEN: "token" };

  test("status shows a device that has been configured and never tried", async () => {
    const data = scratchFolder();
    const devices = [{ source: "ring", protocol: "colmi-r02", link: "sim:colmi-r02" }];
    writeFileSync(join(data, "agent.json"), JSON.stringify({ devices }));
    expect((await run(["status", "--data", data], { env })).stdout).toMatch(/! Device +ring: last read never/);
  });

  test.each([
    [["agent", "--config", "nope.json"], /nope.json/],
    [["history", "--to", "2026-02-30", "--zone", "UTC"], /127.0.0.1:1/],
  ])("%j fails with a one-line message", async (args, reason) => {
    const { code, stderr } = await run([...args, "--data", scratchFolder()], { env });
    expect([code, stderr.trim().split("\n")]).toEqual([1, [expect.stringMatching(reason)]]);
  });

  test.each([
    ["overwritten", (path) => writeFileSync(path, "not a database, but long enough to be taken for one")],
    ["emptied", (path) => truncateSync(path, 0)],
    ["cut short", (path) => truncateSync(path, statSync(path).size / 2)],
    ["partly overwritten", (path) => writeFileSync(path, readFileSync(path).fill(0xff, 8192, 20_000))],
  ])("a database that was %s is an error, and is left as it is", async (_, damage) => {
    const data = scratchFolder();
    const devices = [{ source: "ring", protocol: PROTOCOLS.ring, link: "sim:colmi-r02" }];
    await runAgent({ devices, url: env.STEPWIRE_URL, token: env.STEPWIRE_TOKEN, data, once: true });
    damage(join(data, "agent.db"));
    const damaged = readFileSync(join(data, "agent.db"));
    expect(await run(agentOn("sim:colmi-r02", "--data", data), { env })).toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringMatching(/^\S+agent.db is damaged/),
    });
    expect(readFileSync(join(data, "agent.db")).equals(damaged)).toBe(true);
  });

  test.each([
    ['{ "devices": [', 1, /line 1: This is not JSON/],
    ['{ "devices": [{ "source": "a", "protocol": "colmi-r02", "lnk": "sim:colmi-r02" }] }', 1, /lnk/],
    ['{ "formatVersion": null, "devices": [] }', 1, /formatVersion must be 1/],
    ['{ "formatVersion": 2, "devices": [] }', 1, /Upgrade stepwire/],
    [
      '{ "devices": [{ "source": "a", "protocol": "minger-p50", "link": "sim:minger-p50" }] }',
      1,
      /how readings become steps/,
    ],
    ['{ "devices": [{ "source": "a", "protocol": "colmi-r02", "link": "usb:1" }] }', 2, /is not a link/],
    [
      '{ "devices": [{ "source": "a", "protocol": "colmi-r02", "link": "sim:colmi-r02", "reading": "total" }] }',
      1,
      /no reading of the kind "total". It has buckets/,
    ],
    ['{ "devices": [] }', 2, /stepwire init/],
  ])("the configuration %s is refused, with the reason", async (text, code, reason) => {
    const data = scratchFolder();
    writeFileSync(join(data, "agent.json"), text);
    expect(await run(["agent", "--data", data], { env })).toMatchObject({
      code,
      stderr: expect.stringMatching(reason),
    });
  });
});

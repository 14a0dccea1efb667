// The command line against real workerd, as a user would run both.

import { readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { fromHex } from "../support/bytes.js";
import { run, scratchFolder, start } from "../support/cli.js";
import { overTcp, relayed, serve, serveWithGoogle } from "../support/served.js";
import { sharedJson, withoutShared } from "../support/shared.js";
import { withSteps } from "../support/virtual-worker.js";
import { PROTOCOLS, SimulatedBand } from "../support/wearables.js";

const NO_DATA = "43ff0000000000000000000000000042";
const fixture = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));
const agentOn = (link, ...more) => ["agent", "--protocol", "colmi-r02", "--link", link, "--once", ...more];

/** A plain socket that answers each day's request with the packets that `replies` has for it, one byte at a time. */
async function playing(replies) {
  const server = createServer((socket) => {
    socket
      .on("error", () => {})
      .on("data", ([command, daysAgo]) => {
        const packets = command === 0x43 ? (replies(daysAgo) ?? [NO_DATA]) : ["03400000000000000000000000000043"];
        for (const byte of fromHex(packets.join(""))) socket.write(Uint8Array.of(byte));
      });
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close());
  return `tcp:127.0.0.1:${server.address().port}`;
}

describe.skipIf(withoutShared)("packets captured from real rings", () => {
  const vectors = Object.values(sharedJson("vectors/wearables.json") ?? {}).find(Array.isArray) ?? [];
  const vector = (id) => vectors.find((each) => each.id === id);
  const AUGUST = { from: "2023-08-13", to: "2023-08-13", by: "hour" };

  test("reach the Worker and Google Fit in the right hours, once, and a bucket that grows is replaced", async () => {
    const { stepwire, client, google } = await serveWithGoogle({ zone: "Europe/Berlin" });
    const captures = vectors.filter(({ kind, id }) => kind === "capture" && /^colmi.*steps/.test(id));
    const days = captures.map(({ packets }) => packets);
    const link = await playing((daysAgo) => days[daysAgo]);
    const sync = async () => {
      expect(await stepwire(agentOn(link, "--zone", "Europe/Berlin"))).toMatchObject({ code: 0, stderr: "" });
      await relayed(client);
    };
    await sync();
    expect(captures).toHaveLength(4);
    for (const { rows } of captures.map((capture) => capture.expect).filter((expected) => expected.rows)) {
      const hours = await client.steps({ from: rows[0].date, to: rows[0].date, by: "hour" });
      expect(withSteps(hours, 16)).toEqual(
        Object.fromEntries(rows.map(({ date, time, steps }) => [`${date}T${time}`, steps])),
      );
      for (const { start, end, steps } of hours.buckets) {
        expect(google.total(Date.parse(start), Date.parse(end))).toBe(steps);
      }
    }
    const totals = async () => [
      (await client.steps(AUGUST)).total,
      google.total(Date.parse("2023-08-13T00:00+02:00"), Date.parse("2023-08-14T00:00+02:00")),
    ];
    expect(await totals()).toEqual([1674, 1674]);

    const stored = async () => [
      await client.call("intervals", { from: "2023-01-01", to: "2026-12-31" }),
      [...google.store.streams.values()][0].changes.length,
    ];
    const before = await stored();
    await sync();
    expect(await stored()).toEqual(before);

    const five = days[captures.indexOf(vector("colmi-steps-five"))];
    const grown = fromHex(five.at(-1));
    grown[9] += 26;
    grown[15] += 26;
    days[days.indexOf(five)] = five.with(-1, Buffer.from(grown).toString("hex"));
    await sync();
    expect(await totals()).toEqual([1700, 1700]);
    expect(withSteps(await client.steps(AUGUST), 13)["2023-08-13T19"]).toBe(125);
  });

  test.each([
    ["colmi-missing-row", /frame 1 is missing/],
    ["colmi-bad-checksum", /corrupt packet/],
  ])("%s is reported and that day read again, and is never stored as a smaller total", async (id, reason) => {
    const { stepwire, client } = await serve();
    const { packets } = vector("colmi-steps-five");
    const bad = id === "colmi-missing-row" ? vector(id).packets : packets.with(2, vector(id).packets[0]);
    let badReplies = 4;
    const link = await playing((daysAgo) => (daysAgo !== 0 ? undefined : badReplies-- > 0 ? bad : packets));
    expect(await stepwire(agentOn(link))).toMatchObject({ code: 1, stderr: expect.stringMatching(reason) });
    expect((await client.steps(AUGUST)).total).toBe(0);
    expect(await stepwire(agentOn(link))).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("being read again"),
    });
    expect((await client.steps({ ...AUGUST, by: "day", from: "2023-08-12", to: "2023-08-14" })).total).toBe(1674);
  });
});

test("with the Worker down the agent keeps what it read, says so, and delivers it later without the ring", async () => {
  const ring = new SimulatedRing({ utcOffsetMinutes: 0 });
  const first = await serve();
  await first.process.stop();
  const offline = await first.stepwire(agentOn(await overTcp(PROTOCOLS.ring, ring), "--zone", "UTC"));
  expect(offline).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/cannot be reached.*is kept, and will be sent later/),
  });
  const status = await first.stepwire(["status", "--json"]);
  expect([status.code, status.json()[0].backlog >= 7]).toEqual([1, true]);

  const again = await serve({ data: first.data });
  expect([again.token, again.adminToken]).toEqual([first.token, first.adminToken]);
  const withoutRing = await first.stepwire(agentOn("tcp:127.0.0.1:1"), { env: again.login });
  expect(withoutRing).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("Uploaded"),
    stderr: expect.stringContaining("Cannot connect"),
  });
  expect((await again.stepwire(["history", "--json"])).json()[0].total).toBe(ring.total);
});

test("a token that is refused keeps the backlog, and another user's token gets the buckets too", async () => {
  const { stepwire, adminToken, token } = await serve();
  const ring = new SimulatedRing({ utcOffsetMinutes: 0 });
  const sync = agentOn(await overTcp(PROTOCOLS.ring, ring), "--zone", "UTC");
  const refused = await stepwire(sync, { env: { STEPWIRE_TOKEN: `${token}0` } });
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("stepwire login") });
  expect(refused.stderr + refused.stdout).not.toContain(token);
  const other = (await stepwire(["users", "add", "--zone", "UTC"], { input: adminToken })).stdout.trim();
  for (const STEPWIRE_TOKEN of [token, other]) {
    expect((await stepwire(sync, { env: { STEPWIRE_TOKEN } })).code).toBe(0);
    expect((await stepwire(["history", "--json"], { env: { STEPWIRE_TOKEN } })).json()[0].total).toBe(ring.total);
  }
});

test("several devices are read from one configuration file, with hooks, until a signal; a second agent is refused", async () => {
  const { agentData, login, stepwire } = await serve();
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
  const { stepwire } = await serve();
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
  ])("%j fails in a sentence", async (args, reason) => {
    const { code, stderr } = await run([...args, "--data", scratchFolder()], { env });
    expect([code, stderr.trim().split("\n")]).toEqual([1, [expect.stringMatching(reason)]]);
  });

  test.each([
    ["overwritten", (path) => writeFileSync(path, "not a database, but long enough to be taken for one")],
    ["emptied", (path) => truncateSync(path, 0)],
    ["cut short", (path) => truncateSync(path, statSync(path).size / 2)],
    ["scribbled on", (path) => writeFileSync(path, readFileSync(path).fill(0xff, 8192, 20_000))],
  ])("a database that was %s is an error, and is left as it is", async (_, damage) => {
    const data = scratchFolder();
    const sync = () => run(agentOn("sim:colmi-r02", "--data", data), { env });
    await sync();
    damage(join(data, "agent.db"));
    const damaged = readFileSync(join(data, "agent.db"));
    expect(await sync()).toMatchObject({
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
  ])("the configuration %s is refused by name", async (text, code, reason) => {
    const data = scratchFolder();
    writeFileSync(join(data, "agent.json"), text);
    expect(await run(["agent", "--data", data], { env })).toMatchObject({
      code,
      stderr: expect.stringMatching(reason),
    });
  });
});

// Where the command gets a device's key, and where the key must never show.

import { chmodSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SimulatedHuami } from "../../dist/simulators/devices/index.js";
import { ledgerTotal } from "../agent/harness.js";
import { serveInProcess } from "../agent/serve-in-process.js";
import { run, scratchFolder } from "../support/cli.js";
import { serveHandler, userOf } from "../support/served.js";
import { virtualRadio } from "../support/virtual-radio/index.js";

const KEY = "5be1c7a90d3f48e2b6a4f0917c28d35e";
const SIMULATED_KEY = "0123456789abcdef0123456789abcdef";
const LINK = "sim:huami,days=2";

const agentOn = (link, ...flags) => ["agent", "--once", "--protocol", "huami", "--link", link, ...flags];

function configure(folder, devices, mode = 0o600) {
  writeFileSync(join(folder, "agent.json"), JSON.stringify({ devices }));
  chmodSync(join(folder, "agent.json"), mode);
}

test("the key is in nothing that is printed, captured, stored or uploaded", async () => {
  const worker = await serveInProcess();
  let uploaded = "";
  const url = await serveHandler(async (request) => {
    const [{ pathname, search }, body] = [new URL(request.url), await request.text()];
    uploaded += pathname + search + body;
    const headers = { authorization: `Bearer ${worker.token}`, "content-type": "application/json" };
    return fetch(worker.url + pathname + search, { method: request.method, headers, body: body || undefined });
  });
  const { agentData, stepwire } = userOf(url, worker.token);
  const band = new SimulatedHuami({ key: KEY, days: 2 });
  const probe = band.connect();
  await probe.close();
  const { link } = await (await virtualRadio()).add({
    name: "Mi Smart Band 4",
    device: band,
    services: probe.services,
  });
  configure(agentData, [{ source: "band", protocol: "huami", link, key: `0x${KEY}` }]);

  const outputs = [];
  for (const command of [
    ["agent", "--once", "--trace", "--capture", join(agentData, "capture")],
    ["status"],
    ["doctor"],
  ]) {
    outputs.push(await stepwire([...command, "--json"]));
  }
  expect([outputs[0].code, outputs[0].stderr]).toEqual([0, expect.stringContaining("83 00 **")]);
  expect(await ledgerTotal(worker.client)).toBeGreaterThan(0);
  const files = readdirSync(agentData).filter((name) => name !== "agent.json");
  expect(files).toEqual(expect.arrayContaining(["agent.db", "capture"]));
  const texts = [
    uploaded,
    ...outputs.map(({ stdout, stderr }) => (stdout + stderr).replaceAll(" ", "")),
    ...files.flatMap((name) => ["latin1", "hex"].map((form) => readFileSync(join(agentData, name), form))),
  ];
  expect(texts.filter((text) => text.toLowerCase().includes(KEY.slice(0, 12)))).toEqual([]);
}, 180_000);

test("stdin wins over the environment, and that over the key saved for the same link or source", async () => {
  const { agentData, stepwire } = await serveInProcess();
  configure(agentData, [{ source: "band", protocol: "huami", link: LINK, key: KEY }]);
  const isAccepted = async (...args) => {
    const { code, stderr } = await stepwire(...args);
    if (code !== 0) expect(stderr).toContain("the key is wrong");
    return code === 0;
  };
  const input = Buffer.from(`\ufeff0x${SIMULATED_KEY}\r\n`, "utf16le");
  expect([
    await isAccepted(agentOn(LINK, "--key-stdin"), { input, env: { STEPWIRE_KEY: KEY } }),
    await isAccepted(agentOn(LINK), { env: { STEPWIRE_KEY: SIMULATED_KEY } }),
    await isAccepted(agentOn(LINK)),
    await isAccepted(agentOn("sim:huami,days=1", "--source", "band")),
    await isAccepted(agentOn("sim:huami,days=1")),
  ]).toEqual([true, true, false, false, true]);
}, 180_000);

test.each([
  [agentOn("ble:Mi"), {}, /--key-stdin, or set STEPWIRE_KEY/],
  [agentOn("ble:Mi"), { env: { STEPWIRE_KEY: KEY.slice(1) } }, /STEPWIRE_KEY is not a key/],
  [agentOn("ble:Mi", "--key-stdin"), { input: `key: ${KEY}` }, /stdin is not a key/],
  [agentOn("ble:Mi", "--key", KEY), {}, /There is no --key/],
  [["demo", "--protocol", "huami", `--auth-key=${KEY}`], {}, /unknown option/],
  [["agent", "--protocol", "colmi-r02", "--link", "ble:R02_", "--key-stdin"], { input: KEY }, /takes no key/],
  [["agent", "--key-stdin"], { input: KEY }, /goes with --link/],
])("%j with %j is wrong usage, and shows no key", async (args, options, reason) => {
  const { code, stdout, stderr } = await run([...args, "--data", scratchFolder()], options);
  expect([code, stderr]).toEqual([2, expect.stringMatching(reason)]);
  expect(stdout + stderr).not.toContain(KEY.slice(4, 12));
});

test("a key in the place of the source is shown by no verb", async () => {
  const { agentData, stepwire } = await serveInProcess();
  configure(agentData, [{ source: KEY, protocol: "huami", link: LINK }]);
  for (const command of [["agent"], ["agent", "--source", "band"], ["status", "--json"], ["doctor"]]) {
    const { code, stdout, stderr } = await stepwire(command);
    expect([command, code > 0, (stdout + stderr).includes(KEY.slice(4, 12))]).toEqual([command, true, false]);
  }
}, 120_000);

test.skipIf(process.platform === "win32")(
  "the agent and the doctor warn if others can read a key",
  async () => {
    const { stepwire } = await serveInProcess();
    const folder = scratchFolder();
    chmodSync(folder, 0o755);
    configure(folder, [{ source: "band", protocol: "huami", link: LINK, key: SIMULATED_KEY }], 0o644);
    const config = ["--config", join(folder, "agent.json")];
    expect(await stepwire(["agent", "--once", ...config])).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/^Other users can read a key.*chmod 600/),
    });
    const [{ checks }] = (await stepwire(["doctor", "--json", ...config])).json();
    expect(checks).toContainEqual(
      expect.objectContaining({ check: "configuration", state: "problem", cure: expect.stringContaining("chmod 600") }),
    );
  },
  120_000,
);

test("progress is on stderr for people, and in lines of JSON for programs", async () => {
  const text = await (await serveInProcess()).stepwire(agentOn("sim:huami"));
  expect([text.stderr, text.stdout]).toEqual([expect.stringContaining("100%"), expect.not.stringContaining("%")]);
  const json = await (await serveInProcess()).stepwire(agentOn("sim:huami", "--json"));
  expect(json.json()).toContainEqual(expect.objectContaining({ type: "progress", fraction: 1 }));
  expect(json.stderr).not.toContain("%");
}, 120_000);

test("a captured visit replays with no key, or says why it cannot", async () => {
  const [owner, other] = [await serveInProcess(), await serveInProcess()];
  const capture = join(scratchFolder(), "visit.jsonl");
  const agentFor = (name, ...flags) => ["agent", "--once", "--protocol", name, "--link", ...flags];
  await owner.stepwire(agentOn(LINK, "--capture", capture));
  expect((await other.stepwire(agentOn(`replay:${capture}`))).code).toBe(0);
  expect(await ledgerTotal(other.client)).toBe(await ledgerTotal(owner.client));

  await owner.stepwire(agentFor("zepp-os", "sim:zepp-os,days=1", "--capture", capture));
  expect(await other.stepwire(agentFor("zepp-os", `replay:${capture}`))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("login with random numbers"),
  });
}, 180_000);

test("a capture is of one device, and overwrites nothing that the agent needs", async () => {
  const data = scratchFolder();
  configure(
    data,
    ["a", "b"].map((source) => ({ source, protocol: "huami", link: LINK, key: KEY })),
  );
  const path = join(data, "agent.json");
  const before = readFileSync(path, "utf8");
  const refusal = async (...flags) => (await run(["agent", "--once", "--data", data, ...flags])).stderr;
  expect(await refusal("--trace")).toMatch(/one device. Choose it with --source/);
  expect(await refusal("--source", "a", "--capture", path)).toMatch(/would overwrite/);
  expect(readFileSync(path, "utf8")).toBe(before);
});

// Adapters, names, scan records, `pair` and `doctor`, through noble on the virtual radio.

import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openLink, scan } from "../../dist/host/index.js";
import { addEcho, addRing, firstOf, open } from "../links/ble-helpers.js";
import { uuid } from "../links/echo.js";
import { run, scratchFolder, start } from "../support/cli.js";
import { virtualRadio } from "../support/virtual-radio/index.js";

const TOKEN = "a-token-that-must-stay-private";
const bytes = (hex) => Buffer.from(hex.replaceAll(" ", ""), "hex");

/** Answers only what `doctor` asks: the time, and the account, which this token may not read. */
async function workerStandIn({ aheadMs = 0, code = "FORBIDDEN" } = {}) {
  const server = createServer(({ url }, response) => {
    const status = url === "/v1/time" ? 200 : code === "FORBIDDEN" ? 403 : 401;
    const problem = { type: "about:blank", title: "No", status, code, detail: `No, ${TOKEN}.` };
    response.writeHead(status).end(JSON.stringify(status === 200 ? { now: new Date(Date.now() + aheadMs) } : problem));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close());
  return { STEPWIRE_URL: `http://127.0.0.1:${server.address().port}`, STEPWIRE_TOKEN: TOKEN };
}

test("a later word finds a ring, but never takes a name from the device that begins with it", async () => {
  const radio = await virtualRadio();
  const ring = await addRing(radio, "COLMI R02_C302");
  const [, lamp] = [await addEcho(radio, { name: "Desk Lamp" }), await addEcho(radio, { name: "Lamp 2" })];
  expect(await firstOf(1, scan({ match: "R02_" }))).toMatchObject([{ link: ring.link, protocols: ["colmi-r02"] }]);
  const links = await Promise.all([open("ble:R02_"), open("ble:lamp")]);
  expect(links.map(({ identity }) => identity)).toEqual([ring.link, lamp.link]);
});

test("a scan names the step source of each model, and none for a device that only looks like one", async () => {
  const radio = await virtualRadio();
  const machine = (types) => bytes(`020106 0303 2618 0616 2618 01 ${types}`);
  const cases = [
    [{ name: "Treadmill", advertisement: machine("0100") }, "ftms-treadmill"],
    [{ name: "Bike", advertisement: machine("2000") }, ""],
    [{ name: "MI Band 2" }, "huami"],
    [{ name: "Mi Smart Band 6", advertised: [uuid("fee0")] }, "huami"],
    [{ name: "Mi Smart Band 4C_12AB" }, ""],
    [{ name: "Xiaomi Smart Band 7 12AB", advertised: [uuid("fee0")] }, "zepp-os"],
    [{ name: "Xiaomi Smart Band 7 Pro 12AB" }, ""],
    [{ name: "Xiaomi Smart Band 8 12AB" }, ""],
    [{ name: "Amazfit GTS 2 mini" }, "huami"],
    [{ name: "Amazfit Balance" }, "zepp-os"],
    [{ name: "Amazfit GTR" }, "huami zepp-os"],
    [{ name: "P80", advertised: [uuid("feea")] }, "moyoung"],
    [{ name: "Bangle.js 12ab" }, "banglejs"],
    [{ name: "COLMI R12_12AB" }, "colmi-r02"],
    [{ name: "R11_12AB", advertised: [uuid("fdda")] }, ""],
    [{ name: "InfiniTime" }, "infinitime"],
    [{ name: "WalkingPad" }, "walkingpad"],
    [{ name: "Pad", advertised: [uuid("1826")] }, "ftms-treadmill"],
  ];
  for (const [{ name, advertised }] of cases) await addEcho(radio, { name, advertised });
  for (const [index, [{ advertisement }]] of cases.entries()) {
    if (advertisement) radio.devices[index].advertisement = advertisement;
  }
  const labels = {};
  for await (const { name, protocols } of scan({ durationMs: 60_000 })) {
    if (name !== undefined) labels[name] = protocols.join(" ");
    if (Object.keys(labels).length === cases.length) break;
  }
  expect(labels).toEqual(Object.fromEntries(cases.map(([{ name }, label]) => [name, label])));
}, 120_000);

test("scan shows data that comes in later packets, and no RSSI of 127", async () => {
  const radio = await virtualRadio();
  const sensor = await addEcho(radio, { name: "Sensor", rssi: 127 });
  const [json, text] = [
    start(["scan", "--json", "--duration", "60"]),
    start(["scan", sensor.link, "--duration", "60"]),
  ];
  expect(await json.firstJson()).toMatchObject({ rssi: null, manufacturerData: {}, serviceData: {} });
  await text.printed(/Sensor/);
  sensor.advertisement = bytes("020106 05ff 4c00 ab01");
  await json.printed(/ab01/);
  sensor.advertisement = bytes("020106 0516 d2fc 40cd");
  await json.printed(/40cd/);
  await text.printed(/fcd2/);
  expect((await json.stop()).json().at(-1)).toMatchObject({
    name: "Sensor",
    manufacturerData: { 76: "ab01" },
    serviceData: { [uuid("fcd2")]: "40cd" },
  });
  expect((await text.stop()).stdout).not.toMatch(/127|dBm|undefined/);
});

test("an adapter that is named and also the first has one process", async () => {
  const radio = await virtualRadio();
  const peers = [await addEcho(radio), await addEcho(radio)];
  for (const adapters of [
    ["hci0", undefined],
    [undefined, "hci0"],
  ]) {
    const links = await Promise.all(peers.map(({ link }, index) => openLink(link, { adapter: adapters[index] })));
    expect(radio.centrals.size).toBe(1);
    await Promise.all(links.map((link) => link.close()));
  }
});

test("every verb that uses Bluetooth takes the adapter that is named", async () => {
  await virtualRadio();
  const [folder, env] = [scratchFolder(), await workerStandIn()];
  const link = "--link ble:c0:ff:ee:00:00:01";
  const commands = [
    "scan",
    ...[
      "send colmi-r02 BATTERY",
      "inspect",
      "pair",
      "pair --forget",
      "record --signal acc --out .",
      "log status --data .",
    ].map((verb) => `${verb} ${link}`),
    "provision --all --status",
    `agent --once --data . --protocol colmi-r02 ${link}`,
    "doctor --data .",
  ];
  for (const command of commands) {
    const { code, stdout, stderr } = await run([...command.split(" "), "--adapter", "hci7"], { cwd: folder, env });
    expect([command, code, stdout + stderr]).toEqual([command, 1, expect.stringContaining("hci7")]);
  }
  const devices = [{ source: "a" }, { source: "b", adapter: "hci6" }].map((device) => ({
    ...device,
    protocol: "colmi-r02",
    link: "ble:R02_",
  }));
  writeFileSync(join(folder, "agent.json"), JSON.stringify({ adapter: "hci5", devices }));
  const { stderr } = await run(["agent", "--once", "--data", folder], { env });
  expect(stderr).toMatch(/^a: .*hci5/m);
  expect(stderr).toMatch(/^b: .*hci6/m);
}, 120_000);

test("pair says that noble keeps no bond, and that other links cannot be paired", async () => {
  const peer = await addEcho(await virtualRadio());
  const paired = await run(["pair", "--link", peer.link, "--json", "--passkey-stdin"], { input: null });
  expect([paired.code, paired.json()]).toEqual([1, [{ link: peer.link, bonded: false, bond: "temporary" }]]);
  expect(await run(["pair", "--link", "sim:colmi-r02"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("Only a Bluetooth device"),
  });
  expect(await run(["inspect", "--link", "sim:colmi-r02", "--bond"])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("no effect"),
  });
});

test("the advice for a user whom noble refuses names each variable that chooses noble", async () => {
  await virtualRadio({ adapter: "denied" });
  const { code, stderr } = await run(["scan"]);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/STEPWIRE_BLUETOOTH, NOBLE_HCI_DEVICE_ID and HCI_CHANNEL_USER unset/),
  ]);
});

test("doctor passes a sound machine, and changes nothing", async () => {
  await virtualRadio();
  const folder = scratchFolder();
  const { code, json } = await run(["doctor", "--json", "--data", join(folder, "new")], { env: await workerStandIn() });
  const [{ ok, checks }] = json();
  expect([code, ok, readdirSync(folder)]).toEqual([0, true, []]);
  expect(checks.map(({ check }) => check).join(" ")).toBe(
    "node dataFolder sqlite configuration backEnd adapter permissions clock worker",
  );
});

test("doctor finds the devices that the agent could not read, and does not name them", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "anna.js"), 'throw new Error("The hooks were run.");');
  const devices = [
    { hooks: "anna.js" },
    { protocol: "anna.json" },
    { link: "anna" },
    { hooks: "annas.js" },
    { protocol: "minger-p50" },
    { source: "anna" },
    { source: "anna" },
  ].map((device, index) => ({ source: `anna ${index}`, protocol: "colmi-r02", link: "ble:R02_", ...device }));
  writeFileSync(join(folder, "agent.json"), JSON.stringify({ devices }));
  // The token is a placeholder, and must not be cut out of every word that has its letter.
  const env = { ...(await workerStandIn()), STEPWIRE_TOKEN: "e" };
  const { stdout, json } = await run(["doctor", "--json", "--data", folder], { env });
  const { state, message } = json()[0].checks.find(({ check }) => check === "configuration");
  expect([state, ...message.split(/ (?=Device \d)/)]).toEqual([
    "problem",
    ...[/2 .*"protocol"/, /3 .*"link"/, /4 .*"hooks"/, /5 .*"steps"/, /6 .*two devices/, /7 .*two devices/].map(
      (text) => expect.stringMatching(text),
    ),
  ]);
  expect(stdout).not.toMatch(/anna|<secret>/);
});

test.each([
  ["off", "adapter"],
  ["denied", "permissions"],
  ["unbuilt", "backEnd"],
])("doctor gives a cure for each problem, and nothing private (adapter: %s)", async (adapter, check) => {
  await virtualRadio({ adapter });
  const folder = scratchFolder();
  const config = JSON.stringify({ devices: [], [TOKEN]: 1, "c0:ff:ee:00:00:01": 1 });
  writeFileSync(join(folder, "agent.json"), config);
  const env = await workerStandIn({ aheadMs: 3_600_000, code: "UNAUTHORIZED" });
  const { code, stdout, json } = await run(["doctor", "--json", "--data", folder], { env });
  const problems = json()[0].checks.filter(({ state }) => state === "problem");
  expect([code, problems.map((each) => each.check)]).toEqual([1, ["configuration", check, "clock", "worker"]]);
  expect(problems.filter(({ cure }) => !cure || cure.startsWith("See "))).toEqual([]);
  for (const secret of [TOKEN, folder, process.cwd(), "c0:ff:ee", "127.0.0.1"]) expect(stdout).not.toContain(secret);
  expect([readdirSync(folder), readFileSync(join(folder, "agent.json"), "utf8")]).toEqual([["agent.json"], config]);
});

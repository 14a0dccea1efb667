import { chmodSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SimulatedHuami, SimulatedRing, SimulatedZeppOs } from "../../dist/simulators/devices/index.js";
import { serveInProcess } from "../agent/serve-in-process.js";
import { addEcho, addRing } from "../links/ble-helpers.js";
import { run, scratchFolder } from "../support/cli.js";
import { servicesOfFile, virtualRadio } from "../support/virtual-radio/index.js";
import { answerInit, DOWN, ENTER, kindOfDevice, typedLink, UP } from "./init-dialogue.js";

const KEY = "5be1c7a90d3f48e2b6a4f0917c28d35e";
const WRONG_KEY = "9d04a7e3c1b85f26e0d7493ab5c8f162";
const SCAN = [/kind of device/, ENTER];
const ANY_NAME = [/ledger call it/, ENTER];
const SET_CLOCK = [/clock right/, "y"];

async function addBand(radio, name, device) {
  const link = device.connect();
  await link.close();
  return radio.add({ name, device, services: link.services });
}

test("init saves the address of the ring that answered, and the agent then reads that ring and sets its clock", async () => {
  const { agentData, stepwire } = await serveInProcess();
  const radio = await virtualRadio();
  const mine = new SimulatedRing({ utcOffsetMinutes: -120 });
  const steps = mine.total;
  const { link } = await radio.add({ name: "R02_A1B2", device: mine, services: servicesOfFile("colmi-r02") });
  const dialogue = [kindOfDevice("colmi-r02"), ...typedLink("ble:R02_"), ANY_NAME, SET_CLOCK];
  const { config } = await answerInit(agentData, dialogue, { env: { TZ: "Etc/GMT+2" } });
  const devices = [{ source: "colmi-r02", protocol: "colmi-r02", link, clock: "set" }];
  expect(config).toEqual({ formatVersion: 1, zone: "Etc/GMT+2", devices });

  await radio.add({
    name: "R02_NEIGHBOUR",
    device: new SimulatedRing({ history: false }),
    services: servicesOfFile("colmi-r02"),
    rssi: -30,
  });
  expect(await stepwire(["agent", "--once"])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/Set its clock to \S+-02:00/),
  });
  expect((await stepwire(["history", "--json"])).json()[0].total).toBe(steps);
});

test("init saves its adapter, and leaves the devices that are set up already on theirs", async () => {
  const ring = { name: "COLMI R02_C302", device: new SimulatedRing(), services: servicesOfFile("colmi-r02") };
  const { link } = await (await virtualRadio()).add(ring);
  const folder = scratchFolder();
  const ringBy = (finding, name) => [
    kindOfDevice("colmi-r02"),
    ...finding,
    [/ledger call it/, name + ENTER],
    SET_CLOCK,
  ];
  const scanning = [
    [/over Bluetooth\?/, "y"],
    [/Which is yours/, ENTER],
  ];
  await answerInit(folder, ringBy(scanning, ""), { flags: ["--adapter", "hci0"] });
  const { config } = await answerInit(folder, ringBy(typedLink("sim:colmi-r02"), "second"), {
    flags: ["--adapter", "hci1"],
  });
  const { adapter, devices } = config;
  expect([adapter, ...devices.map((device) => [device.link, device.adapter])]).toEqual([
    "hci0",
    [link, undefined],
    ["sim:colmi-r02", "hci1"],
  ]);
});

test("the first choice finds a band, and a bad key is caught while the owner is there", async () => {
  const { agentData, stepwire, client } = await serveInProcess();
  const radio = await virtualRadio();
  const band = new SimulatedHuami({ key: KEY, days: 2 });
  const { link } = await addBand(radio, "Mi Smart Band 4", band);
  await addEcho(radio, { name: "LED Lamp", rssi: -30 });
  const path = join(agentData, "agent.json");
  for (const file of [path, `${path}.new`]) {
    writeFileSync(file, '{ "devices": [] }');
    chmodSync(file, 0o666);
  }
  const dialogue = [
    SCAN,
    [/Which is yours/, ENTER],
    [/Paste its key/, KEY.slice(1) + ENTER],
    [/A key is 32 hex digits/, WRONG_KEY + ENTER],
    [/Try the key/, "y"],
    [/What now/, ENTER],
    [/Paste its key/, `0x${KEY.toUpperCase()}${ENTER}`],
    [/accepted the key[\s\S]*ledger call it/, ENTER],
    SET_CLOCK,
  ];
  const { asked, stdout, config } = await answerInit(agentData, dialogue, { flags: ["--json"] });
  expect(config.devices).toEqual([{ source: "huami", protocol: "huami", link, key: KEY, clock: "set" }]);
  expect(asked).toMatch(/Mi Band 2 to 6[\s\S]*gadgetbridge/);
  expect(asked).not.toContain("LED Lamp");
  expect(asked + stdout).not.toMatch(new RegExp(`${KEY.slice(4, 12)}|${WRONG_KEY.slice(4, 12)}`, "i"));
  if (process.platform !== "win32") expect(statSync(path).mode & 0o777).toBe(0o600);
  expect([band.forbidden, (await client.call("sources")).sources]).toEqual([[], []]);
  expect(await stepwire(["agent", "--once"])).toMatchObject({ code: 0 });
}, 120_000);

test("a name that fits two kinds leads to a question, and a change of kind keeps the name and the key", async () => {
  const { link } = await addBand(await virtualRadio(), "Amazfit Novel", new SimulatedZeppOs({ key: KEY, days: 1 }));
  const data = scratchFolder();
  const saved = { source: "watch", protocol: "huami", link: link.toUpperCase().replace("BLE", "ble"), key: KEY };
  writeFileSync(join(data, "agent.json"), JSON.stringify({ devices: [saved] }));
  const { config } = await answerInit(data, [
    SCAN,
    [/Which is yours/, ENTER],
    [/Which model/, DOWN + ENTER],
    [/already set up/, "y"],
    [/keep the saved one/, ENTER],
    [/Try the key/, "y"],
    [/accepted the key[\s\S]*clock right/, "n"],
  ]);
  expect(config.devices).toEqual([{ ...saved, protocol: "zepp-os", clock: "keep" }]);
}, 120_000);

test("a ring that needs a bond gets one, also if only its address is typed", async () => {
  const { link } = await addRing(await virtualRadio(), "COLMI R09_12AB");
  const { config } = await answerInit(scratchFolder(), [
    kindOfDevice("colmi-r02"),
    ...typedLink(link),
    ANY_NAME,
    SET_CLOCK,
  ]);
  expect(config.devices).toEqual([{ source: "colmi-r02", protocol: "colmi-r02", link, bond: true, clock: "set" }]);
}, 120_000);

test("a reader's module is taken, and trying its key never resumes it after a batch", async () => {
  const data = scratchFolder();
  const [module, log] = [join(data, "reader.mjs"), join(data, "log")];
  const source = `
    import { appendFileSync } from "node:fs";
    export default {
      name: "my-band",
      keyAdvice: "It is on the box.",
      async *read({ key, isClockDue }) {
        yield { kind: "battery" };
        appendFileSync(${JSON.stringify(log)}, [key[0], await isClockDue()].join());
        yield { kind: "buckets", buckets: [] };
        appendFileSync(${JSON.stringify(log)}, "erased");
      },
    };`;
  writeFileSync(module, source);
  const { config } = await answerInit(data, [
    [/kind of device/, UP + ENTER],
    [/Where is the file/, module + ENTER],
    ...typedLink("sim:colmi-r02"),
    [/on the box[\s\S]*Paste its key/, KEY + ENTER],
    [/Try the key/, "y"],
    ANY_NAME,
  ]);
  expect(config.devices).toEqual([{ source: "my-band", protocol: module, link: "sim:colmi-r02", key: KEY }]);
  expect(readFileSync(log, "utf8")).toBe(`${0x5b},false`);
}, 120_000);

test("init without a terminal says what to do", async () => {
  expect(await run(["init", "--data", scratchFolder()])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("agent.json"),
  });
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { serveInProcess } from "../agent/serve-in-process.js";
import { run, scratchFolder, start } from "../support/cli.js";
import { servicesOfFile, virtualRadio } from "../support/virtual-radio/index.js";

const TERMINAL = fileURLToPath(new URL("../support/pretend-terminal.cjs", import.meta.url));
const ENTER = "\r";

async function answerInit(flags, dialogue) {
  const env = { TZ: "Etc/GMT+2", NODE_OPTIONS: `${process.env.NODE_OPTIONS} --require ${JSON.stringify(TERMINAL)}` };
  const init = start(["init", ...flags], { env, input: null });
  for (const [question, answer] of dialogue) {
    await init.printed(question, "stderr");
    init.child.stdin.write(answer);
  }
  await init.printed(/Wrote/);
}

test("init saves the address of the ring that answered, and the agent then reads that ring and sets its clock", async () => {
  const { agentData, stepwire } = await serveInProcess();
  const radio = await virtualRadio();
  const mine = new SimulatedRing({ utcOffsetMinutes: -120 });
  const steps = mine.total;
  const { link } = await radio.add({ name: "R02_A1B2", device: mine, services: servicesOfFile("colmi-r02") });
  const dialogue = [
    [/time zone/, ENTER],
    [/kind of device/, ENTER],
    [/over Bluetooth/, "n"],
    [/Which link/, `ble:R02_${ENTER}`],
    [/ledger call it/, ENTER],
    [/clock right/, "y"],
    [/another device/, "n"],
  ];
  await answerInit(["--data", agentData], dialogue);
  const devices = [{ source: "colmi-r02", protocol: "colmi-r02", link, clock: "set" }];
  expect(JSON.parse(readFileSync(join(agentData, "agent.json"), "utf8"))).toEqual({
    formatVersion: 1,
    zone: "Etc/GMT+2",
    devices,
  });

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
  const dialogue = (finding, name) => [
    [/time zone/, ENTER],
    [/kind of device/, ENTER],
    ...finding,
    [/ledger call it/, name + ENTER],
    [/clock right/, "y"],
    [/another device/, "n"],
  ];
  await answerInit(
    ["--data", folder, "--adapter", "hci0"],
    dialogue(
      [
        [/over Bluetooth/, "y"],
        [/Which is yours/, ENTER],
      ],
      "",
    ),
  );
  await answerInit(
    ["--data", folder, "--adapter", "hci1"],
    dialogue(
      [
        [/over Bluetooth/, "n"],
        [/Which link/, `sim:colmi-r02${ENTER}`],
      ],
      "second",
    ),
  );
  const { adapter, devices } = JSON.parse(readFileSync(join(folder, "agent.json"), "utf8"));
  expect([adapter, ...devices.map((device) => [device.link, device.adapter])]).toEqual([
    "hci0",
    [link, undefined],
    ["sim:colmi-r02", "hci1"],
  ]);
});

test("init without a terminal says what to do", async () => {
  expect(await run(["init", "--data", scratchFolder()])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("agent.json"),
  });
});

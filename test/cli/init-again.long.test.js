// `init` on a new machine, for an account that has been in use.

import { expect, test } from "vitest";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { ledgerTotal } from "../agent/harness.js";
import { serveInProcess } from "../agent/serve-in-process.js";
import { run, scratchFolder } from "../support/cli.js";
import { overTcp } from "../support/served.js";
import { PROTOCOLS } from "../support/wearables.js";
import { answerInit, ENTER, kindOfDevice, typedLink } from "./init-dialogue.js";

const TZ = "Asia/Tokyo";

/** Accepts every default about the zone and the name. */
async function init(link, login, { data = scratchFolder(), aboutName = /ledger call it/ } = {}) {
  const dialogue = [
    kindOfDevice("colmi-r02"),
    ...typedLink(link),
    [aboutName, ENTER],
    [/clock right/, "n"],
    [/phone app keep/, "n"],
  ];
  return { data, ...(await answerInit(data, dialogue, { env: { ...login, TZ } })) };
}

test("the defaults are the account's zone and the device's old name, with a token that may only upload", async () => {
  const { stepwire, client, login } = await serveInProcess();
  const ring = new SimulatedRing({ utcOffsetMinutes: 0 });
  const link = await overTcp(PROTOCOLS.ring, ring);
  const agent = ["agent", "--once", "--protocol", "colmi-r02", "--link", link];
  await stepwire([...agent, "--source", "my ring", "--zone", "UTC"]);
  await client.upload({ source: "another ring", intervals: [], heardAt: new Date().toISOString() });
  expect(JSON.stringify(await client.call("agentSources"))).not.toContain("127.0.0.1");

  const { token } = await client.call("createToken", { name: "pi", scopes: ["upload"] });
  const env = { ...login, STEPWIRE_TOKEN: token, TZ };
  const { data, asked, config } = await init(link, env);
  expect(asked).toMatch(/already has this device, as "my ring"[\s\S]*another ring/);
  expect(config).toMatchObject({ zone: "UTC", devices: [{ source: "my ring" }] });
  expect(await run(["agent", "--once", "--data", data], { env })).toMatchObject({ code: 0, stderr: "" });
  expect(await ledgerTotal(client)).toBe(ring.total);

  const { stderr } = await run([...agent, "--data", scratchFolder()], { env });
  expect(stderr).toMatch(/zone is Asia\/Tokyo, but the account's is UTC[\s\S]*already has this device as "my ring"/);
}, 120_000);

test("if the Worker cannot be reached, it says what that risks, and goes on", async () => {
  const { asked, config } = await init("sim:colmi-r02", {
    STEPWIRE_URL: "http://127.0.0.1:1",
    STEPWIRE_TOKEN: "token",
  });
  expect(asked).toMatch(/cannot be reached[\s\S]*same zone and name as before/);
  expect(config).toMatchObject({ zone: TZ, devices: [{ source: "colmi-r02" }] });
}, 120_000);

test("a device that is set up a second time keeps its one entry", async () => {
  const { data, config } = await init("sim:colmi-r02", {});
  expect((await init("sim:colmi-r02", {}, { data, aboutName: /already set up/ })).config).toEqual(config);
}, 120_000);

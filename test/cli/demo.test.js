import { expect, test } from "vitest";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { run, scratchFolder, start } from "../support/cli.js";
import { overTcp, serve } from "../support/served.js";
import { PROTOCOLS } from "../support/wearables.js";

test("the demo carries a given ring's steps the whole way", async () => {
  const ring = new SimulatedRing({ utcOffsetMinutes: 345 });
  const demo = await run([
    "demo",
    "--once",
    "--json",
    "--zone",
    "Asia/Kathmandu",
    "--link",
    await overTcp(PROTOCOLS.ring, ring),
  ]);
  expect([demo.code, demo.json()]).toEqual([0, [{ device: ring.total, ledger: ring.total, googleFit: ring.total }]]);
  expect(demo.stderr).toMatch(/Google Fit +simulated/);
});

test("serve refuses a busy port and a folder in use, and keeps its tokens out of a log", async () => {
  const { url, data, token } = await serve();
  expect(await run(["serve", "--port", new URL(url).port, "--data", scratchFolder()])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Choose another"),
  });
  expect(await run(["serve", "--port", "0", "--data", data])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("already running"),
  });
  const logged = start(["serve", "--port", "0", "--data", scratchFolder()]);
  await logged.printed(/Data/);
  expect(logged.output.stdout).not.toContain(token.slice(0, 3));
});

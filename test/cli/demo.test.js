import { readdirSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { SyncClient } from "../../dist/sync/index.js";
import { launchChromium, withoutChromium } from "../support/chromium.js";
import { run, scratchFolder, start } from "../support/cli.js";
import { overTcp, serve } from "../support/served.js";
import { sharedPath, withoutShared } from "../support/shared.js";
import { PROTOCOLS } from "../support/wearables.js";

function groupIsAlive(pid) {
  try {
    return process.kill(-pid, 0);
  } catch {
    return false;
  }
}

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

test.skipIf(withoutShared)(
  "the demo plays a real walk as a watch's motion, and its steps reach Google Fit",
  async () => {
    const file = sharedPath("recordings/bangle/3058.csv.gz");
    const [demo, counted] = await Promise.all([
      run(["demo", "--once", "--json", "--recording", file]),
      run(["steps", file, "--json"]),
    ]);
    const [{ device }] = demo.json();
    expect([demo.code, demo.json()]).toEqual([0, [{ device, ledger: device, googleFit: device }]]);
    // The watch's samples are coarser than the file's.
    expect(Math.abs(device - counted.json()[0].steps)).toBeLessThanOrEqual(3);
    expect(Math.abs(device / 3058 - 1)).toBeLessThan(0.05);
  },
);

test("the demo fails if its device cannot be read", async () => {
  expect(await run(["demo", "--once", "--link", "tcp:127.0.0.1:1"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Cannot connect"),
  });
});

test("the live demo shows steps arriving, and Ctrl-C leaves nothing behind", async () => {
  const data = scratchFolder();
  const demo = start(["demo", "--json", "--data", data], { detached: true });
  await demo.printed(/\n.*\n/);
  process.kill(-demo.child.pid, "SIGINT");
  const { code, json, stderr } = await demo.ended;
  const [first, second] = json();
  expect(stderr).toMatch(/Device +simulated/);
  expect([code, second.googleFit > first.googleFit, groupIsAlive(demo.child.pid), readdirSync(data)]).toEqual([
    0,
    true,
    false,
    [],
  ]);
});

test.skipIf(withoutChromium)(
  "the address that the demo prints shows its days, and says that they are simulated",
  async () => {
    const demo = start(["demo", "--json"]);
    const [, address] = await demo.printed(/Open (\S+)\n/, "stderr");
    await demo.firstJson();
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(address);
    await page.getByText("Simulated: the device and Google Fit.").waitFor();
    expect(await page.getByRole("row").count()).toBe(8);
  },
);

test("serve takes workerd with it when it is killed, and has a user ready again after the only one was deleted", async () => {
  const args = ["serve", "--port", "0", "--json", "--data", scratchFolder()];
  const killed = start(args);
  const before = await killed.firstJson();
  await new SyncClient(before).call("deleteAccount");
  killed.child.kill("SIGKILL");
  await expect.poll(() => fetch(before.url).catch(() => "gone"), { timeout: 30_000 }).toBe("gone");
  expect(await new SyncClient(await start(args).firstJson()).today()).toMatchObject({ steps: 0 });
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

import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { stepSources } from "../../dist/host/agent/index.js";
import { WebhookStandIn } from "../../dist/simulators/services/index.js";
import { SyncClient } from "../../dist/sync/index.js";
import { addDays } from "../../dist/sync/internal.js";
import { run, scratchFolder, start } from "../support/cli.js";
import { listening } from "../support/served.js";
import { sharedPath, withoutShared } from "../support/shared.js";

function groupIsAlive(pid) {
  try {
    return process.kill(-pid, 0);
  } catch {
    return false;
  }
}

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

test.each(stepSources().map(({ name }) => name))("the demo needs only the name %s", async (name) => {
  const demo = await run(["demo", "--once", "--json", "--protocol", name], { env: { STEPWIRE_KEY: "of a real band" } });
  const [{ device }] = demo.json();
  expect([demo.code, demo.json()]).toEqual([0, [{ device, ledger: device, googleFit: device }]]);
  // The others show a count that can be zero: a counter's baseline, or today's total just after midnight.
  if (!["metawear", "moyoung"].includes(name)) expect(device).toBeGreaterThan(1000);
});

test("the live demo's totals stay equal when a band sends only its new history", async () => {
  const demo = start(["demo", "--json", "--protocol", "huami"]);
  await demo.printed(/\n.*\n/);
  const [first, second] = (await demo.stop()).json();
  expect(second).toEqual({ device: second.ledger, ledger: second.ledger, googleFit: second.ledger });
  expect(second.ledger).toBeGreaterThanOrEqual(first.device);
});

test("the demo fails if its device cannot be read", async () => {
  expect(await run(["demo", "--once", "--link", "tcp:127.0.0.1:1"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Cannot connect"),
  });
});

test("the live demo shows steps arriving after a year that is labelled as made up, and Ctrl-C leaves nothing behind", async () => {
  const data = scratchFolder();
  const demo = start(["demo", "--json", "--data", data], {
    detached: true,
    env: { ALLOW_PRIVATE_DESTINATIONS: "true" },
  });
  const [, url, link] = await demo.printed(/Open (\S+)\/#sign-in=(\S+)\n/, "stderr");
  const signedIn = await fetch(`${url}/v1/session`, {
    method: "POST",
    headers: { "x-stepwire-page": "1" },
    body: JSON.stringify({ link }),
  });
  const headers = { cookie: signedIn.headers.get("set-cookie").split(";")[0] };
  await demo.printed(/Open \S+\n.*Open \S+\n/s, "stderr");
  await demo.printed(/\n.*\n/);
  const get = async (path) => (await fetch(url + path, { headers })).json();
  const { date } = await get("/v1/steps/today");
  const year = await get(`/v1/steps?from=${addDays(date, -365)}&to=${addDays(date, -1)}`);
  expect(year.buckets.filter(({ steps }) => steps > 0)).toHaveLength(365);
  expect((await get("/v1/account")).simulated).toMatch(/Made-up steps/);
  const receiver = new WebhookStandIn();
  const added = await fetch(`${url}/v1/destinations`, {
    method: "POST",
    headers: { ...headers, "x-stepwire-page": "1" },
    body: JSON.stringify({ kind: "webhook", url: await listening(receiver), secret: receiver.secret }),
  });
  expect(added.status).toBe(201);
  process.kill(-demo.child.pid, "SIGINT");
  const { code, json, stderr } = await demo.ended;
  const [first, second] = json();
  expect(stderr).toMatch(/Device +simulated.*\nHistory +simulated/);
  expect(second).toEqual({ device: second.device, ledger: second.device, googleFit: second.device });
  expect([code, second.googleFit > first.googleFit, groupIsAlive(demo.child.pid), readdirSync(data)]).toEqual([
    0,
    true,
    false,
    [],
  ]);
});

test("killing serve also ends workerd, and serve creates a new user after the only one was deleted", async () => {
  const args = ["serve", "--port", "0", "--json", "--data", scratchFolder()];
  const killed = start(args);
  const before = await killed.firstJson();
  await new SyncClient(before).call("deleteAccount");
  killed.child.kill("SIGKILL");
  await expect.poll(() => fetch(before.url).catch(() => "gone"), { timeout: 30_000 }).toBe("gone");
  expect(await new SyncClient(await start(args).firstJson()).today()).toMatchObject({ steps: 0 });
});

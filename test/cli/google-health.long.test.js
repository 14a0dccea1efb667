// Google Health from end to end: the command, "stepwire serve" and the stand-in.

import { join } from "node:path";
import { expect, test } from "vitest";
import { GoogleStandIn } from "../../dist/simulators/services/index.js";
import { scratchFolder } from "../support/cli.js";
import { listening, serve } from "../support/served.js";
import { HOUR } from "../support/virtual-clock.js";

test("Google Health is connected, reported when it stops, named by a restore, and disconnected", async () => {
  const google = new GoogleStandIn();
  google.health.setMinutes(Math.floor(Date.now() / HOUR) * HOUR - HOUR, [100, 20]);
  const { stepwire, client } = await serve({ env: google.variables(await listening(google)) });
  const until = (facts) =>
    expect.poll(async () => (await client.call("account")).googleHealth, { timeout: 60_000 }).toMatchObject(facts);

  const { stdout, stderr } = await stepwire(["sources", "connect", "google-health", "--source", "fitbit"]);
  expect(stderr).toMatch(/only steps.*may not admit/s);
  expect(await (await fetch(stdout.trim().split("\n").at(-1))).text()).toMatch(/^Google Health is connected/);
  await until({ pulledAt: expect.any(String) });
  expect(await stepwire(["sources"])).toMatchObject({
    stdout: expect.stringMatching(/^fitbit +counted/),
    stderr: expect.stringContaining("Google Health, as fitbit: "),
  });

  google.health.isEnabled = false;
  expect((await stepwire(["sources", "pull", "google-health"])).code).toBe(0);
  await until({ state: "parked" });
  expect(await stepwire(["status"])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/! Source +Google Health, as fitbit: stopped.*Google says: "Google Health API has/),
  });

  const file = join(scratchFolder(), "steps.backup");
  await stepwire(["backup", file]);
  expect(await stepwire(["sources", "disconnect", "google-health"])).toMatchObject({
    code: 0,
    stdout: "Disconnected. Its steps stay in the ledger.\n",
  });
  expect((await stepwire(["restore", file, "--yes"])).stderr).toContain('"stepwire sources connect google-health"');
  expect(await stepwire(["sources", "disconnect", "google-health"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("not connected"),
  });
});

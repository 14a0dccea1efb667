// One installation of the packed stepwire, on a machine with no compiler.

import { chmodSync, existsSync, readFileSync, renameSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { serve } from "../support/served.js";
import { SURFACE_FILE, surfaceOf } from "../support/surface.js";
import { expectDemoToAgree, lastJson, Project, TARBALLS } from "./project.js";

const ADDON = "@abandonware/bluetooth-hci-socket";
const project = new Project();

beforeAll(() => project.install([TARBALLS.stepwire]));

test("the demo runs", () => expectDemoToAgree(project));

test("Bluetooth gets as far as looking for an adapter, and only the older noble asks for a compiler", async () => {
  const scan = (env) => project.try(project.path("node_modules/.bin/stepwire"), ["scan"], env);
  expect(existsSync(project.path("node_modules", ADDON))).toBe(false);
  expect(await scan({})).toMatchObject({ code: 1, stderr: expect.stringMatching(/^No Bluetooth LE adapter/) });
  // The tests' address of the system's bus leads nowhere.
  expect((await scan({ STEPWIRE_BLUETOOTH: "bluez" })).stderr).toContain("D-Bus is not running");
  expect(await scan({ STEPWIRE_BLUETOOTH: "abandonware" })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("C++ compiler"),
  });
});

test("it holds all that deploying the Worker takes", async () => {
  const config = "node_modules/stepwire/dist/worker/wrangler.json";
  const printed = await project.tool(
    "wrangler",
    "deploy",
    "--config",
    config,
    "--dry-run",
    "--outdir",
    project.path("upload"),
  );
  expect(printed).toMatch(/AccountObject[\s\S]*DirectoryObject/);
  expect(Number(/Read (\d+) files? from the assets directory/.exec(printed)?.[1])).toBeGreaterThan(2);
  expect(readFileSync(project.path("upload/index.js"), "utf8")).toContain("/v1/steps/today");
});

test("its exports, verbs, flags and routes are the listed ones", async () => {
  const { url } = await serve({ main: project.path("node_modules/.bin/stepwire") });
  expect(await surfaceOf(project.folder, url)).toBe(readFileSync(SURFACE_FILE, "utf8"));
});

test("where workerd crashes, serve says what to do", async () => {
  project.write("workerd", "#!/bin/sh\nkill -ABRT $$\n");
  chmodSync(project.path("workerd"), 0o755);
  const { code, stderr } = await project.stepwire(["serve", "--port", "0"], {
    MINIFLARE_WORKERD_PATH: project.path("workerd"),
  });
  expect([code, stderr]).toEqual([1, expect.stringContaining("deploy the Worker to Cloudflare")]);
});

describe("without Miniflare", () => {
  beforeAll(() => {
    for (const name of ["miniflare", "workerd"])
      renameSync(project.path("node_modules", name), project.path(`${name}.removed`));
  });

  test("serve says what to do", async () => {
    const { code, stderr } = await project.stepwire(["serve", "--port", "0"]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("deploy the Worker to Cloudflare")]);
  });

  test("agent and import work, with a Worker elsewhere", async () => {
    const { login, client } = await serve();
    project.write("steps.csv", "date,steps\n2020-03-01,1200\n2020-03-02,34\n");
    const imported = await project.stepwire(["import", "steps.csv", "--zone", "UTC", "--json"], login);
    expect(lastJson(imported.stdout).total, imported.stderr).toBe(1234);
    expect((await client.steps({ from: "2020-03-01", to: "2020-03-02" })).total).toBe(1234);

    const agent = await project.stepwire(
      ["agent", "--protocol", "colmi-r02", "--link", "sim:colmi-r02", "--once"],
      login,
    );
    expect(agent.code, agent.stderr).toBe(0);
    const lastWeek = { from: new Date(Date.now() - 7 * 86_400_000).toISOString(), to: new Date().toISOString() };
    expect((await client.steps(lastWeek)).total).toBeGreaterThan(0);
  });
});

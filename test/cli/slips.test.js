// What a newcomer meets first.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openLink } from "../../dist/host/index.js";
import { loadProtocol } from "../../dist/host/protocol-files.js";
import { run, scratchFolder } from "../support/cli.js";

test("the list of verbs fits 80 columns", async () => {
  const { stdout } = await run(["--help"]);
  expect(stdout.split("\n").filter((line) => line.length > 80)).toEqual([]);
});

test.each(["log erase --yes", "provision --list", "agent --protocol colmi-r02 --once", "inspect"])(
  "%s refuses a second --link, rather than pass over the first",
  async (command) => {
    const args = [...command.split(" "), "--link", "sim:metamotion-s", "--link", "sim:metamotion-rl"];
    const { code, stderr } = await run(args, { env: { XDG_DATA_HOME: scratchFolder() } });
    expect([code, stderr]).toEqual([2, expect.stringContaining("given twice")]);
  },
);

test("a protocol file named without its ending is offered", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "tank.json"), '{ "commands": [] }');
  expect((await run(["encode", "tank", "LEVEL"], { cwd })).stderr).toContain('Did you mean "tank.json"?');
});

test("the simulated boards are offered for a link, and not for a protocol", async () => {
  await expect(openLink("sim:metawear")).rejects.toThrow(/esp32, metamotion-s, metamotion-rl, colmi-r02/);
  expect(() => loadProtocol("metawear")).toThrow(/Known: colmi-r02/);
});

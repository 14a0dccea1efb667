import { expect, test } from "vitest";
import { run, start } from "../support/cli.js";

test("send prints the simulated ring's reply", async () => {
  expect(await run(["send", "colmi-r02", "BATTERY", "--link", "sim:colmi-r02"])).toMatchObject({
    code: 0,
    stdout: "battery  level=76 charging=false\n",
    stderr: "",
  });
});

test("simulate serves the ring over TCP, and stops on a signal", async () => {
  const ring = start(["simulate", "colmi-r02", "--listen", "tcp:127.0.0.1:0", "--json"]);
  const { link } = await ring.firstJson();
  const [{ values, frames }] = (
    await run(["send", "colmi-r02", "STEPS", "daysAgo=1", "--link", link, "--json"])
  ).json();
  expect(frames.map(({ frame }) => frame)).toEqual(["header", ...Array(values.count).fill("row")]);
  expect((await ring.stop("SIGINT")).code).toBe(0);
});

test("a destructive command is not sent from a script without --yes", async () => {
  const args = ["send", "colmi-r02", "FACTORY_RESET", "--link", "sim:colmi-r02"];
  expect(await run(args)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("--yes") });
  expect(await run([...args, "--yes"])).toMatchObject({ code: 0, stdout: "Sent.\n" });
});

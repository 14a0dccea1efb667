// How long the command takes to start and exit, compared with a Node process that does nothing.

import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { figure, printTable } from "../support/table.js";
import { raceInPairs } from "../support/timing.js";

const COMMAND = fileURLToPath(new URL("../../dist/host/cli/launch.cjs", import.meta.url));
const ENCODE = [COMMAND, "encode", "colmi-r02", "STEPS", "daysAgo=1"];

/** The environment is empty, because extra certificates or options would also slow the bare Node. */
function running(args) {
  return (repeats) => {
    for (let run = 0; run < repeats; run++) {
      const { status, stderr } = spawnSync(process.execPath, args, { env: {} });
      if (status !== 0) throw new Error(`node ${args.join(" ")} failed: ${stderr}`);
    }
  };
}

const times = raceInPairs(
  {
    "node -e 0": running(["-e", "0"]),
    "stepwire --help": running([COMMAND, "--help"]),
    "stepwire encode": running(ENCODE),
  },
  { rounds: 51 },
);
printTable("From start to exit", [
  ["Command", "ms", "times bare Node"],
  ...Object.entries(times).map(([name, ns]) => [name, ns / 1e6, `${figure(ns / times["node -e 0"])}×`]),
]);

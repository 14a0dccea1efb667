// Tests Bluetooth on a real Linux kernel and a real bluetoothd, in QEMU, with virtual adapters and no network.
//
//   npm run test:linux                                    every test/linux/*.check.js
//   npm run test:linux -- pairing -t "wrong passkey"      some of them: the arguments go to Vitest
//   npm run test:linux -- --user node script.js           any command, as an ordinary user
//   npm run test:linux -- --root sh script.sh             any command, as root
//
// `node test/linux/run.js` does the same without building first.
//
// The guest sees this machine's files at their usual paths, and starts in the current folder. What it writes stays in
// its memory, except in /results. That folder is kept if the run fails, or if RESULTS names it. It holds bluetoothd's
// log, and the adapters' traffic in hci.btsnoop. GUEST_MINUTES sets the time after which a guest counts as hung.
//
// A test or a script adds a device with support/peripheral.js, and disturbs the stack with support/stack.js.

import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { runInGuest } from "./machine/guest.js";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

async function runTests(args, results) {
  const vitest = [process.execPath, pathOf("../../node_modules/vitest/vitest.mjs"), "run"];
  const config = ["--config", pathOf("vitest.config.js"), "--configLoader", "native"];
  // Vitest starts as root, and gives that up before the ordinary tests (support/ordinary-user.js).
  await runInGuest({ command: [...vitest, ...config, ...args], asRoot: true, results });
  const report = join(results, "linux.json");
  if (!existsSync(report) || JSON.parse(readFileSync(report, "utf8")).numPassedTests === 0) {
    throw new Error("No test ran.");
  }
}

const [first, ...rest] = process.argv.slice(2);
const results = process.env.RESULTS ? resolve(process.env.RESULTS) : mkdtempSync(join(tmpdir(), "stepwire-linux-"));
mkdirSync(results, { recursive: true });
rmSync(join(results, "linux.json"), { force: true });
try {
  if (first !== "--user" && first !== "--root") await runTests(process.argv.slice(2), results);
  else if (rest.length === 0) throw new Error(`Give a command after ${first}.`);
  else await runInGuest({ command: rest, asRoot: first === "--root", results });
  if (!process.env.RESULTS) rmSync(results, { recursive: true });
} catch (error) {
  console.error(error.message);
  if (existsSync(join(results, "kernel.log"))) console.error(`The guest's logs are in ${results}.`);
  else if (!process.env.RESULTS) rmSync(results, { recursive: true });
  process.exitCode = 1;
}

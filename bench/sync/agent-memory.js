import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { printTable } from "../support/table.js";
import { withWorkerd } from "./workerd.js";

const MAIN = fileURLToPath(new URL("../../dist/host/cli/launch.cjs", import.meta.url));
const MONTH = fileURLToPath(new URL("agent-month.js", import.meta.url));
const IDLE_MS = 5000;

/** The resident memory of a Node process, a few seconds after its output first matches the pattern. */
async function idleMb(args, pattern, env) {
  const child = spawn(process.execPath, args, { env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "ignore"] });
  const ended = once(child, "exit");
  await new Promise((resolve, reject) => {
    child.stdout.on("data", (chunk) => pattern.test(chunk) && resolve());
    ended.then(() => reject(new Error(`${args} ended early.`)));
  });
  await sleep(IDLE_MS);
  const kilobytes = Number(execFileSync("ps", ["-o", "rss=", "-p", String(child.pid)]));
  child.kill();
  await ended;
  return (1024 * kilobytes) / 1e6;
}

export function agentMemory() {
  return withWorkerd({}, async ({ url, folder, addUser }) => {
    const { token } = await addUser();
    const bare = await idleMb(["-e", "console.log('up'); setInterval(() => {}, 1000)"], /up/);
    const agent = await idleMb(
      [MAIN, "agent", "--protocol", "colmi-r02", "--link", "sim:colmi-r02", "--data", folder],
      /Uploaded/,
      { STEPWIRE_URL: url, STEPWIRE_TOKEN: token },
    );
    printTable("Resident memory when idle", [
      ["Process", "MB", "Against bare Node"],
      ["bare Node", bare, 1],
      ["stepwire agent, after its first sync", agent, agent / bare],
    ]);
    execFileSync(process.execPath, ["--expose-gc", MONTH, join(folder, "month")], { stdio: "inherit" });
  });
}

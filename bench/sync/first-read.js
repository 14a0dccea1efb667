import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { figure, printTable } from "../support/table.js";
import { DAY, HOUR, MINUTE, text, withWorkerd } from "./workerd.js";

const AGENT = fileURLToPath(new URL("band-agent.js", import.meta.url));

async function measure(days, { url, folder, addUser, meter }) {
  const client = await addUser();
  const endMs = Math.floor(Date.now() / HOUR) * HOUR - HOUR;
  const fromMs = endMs - days * DAY;
  const run = async (name, toMs, flags = []) => {
    const data = join(folder, `${name}-${days}`);
    const options = JSON.stringify({ url, token: client.token, data, fromMs, toMs });
    await meter();
    const { stdout } = await promisify(execFile)(process.execPath, [...flags, AGENT, options]);
    const { written } = await meter();
    assert.equal((await client.steps({ from: text(fromMs), to: text(toMs) })).total, (10 * (toMs - fromMs)) / MINUTE);
    return { ...JSON.parse(stdout), written, databaseMb: statSync(join(data, "agent.db")).size / 1e6 };
  };
  const first = await run("first", endMs);
  const next = await run("first", endMs + 30 * MINUTE);
  const again = await run("empty", endMs + 30 * MINUTE, ["--expose-gc"]);
  return {
    "First read: peak resident memory, MB": first.peakMb,
    "First read: CPU, s": first.cpuS,
    "First read: agent.db, MB": first.databaseMb,
    "First read: rows written": first.written,
    "The next half-hour, with --once: CPU, s": next.cpuS,
    "The next half-hour: rows written": next.written,
    "Again from an empty folder: peak live heap, MB": again.peakMb,
    "Again from an empty folder: rows written": again.written,
  };
}

export function firstRead() {
  return withWorkerd({}, async (workerd) => {
    const [short, long] = [await measure(10, workerd), await measure(100, workerd)];
    printTable("The agent and a band that has steps in every minute", [
      ["Cost", "10 days", "100 days", "Ratio"],
      ...Object.keys(short).map((name) => [name, short[name], long[name], `${figure(long[name] / short[name])}×`]),
    ]);
  });
}

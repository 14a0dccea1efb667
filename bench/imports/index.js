// `stepwire import` as a user runs it, on simulated exports and into local workerd. Every total is checked.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createReadStream, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { Parser } from "htmlparser2";
import { printTable } from "../support/table.js";
import { DAY, MINUTE, text, withWorkerd } from "../sync/workerd.js";
import { writeAppleExport } from "./apple-export.js";

const MAIN = fileURLToPath(new URL("../../dist/host/cli/launch.cjs", import.meta.url));
const REPORT_USAGE = "data:text/javascript,process.on('exit',()=>console.log(JSON.stringify(process.resourceUsage())))";
const DECADE = Array.from({ length: 3653 }, (_, day) => Date.UTC(2016, 0, 1) + day * DAY);

async function stepwireImport(path, url, client) {
  const args = [
    "--import",
    REPORT_USAGE,
    MAIN,
    "import",
    path,
    "--json",
    "--zone",
    "UTC",
    ...(client ? [] : ["--dry-run"]),
  ];
  const env = { ...process.env, STEPWIRE_URL: url, STEPWIRE_TOKEN: client?.token };
  const startMs = performance.now();
  const { stdout } = await promisify(execFile)(process.execPath, args, { env, maxBuffer: 1 << 26 });
  const [report, usage] = stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  const [seconds, cpuSeconds] = [(performance.now() - startMs) / 1000, (usage.userCPUTime + usage.systemCPUTime) / 1e6];
  return { ...report, seconds, cpuSeconds, peakMb: (usage.maxRSS * 1024) / 1e6 };
}

async function ledgerTotal(client) {
  let lines = "";
  for await (const piece of client.export({ by: "day", format: "jsonl" })) lines += piece;
  return lines
    .trim()
    .split("\n")
    .reduce((sum, line) => sum + JSON.parse(line).steps, 0);
}

/** For comparison: runs the whole file through a streaming parser, and only adds up the watch's steps. */
async function cpuSecondsToParse(path, total) {
  const before = process.cpuUsage();
  let sum = 0;
  const onopentag = (_, { type, sourceName, value }) => {
    if (type?.endsWith("StepCount") && sourceName.endsWith("Watch")) sum += Number(value);
  };
  const parser = new Parser({ onopentag }, { xmlMode: true });
  for await (const chunk of createReadStream(path, "utf8")) parser.write(chunk);
  assert.equal(sum, total);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

async function apple({ url, folder, addUser }) {
  const rows = [["Apple export", "Step records", "Seconds", "CPU seconds", "CPU seconds a GB", "Peak resident MB"]];
  const path = join(folder, "export.xml");
  const cases = [
    { name: "0.25 GB", gb: 0.25, withPeer: true },
    { name: "2 GB", gb: 2 },
    { name: "2 GB of steps alone, dry run", gb: 2, onlySteps: true },
  ];
  for (const { name, gb, onlySteps, withPeer } of cases) {
    const total = await writeAppleExport(path, gb * 1e9, { onlySteps });
    const client = onlySteps ? undefined : await addUser();
    const run = await stepwireImport(path, url, client);
    assert.deepEqual([run.total, client ? await ledgerTotal(client) : total], [total, total]);
    rows.push([name, run.taken[0].records, run.seconds, run.cpuSeconds, run.cpuSeconds / gb, run.peakMb]);
    if (withPeer) {
      const cpuSeconds = await cpuSecondsToParse(path, total);
      rows.push([`${name}, only parsed by htmlparser2`, undefined, undefined, cpuSeconds, cpuSeconds / gb, undefined]);
    }
    rmSync(path);
  }
  printTable("Importing a simulated Apple export of two devices", rows);
}

/** Each function writes one day into the folder, and returns that day's steps. */
const DECADES = {
  "Takeout's quarter-hours": (folder, dayMs) => {
    const clock = (quarter) => `${text(dayMs + quarter * 15 * MINUTE).slice(11, 23)}+00:00`;
    const lines = Array.from(
      { length: 96 },
      (_, quarter) => `${clock(quarter)},${clock(quarter + 1)},3,${quarter < 36 ? "" : 150}\n`,
    );
    writeFileSync(
      join(folder, `${text(dayMs).slice(0, 10)}.csv`),
      `Start time,End time,Move Minutes count,Step count\n${lines.join("")}`,
    );
    return 60 * 150;
  },
  "Fitbit's minutes": (folder, dayMs) => {
    const dateTime = (ms) => text(ms).replace(/^20(..)-(..)-(..)T(.{8}).*/, "$2/$3/$1 $4");
    const minutes = Array.from({ length: 200 }, (_, index) => ({
      dateTime: dateTime(dayMs + 7 * index * MINUTE),
      value: "40",
    }));
    writeFileSync(join(folder, `steps-${text(dayMs).slice(0, 10)}.json`), JSON.stringify(minutes));
    return 200 * 40;
  },
  "daily totals": (folder, dayMs) => {
    const header = dayMs === DECADE[0] ? "date,steps\n" : "";
    writeFileSync(join(folder, "steps.csv"), `${header}${text(dayMs).slice(0, 10)},9000\n`, { flag: "a" });
    return 9000;
  },
};

async function decade({ url, folder, addUser, meter }) {
  const rows = [["Ten years of", "Intervals", "Seconds", "Rows announced", "Rows written", "Written by a second run"]];
  for (const [index, [name, writeDay]] of Object.entries(DECADES).entries()) {
    const path = join(folder, `decade-${index}`);
    mkdirSync(path);
    const total = DECADE.reduce((sum, dayMs) => sum + writeDay(path, dayMs), 0);
    const client = await addUser();
    await meter();
    const run = await stepwireImport(path, url, client);
    const { written } = await meter();
    await stepwireImport(path, url, client);
    const again = (await meter()).written;
    assert.deepEqual([run.total, await ledgerTotal(client), written <= run.rows], [total, total, true]);
    rows.push([name, run.imported, run.seconds, run.rows, written, String(again)]);
  }
  printTable("Rows written by importing a simulated decade, with no destination", rows);
}

const chosen = process.argv.slice(2);
for (const [name, part] of Object.entries({ apple, decade })) {
  if (chosen.length === 0 || chosen.includes(name)) await withWorkerd({}, part);
}

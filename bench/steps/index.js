// The step counter's speed against real time, and the memory that "stepwire steps" needs for files of any length.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createWriteStream, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { StepCounter } from "../../dist/processors/index.js";
import { simulatedWrist } from "../../test/support/gait.js";
import { figure, printTable } from "../support/table.js";
import { race } from "../support/timing.js";

const MAIN = fileURLToPath(new URL("../../dist/host/cli/launch.cjs", import.meta.url));
const SECONDS = 120;
const WALK = { seconds: SECONDS, stepsPerMinute: 110 };
const PRINT_PEAK = 'data:text/javascript,process.on("exit", () => console.log(process.resourceUsage().maxRSS))';

function contender(spell, rateHz, blockSamples = Number.POSITIVE_INFINITY) {
  const { axes, timesMs, stepTimesMs } = simulatedWrist([spell], { rateHz });
  const blocks = [];
  for (let start = 0; start < timesMs.length; start += blockSamples) {
    const part = (column) => column.slice(start, start + blockSamples);
    blocks.push([axes.map(part), part(timesMs)]);
  }
  return (repeats) => {
    for (let repeat = 0; repeat < repeats; repeat++) {
      const counter = new StepCounter();
      for (const [block, times] of blocks) counter.push(block, times);
      counter.flush();
      assert.ok(Math.abs(counter.steps - stepTimesMs.length) <= 2, `${counter.steps} steps of ${stepTimesMs.length}`);
    }
  };
}

function speed() {
  const nanoseconds = race(
    {
      "walking, 25 Hz": contender(WALK, 25),
      "at rest, 25 Hz": contender({ seconds: SECONDS }, 25),
      "walking, 25 Hz, pushed a second at a time": contender(WALK, 25, 25),
      "walking, 25 Hz, pushed a sample at a time": contender(WALK, 25, 1),
      "walking, 12.5 Hz": contender(WALK, 12.5),
      "walking, 400 Hz": contender(WALK, 400),
    },
    { rounds: 150, turnMs: 1 },
  );
  printTable("StepCounter on two simulated minutes, copies included", [
    ["Signal", "Times real time"],
    ...Object.entries(nanoseconds).map(([name, ns]) => [name, `${figure((SECONDS * 1e9) / ns)}×`]),
  ]);
}

async function runOnFile(folder, hours) {
  const { axes, stepTimesMs } = simulatedWrist([{ seconds: 2400 }, { ...WALK, seconds: 1200 }]);
  const cells = Array.from(axes[0], (_, row) => axes.map((axis) => axis[row].toFixed(3)).join(","));
  function* csv() {
    yield "time_ms,x_g,y_g,z_g\n";
    for (let hour = 0; hour < hours; hour++) {
      yield cells.map((row, index) => `${hour * 3600e3 + index * 40},${row}\n`).join("");
    }
  }
  const path = join(folder, "recording.csv");
  await pipeline(csv, createWriteStream(path));

  const startMs = performance.now();
  const child = spawn(process.execPath, ["--import", PRINT_PEAK, MAIN, "steps", path, "--json"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const [output] = await Promise.all([text(child.stdout), once(child, "exit")]);
  const seconds = (performance.now() - startMs) / 1000;
  const [{ steps, samples }, peakKilobytes] = output
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  assert.ok(Math.abs(steps / (hours * stepTimesMs.length) - 1) < 0.005, `${steps} steps in ${hours} hours`);
  return { samples, seconds, peakMb: (peakKilobytes * 1024) / 1e6 };
}

async function memory() {
  const folder = mkdtempSync(join(tmpdir(), "stepwire-bench-"));
  try {
    const runs = [];
    for (const [name, hours] of Object.entries({ "an hour": 1, "a day": 24, "a week": 168 })) {
      runs.push({ name, ...(await runOnFile(folder, hours)) });
    }
    printTable("stepwire steps on simulated CSV at 25 Hz", [
      ["File", "Rows", "Seconds", "Peak resident MB", "Against an hour"],
      ...runs.map(({ name, samples, seconds, peakMb }) => [
        name,
        samples,
        seconds,
        peakMb,
        `${figure(peakMb / runs[0].peakMb)}×`,
      ]),
    ]);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const chosen = process.argv.slice(2);
for (const [name, part] of Object.entries({ speed, memory })) {
  if (chosen.length === 0 || chosen.includes(name)) await part();
}

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { run, scratchFolder } from "../support/cli.js";
import { simulatedWrist } from "../support/gait.js";

const { axes, timesMs } = simulatedWrist([{ seconds: 1200, stepsPerMinute: 110 }]);
const rows = Array.from(timesMs, (ms, row) => [Math.round(ms), ...axes.map((axis) => axis[row].toFixed(3))]);
const CSV = `time_ms,x,y,z\n${rows.join("\n")}`;

/** Ends one synchronized update and begins the next, which erases the cursor's line and the line above it. */
const ERASE_LAST_LINE = "\x1b[?2026l\x1b[?2026h\x1b[2K\x1b[1A\x1b[2K\x1b[G";

/** Runs on a clock that moves only when it is read, with stdout among stderr, as on a screen. */
async function screenOf(args, { tickMs, isTTY = false, input }) {
  const cwd = scratchFolder();
  const setup = `
    let nowMs = 0;
    performance.now = () => (nowMs += ${tickMs});
    process.stderr.isTTY = ${isTTY};
    process.stdout.write = (text) => process.stderr.write(text);`;
  writeFileSync(join(cwd, "setup.cjs"), setup);
  writeFileSync(join(cwd, "walk.csv"), CSV);
  const { code, stderr } = await run(args, { cwd, input, env: { NODE_OPTIONS: "--require ./setup.cjs" } });
  expect(code, stderr).toBe(0);
  return stderr;
}

test("a quick read shows no progress", async () => {
  expect(await screenOf(["steps", "walk.csv"], { tickMs: 0 })).not.toContain("Read ");
});

test("a log gets lines with the rows and the share of the file that have been read", async () => {
  const log = await screenOf(["steps", "walk.csv"], { tickMs: 1000 });
  const reports = [...log.matchAll(/^Read ([\d,]+) rows \((\d+)%\)$/gm)];
  expect(reports.length).toBeGreaterThan(2);
  for (const [, count, percent] of reports) {
    // The stream reads a few chunks ahead of the rows.
    expect(Math.abs(percent - (100 * count.replace(",", "")) / rows.length)).toBeLessThan(10);
  }
  expect(log).not.toContain("\r");
});

test("a pipe has no known end, so only its rows are given", async () => {
  expect(await screenOf(["steps", "-"], { tickMs: 1000, input: CSV })).toMatch(/^Read [\d,]+ rows$/m);
});

test("a terminal's progress is wiped before each result", async () => {
  const screen = await screenOf(["steps", "walk.csv", "--each"], { tickMs: 1000, isTTY: true });
  const reports = screen.split("Read ").slice(1);
  expect(reports.length).toBeGreaterThan(2);
  for (const report of reports) {
    expect(report.slice(report.indexOf("%)"))).toSatisfy((rest) => rest.startsWith(`%)\n${ERASE_LAST_LINE}`));
  }
});
